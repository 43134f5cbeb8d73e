"""Reading the members of zip and tar archives without extracting them.

A member has a path as if its archive were a folder: ``job.zip/open/model.cif``.
"""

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
"""An archive inside an archive is read, but not a third level."""

_SUFFIXES = (".zip", ".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst")
_ENDINGS = (*_SUFFIXES, *(f".tar.{codec}" for codec in ("gz", "bz2", "xz", "zst", "zstd")))
# zipfile raises the last two for an encrypted member and for an unknown compression method.
_ARCHIVE_ERRORS: tuple[type[Exception], ...] = (
    *(*compression.STREAM_ERRORS, tarfile.TarError, zipfile.BadZipFile, ValueError),
    *(RuntimeError, NotImplementedError),
)


class ArchiveMember(NamedTuple):
    """A file in an archive. It can be opened only until the iteration moves to the next member."""

    path: Path
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def read(self) -> bytes:
        compression.check_size(self.size)
        with _as_structure_error(), self.open() as stream:
            return stream.read(self.size + 1)

    def head(self) -> bytes:
        with _as_structure_error(), self.open() as stream:
            return compression.decompressed_head(stream)


def is_archive_name(name: str) -> bool:
    """Whether a file name has the suffix of a zip or tar archive."""
    return name.lower().endswith(_ENDINGS)


def is_archive(head: bytes) -> bool:
    """Whether the first bytes of a decompressed file are those of a zip or tar archive."""
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06")) or head[257:262] == b"ustar"


def file_on_disk(path: Path) -> Path | None:
    """``path`` if it is a file, or the archive that it names a member of, or else None."""
    try:
        return next((candidate for candidate in (path, *path.parents) if candidate.is_file()), None)
    except OSError:  # A name that is too long, or a folder that may not be entered.
        return None


def members(path: Path, content: bytes | None = None) -> Iterator[ArchiveMember]:
    """The files of an archive, in stored order. Pass ``content`` for a nested archive."""
    with _as_structure_error(), path.open("rb") if content is None else io.BytesIO(content) as file:
        is_zip = file.read(2) == b"PK"
        file.seek(0)
        yield from (_zip_members if is_zip else _tar_members)(path, file)


def read_path(path: Path) -> bytes:
    """The bytes of a file or an archive's member, still compressed if it is."""
    ((_, content),) = read_paths([path])
    if isinstance(content, StructureError):
        raise content
    return content


def read_paths(paths: Iterable[Path]) -> Iterator[tuple[Path, bytes | StructureError]]:
    """Each path with its bytes or its error, in an order that reads each archive only once."""
    members_by_archive: dict[Path, set[Path]] = {}
    for path in paths:
        try:
            yield path, compression.read_file(path)
        except StructureError as error:
            if (archive := file_on_disk(path)) and archive != path:
                members_by_archive.setdefault(archive, set()).add(path)
            else:
                yield path, error
    for archive, pending in members_by_archive.items():
        fault = StructureError("not_found", f"{archive.name} holds no such file.")
        try:
            yield from _read_members(members(archive), pending, depth=1)
        except StructureError as error:
            fault = error
        yield from ((path, fault) for path in sorted(pending))


def _read_members(
    found: Iterator[ArchiveMember], pending: set[Path], depth: int
) -> Iterator[tuple[Path, bytes | StructureError]]:
    """Read the members whose paths are in ``pending``, and remove those paths from it."""
    folders = {folder for path in pending for folder in path.parents}
    for member in found:
        try:
            if member.path in pending:
                pending.remove(member.path)
                yield member.path, member.read()
            elif member.path in folders and depth < MAX_NESTING:
                yield from _read_members(members(member.path, member.read()), pending, depth + 1)
        except StructureError as error:
            unreachable = {path for path in pending if path.is_relative_to(member.path)}
            pending -= unreachable
            yield from ((path, error) for path in sorted(unreachable or {member.path} - folders))
        if not pending:
            return


def _zip_members(path: Path, file: IO[bytes]) -> Iterator[ArchiveMember]:
    with zipfile.ZipFile(file) as archive:
        for item in archive.infolist():
            if not item.is_dir():
                yield ArchiveMember(
                    _member_path(path, item.filename), item.file_size, partial(archive.open, item)
                )


class _StrictTarInfo(tarfile.TarInfo):
    """Raises on a missing or damaged header, which tarfile would take for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            raise
        except tarfile.HeaderError as error:
            raise tarfile.ReadError(str(error)) from None


def _tar_members(path: Path, file: IO[bytes]) -> Iterator[ArchiveMember]:
    stream = compression.decompressed_stream(file)
    # A plain tar allows seeking past members. A compressed one must be read as a stream.
    mode: Any = "r:" if stream is file else "r|"
    with tarfile.open(
        fileobj=stream, mode=mode, bufsize=1 << 16, tarinfo=_StrictTarInfo
    ) as archive:
        for item in archive:
            if not item.isdir():
                yield ArchiveMember(
                    _member_path(path, item.name), item.size, partial(_open_in_tar, archive, item)
                )


def _open_in_tar(archive: tarfile.TarFile, item: tarfile.TarInfo) -> IO[bytes]:
    if not item.isfile() or not (stream := archive.extractfile(item)):
        raise StructureError("not_a_structure", "A link in an archive is not followed.")
    return stream


def _member_path(archive: Path, name: str) -> Path:
    """A member's path, kept under the archive's path even if its name is absolute or has ``..``."""
    parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")]
    return archive.joinpath(*parts or "_")


@contextmanager
def _as_structure_error() -> Iterator[None]:
    """Turn the exceptions of zipfile, tarfile and the codecs into a message for the user."""
    try:
        yield
    except _ARCHIVE_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            detail = f"The archive cannot be opened: {error.strerror}."
        elif "encrypted" in str(error):
            detail = "The archive needs a password. Unpack it first."
        elif isinstance(error, NotImplementedError):
            detail = "The archive's method of compression is not supported. Unpack it first."
        else:
            detail = f"The archive is cut short or damaged: {str(error).rstrip('.')}."
        raise StructureError("unreadable", detail) from None
