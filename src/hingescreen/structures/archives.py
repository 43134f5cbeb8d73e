"""Files in zip and tar archives, read in place. ``job.zip/a/x.cif`` is the path of a member."""

import io
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from hingescreen.errors import StructureError
from hingescreen.structures import compression

MAX_NESTING = 2
"""An archive may lie in another, but no deeper."""

_SUFFIXES = (".zip", ".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst")
_ENDINGS = (*_SUFFIXES, *(f".tar.{codec}" for codec in ("gz", "bz2", "xz", "zst", "zstd")))
# zipfile raises the last two for a password, and for a method that it does not know.
_DAMAGE: tuple[type[Exception], ...] = (
    *(*compression.DAMAGE, tarfile.TarError, zipfile.BadZipFile, ValueError),
    *(RuntimeError, NotImplementedError),
)


class Member(NamedTuple):
    """A file in an archive. It can be opened only until the next is asked for."""

    path: Path
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def read(self) -> bytes:
        compression.check_size(self.size)
        with _naming_damage(), self.open() as stream:
            return stream.read(self.size + 1)

    def head(self) -> bytes:
        with _naming_damage(), self.open() as stream:
            return compression.unpacked_head(stream)


def is_bundle_name(name: str) -> bool:
    return name.lower().endswith(_ENDINGS)


def is_bundle(head: bytes) -> bool:
    """Whether the first bytes of an unpacked file are those of a zip or tar archive."""
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06")) or head[257:262] == b"ustar"


def file_on_disk(path: Path) -> Path | None:
    """``path`` if it is a file, or else the archive that it leads into."""
    try:
        return next((own for own in (path, *path.parents) if own.is_file()), None)
    except OSError:  # A name that is too long, or a folder that may not be entered.
        return None


def members(path: Path, content: bytes | None = None) -> Iterator[Member]:
    """The files of an archive, in its order. ``content`` is given for one that lies in another."""
    with _naming_damage(), path.open("rb") if content is None else io.BytesIO(content) as file:
        is_zip = file.read(2) == b"PK"
        file.seek(0)
        yield from (_zip_members if is_zip else _tar_members)(path, file)


def read_path(path: Path) -> bytes:
    """The bytes of a file or a member, as they are stored."""
    ((_, content),) = read_paths([path])
    if isinstance(content, StructureError):
        raise content
    return content


def read_paths(paths: Iterable[Path]) -> Iterator[tuple[Path, bytes | StructureError]]:
    """Each file's bytes or fault, in an order that takes one pass through each archive."""
    by_bundle: dict[Path, set[Path]] = {}
    for path in paths:
        try:
            yield path, compression.read_file(path)
        except StructureError as error:
            if (bundle := file_on_disk(path)) and bundle != path:
                by_bundle.setdefault(bundle, set()).add(path)
            else:
                yield path, error
    for bundle, waiting in by_bundle.items():
        fault = StructureError("not_found", f"{bundle.name} holds no such file.")
        try:
            yield from _read_members(members(bundle), waiting, depth=1)
        except StructureError as error:
            fault = error
        yield from ((path, fault) for path in sorted(waiting))


def _read_members(
    found: Iterator[Member], waiting: set[Path], depth: int
) -> Iterator[tuple[Path, bytes | StructureError]]:
    """Takes from ``waiting`` what it finds."""
    folders = {folder for path in waiting for folder in path.parents}
    for member in found:
        try:
            if member.path in waiting:
                waiting.remove(member.path)
                yield member.path, member.read()
            elif member.path in folders and depth < MAX_NESTING:
                yield from _read_members(members(member.path, member.read()), waiting, depth + 1)
        except StructureError as error:
            lost = {path for path in waiting if path.is_relative_to(member.path)}
            waiting -= lost
            yield from ((path, error) for path in sorted(lost or {member.path} - folders))
        if not waiting:
            return


def _zip_members(path: Path, file: IO[bytes]) -> Iterator[Member]:
    with zipfile.ZipFile(file) as bundle:
        for item in bundle.infolist():
            if not item.is_dir():
                yield Member(
                    _inside(path, item.filename), item.file_size, partial(bundle.open, item)
                )


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a missing or damaged header for the archive's end, and says nothing."""

    @classmethod
    def fromtarfile(cls, bundle: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(bundle)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            raise
        except tarfile.HeaderError as error:
            raise tarfile.ReadError(str(error)) from None


def _tar_members(path: Path, file: IO[bytes]) -> Iterator[Member]:
    stream = compression.unpacked_stream(file)
    # A plain tar is leapt through. A compressed one can only be read from its start.
    mode: Any = "r:" if stream is file else "r|"
    with tarfile.open(fileobj=stream, mode=mode, bufsize=1 << 16, tarinfo=_StrictHeader) as bundle:
        for item in bundle:
            if not item.isdir():
                yield Member(
                    _inside(path, item.name), item.size, partial(_open_in_tar, bundle, item)
                )


def _open_in_tar(bundle: tarfile.TarFile, item: tarfile.TarInfo) -> IO[bytes]:
    if not item.isfile() or not (stream := bundle.extractfile(item)):
        raise StructureError("not_a_structure", "A link in an archive is not followed.")
    return stream


def _inside(bundle: Path, name: str) -> Path:
    """A member's path, which stays under its archive's whatever its name."""
    parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")]
    return bundle.joinpath(*parts or "_")


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            detail = f"The archive cannot be opened: {error.strerror}."
        elif "encrypted" in str(error):
            detail = "The archive needs a password. Unpack it first."
        elif isinstance(error, NotImplementedError):
            detail = "The archive's method of compression is not supported. Unpack it first."
        else:
            detail = f"The archive is cut short or damaged: {str(error).rstrip('.')}."
        raise StructureError("unreadable", detail) from None
