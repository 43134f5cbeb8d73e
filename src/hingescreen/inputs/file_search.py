"""Searching folders and archives for structure files.

Files that hingescreen wrote are passed over, so that no run screens another's viewer files.
"""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hingescreen.download.ids import coordinate_items
from hingescreen.errors import InputError, StructureError
from hingescreen.inputs.file_names import FORMATS, TRAJECTORY_SUFFIXES, split_file_name
from hingescreen.structures import archives
from hingescreen.structures.chain import printable
from hingescreen.structures.compression import decompressed_head
from hingescreen.structures.formats.detection import FORMAT_NAMES, detect_format
from hingescreen.structures.sources import Skip

_RANKS = {suffix: rank for rank, suffix in enumerate(FORMATS)}
_WORKBOOKS = (
    ".xlsx",
    ".docx",
    ".pptx",
    ".ods",
    ".odt",
    ".npz",
    ".pt",
)  # Zip files by another name.


class File(NamedTuple):
    rank: int
    """The place of its suffix in ``FORMATS``."""
    path: Path
    stem: str
    format: str | None
    size: int
    mtime_ns: int
    identity: tuple[int | str, ...]

    @classmethod
    def of(cls, path: Path, status: os.stat_result) -> "File":
        stem, suffix = split_file_name(path.name)
        if not suffix and stem.lower().endswith(".txt"):  # As browsers and Notepad save it.
            stem = split_file_name(stem[:-4])[0]
        rank, form = _RANKS.get(suffix or "", len(_RANKS)), FORMATS.get(suffix or "")
        return cls(rank, path, stem, form, status.st_size, status.st_mtime_ns, _identity(status))


class Walk:
    """Visits no folder twice, and records in ``skipped`` the files that it passes over."""

    def __init__(self, exclude: Sequence[Path] = ()) -> None:
        self.skipped: list[Skip] = []
        self._visited = {_identity(path.stat()) for path in exclude if path.is_dir()}

    def named(self, path: Path) -> list[File]:
        """The structures at a path that the user gave: a folder, a file or part of an archive."""
        if not (on_disk := archives.file_on_disk(path)):
            return self._named_folder(path)
        file = File.of(on_disk, on_disk.stat())
        if on_disk == path and (file.format or not _is_archive(path)):
            return [file]
        return self._named_members(on_disk, path)

    def _named_folder(self, folder: Path) -> list[File]:
        if not folder.is_dir():
            raise InputError(f"There is no file or folder {folder}.")
        self._visited.discard(_identity(folder.stat()))
        found = list(self._folder(folder))
        if not found and is_viewer_folder(folder):
            return list(Walk()._folder(folder, with_own_output=True))
        return found

    def _named_members(self, archive: Path, path: Path) -> list[File]:
        """Those at ``path``, which is the archive or lies in it."""
        walk = Walk()
        found = [own for own in walk._archive(archive, path) if own.path.is_relative_to(path)]
        skipped = [
            skip
            for skip in walk.skipped
            if skip.source == str(archive) or Path(skip.source).is_relative_to(path)
        ]
        if archive != path and not found and not skipped:
            raise InputError(f"{archive} holds no file or folder {path.relative_to(archive)}.")
        self.skipped += skipped
        return found

    def _skip(self, path: Path, reason: str, detail: str) -> None:
        self.skipped.append(Skip(printable(str(path)), reason, detail))

    def _folder(self, folder: Path, with_own_output: bool = False) -> Iterator[File]:
        try:
            if (identity := _identity(folder.stat())) in self._visited:
                return
            self._visited.add(identity)
            with os.scandir(folder) as listing:
                items = {item.name: item for item in listing if not item.name.startswith(".")}
        except OSError as error:
            self._skip(folder, "unreadable", f"The folder cannot be listed: {error.strerror}.")
            return
        own = set() if with_own_output else own_items(folder, items)
        for name in sorted(set(coordinate_items(folder, list(items))) - own):
            item, path = items[name], folder / name
            try:
                if item.is_dir():
                    yield from self._folder(path, with_own_output)
                elif not item.is_file():
                    item.stat()  # A broken link fails here.
                    self._skip(path, "not_a_structure", "Not a regular file.")
                elif (file := File.of(path, item.stat())).format:
                    yield file
                elif _is_archive(path):
                    yield from self._archive(path, named=path)
                elif self._holds_structure(path, partial(_head, path)):
                    yield file
            except OSError as error:
                self._skip(path, "unreadable", f"The file cannot be opened: {error.strerror}.")

    def _archive(self, path: Path, named: Path) -> list[File]:
        status = path.stat()
        found: dict[Path, File] = {}
        by_folder: defaultdict[Path, set[str]] = defaultdict(set)

        def visit(archive: Path, content: bytes | None, depth: int) -> None:
            for member in archives.members(archive, content):
                parts = member.path.relative_to(archive).parts
                if any(part.startswith(".") or part == "__MACOSX" for part in parts):
                    continue
                by_folder[member.path.parent].add(member.path.name)
                file = File.of(member.path, status)
                identity = (*file.identity, *member.path.relative_to(path).parts)
                file = file._replace(size=member.size, identity=identity)
                try:
                    if member.path in found:
                        detail = f"It holds {'/'.join(parts)} twice. The first is read."
                        self._skip(archive, "duplicate", printable(detail))
                    elif archives.is_archive_name(member.path.name):
                        if depth == archives.MAX_NESTING:
                            raise StructureError("too_large", _TOO_DEEP)
                        visit(member.path, member.read(), depth + 1)
                    elif file.format or self._holds_structure(member.path, member.head):
                        found[member.path] = file
                except StructureError as error:
                    self._skip(member.path, error.reason, error.detail)

        try:
            visit(path, None, 1)
        except StructureError as error:
            self._skip(path, error.reason, error.detail)
        if not by_folder and not any(skip.source == str(path) for skip in self.skipped):
            self._skip(path, "not_a_structure", "The archive holds no files.")
        own = {f / name for f, names in by_folder.items() for name in own_items(f, names)}
        return [file for file in found.values() if file.path == named or file.path not in own]

    def _holds_structure(self, path: Path, head: Callable[[], bytes]) -> bool:
        """For a file whose name does not say so."""
        if split_file_name(path.name)[1] in TRAJECTORY_SUFFIXES:
            self._skip(path, "not_a_structure", "A trajectory is read only as `trajectory`.")
        elif detect_format(head()) is None:
            self._skip(path, "not_a_structure", f"Not in {FORMAT_NAMES}.")
        else:
            return True
        return False


_TOO_DEEP = f"Archives are opened {archives.MAX_NESTING} deep, and no deeper. Unpack the outer one."


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return decompressed_head(file)


def _is_archive(path: Path) -> bool:
    if archives.is_archive_name(path.name):
        return True
    try:
        return not path.name.lower().endswith(_WORKBOOKS) and archives.is_archive(_head(path))
    except OSError:  # Reading the file will say why.
        return False


_SCRIPTS = frozenset({"view.pml", "view.cxc"})
_VIEWER_FILES = frozenset({*_SCRIPTS, "first.cif", "second.cif"})
_LOADED = re.compile(r"^load ([\w.-]+)", re.MULTILINE)
_RUN_FOLDERS = frozenset({"viewers", "store", "work", "logs"})
_RUN_FILES = (".parquet", ".tsv", ".html", ".json", ".yaml", "summary.txt", ".png")


def own_items(folder: Path, names: Collection[str]) -> set[str]:
    """Those of a folder's items that a run, ``compare`` or ``show`` wrote.

    A user's files may lie among them, so the folder as a whole is never passed over.
    """
    own: set[str] = set()
    if _is_run(folder, names):
        own |= {name for name in names if name in _RUN_FOLDERS or name.endswith(_RUN_FILES)}
    if all(script in names for script in _SCRIPTS):
        own |= _VIEWER_FILES | set(_LOADED.findall(_text(folder / "view.pml")))
    return own


def is_viewer_folder(folder: Path) -> bool:
    """Whether a user who names this folder can only mean the viewer files in it."""
    return folder.name == "viewers" or all((folder / script).is_file() for script in _SCRIPTS)


def _is_run(folder: Path, names: Collection[str]) -> bool:
    if "versions.json" in names:
        return '"hingescreen"' in _text(folder / "versions.json")
    return "store" in names and any((folder / "store").glob("chains-*.parquet"))


def _text(path: Path) -> str:
    try:
        with path.open(errors="replace") as file:
            return file.read(1 << 16)
    except OSError:  # As in an archive.
        return ""
