"""Finding the structure files in folders and mirrors, and giving each a name of its own."""

import os
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from hingescreen.archive import ids
from hingescreen.archive.mirrors import coordinate_items
from hingescreen.errors import InputError
from hingescreen.structures.formats.detection import GZIP_MAGIC, HEAD_BYTES, detect_format
from hingescreen.structures.names import printable
from hingescreen.structures.sources import Skip, Source


@dataclass(frozen=True)
class Inventory:
    """The files at hand by entry name, in order of name, and the files left out."""

    sources: dict[str, Source] = field(default_factory=dict)
    skipped: list[Skip] = field(default_factory=list)

    @cached_property
    def aliases(self) -> dict[str, list[str]]:
        """The entries that go by another name too: a shared file name, or an AlphaFold DB id."""
        aliases = defaultdict(list)
        for entry, source in self.sources.items():
            if not ids.pdb_id(entry):
                stem = ids.split_file_name(source.path.name)[0]
                for alias in {stem, ids.alphafold_id(stem) or stem} - {entry}:
                    aliases[alias].append(entry)
        return dict(aliases)


def find_sources(paths: Sequence[Path], *, exclude: Sequence[Path] = ()) -> Inventory:
    """List the structures in files, folders and mirrors, but for the folders in ``exclude``.

    A file is opened only if it lies in a folder and its suffix says nothing. Files that would share
    a name get that of their folder in front, as in ``open-model`` and ``closed-model``.
    """
    skipped: list[Skip] = []
    visited = {_identity(path.stat()) for path in exclude if path.is_dir()}
    by_stem: defaultdict[str, list[_File]] = defaultdict(list)
    # Symbolic links stay as they are: a link's name is the name that the user chose.
    for path in sorted({Path(os.path.normpath(path.absolute())) for path in paths}):
        if path.is_dir():
            visited.discard(_identity(path.stat()))
            files = _walk(path, visited, skipped)
        elif path.is_file():
            files = iter([_describe(path, path.stat())])
        else:
            raise InputError(f"There is no file or folder {path}.")
        for file in files:
            by_stem[file.stem].append(file)

    kept = {stem: _without_duplicates(files, skipped) for stem, files in by_stem.items()}
    named = sorted(_name_files(kept).items())
    sources = {name: Source(name, file.path, file.size, file.mtime_ns) for name, file in named}
    taken = {str(source.path) for source in sources.values()} if skipped else set()
    left_out = {skip for skip in skipped if skip.source not in taken}
    return Inventory(sources, sorted(left_out, key=lambda skip: (skip.source, skip.reason)))


class _File(NamedTuple):
    rank: int
    """The place of its suffix in ``ids.FORMATS``."""
    path: Path
    stem: str
    size: int
    mtime_ns: int
    identity: tuple[int, int]


_UNKNOWN_SUFFIX = len(ids.FORMATS)
_FORMAT_OF_RANK = ("mmCIF",) * 3 + ("BinaryCIF",) + ("PDB",) * 3 + ("unknown",)


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _describe(path: Path, status: os.stat_result) -> _File:
    stem, suffix = ids.split_file_name(path.name)
    rank = ids.FORMATS.index(suffix) if suffix else _UNKNOWN_SUFFIX
    if not suffix and stem.lower().endswith(".txt"):  # As browsers and Notepad save it.
        stem = ids.split_file_name(stem[:-4])[0]
    return _File(rank, path, stem, status.st_size, status.st_mtime_ns, _identity(status))


def _walk(folder: Path, visited: set[tuple[int, int]], skipped: list[Skip]) -> Iterator[_File]:
    def skip(path: Path, reason: str, detail: str) -> None:
        skipped.append(Skip(printable(str(path)), reason, detail))

    try:
        if (identity := _identity(folder.stat())) in visited:
            return
        visited.add(identity)
        with os.scandir(folder) as listing:
            items = {item.name: item for item in listing if not item.name.startswith(".")}
    except OSError as error:
        skip(folder, "unreadable", f"The folder cannot be listed: {error.strerror}.")
        return
    for name in sorted(coordinate_items(folder, list(items))):
        item, path = items[name], folder / name
        try:
            if item.is_dir():
                yield from _walk(path, visited, skipped)
                continue
            file = _describe(path, item.stat())
            if item.is_file() and (file.rank != _UNKNOWN_SUFFIX or _holds_structure(path)):
                yield file
            else:
                skip(path, "not_a_structure", "Not in mmCIF, BinaryCIF or PDB format.")
        except OSError as error:
            skip(path, "unreadable", f"The file cannot be opened: {error.strerror}.")


def _holds_structure(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    try:
        for _ in range(2):
            if head.startswith(GZIP_MAGIC):
                head = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
    except zlib.error:
        return False
    return detect_format(head) is not None


def _without_duplicates(files: list[_File], skipped: list[Skip]) -> list[_File]:
    """Keep the best format of one name: in each folder, and for an archive id in all of them."""
    if len(files) == 1:
        return files
    kept: list[_File] = []
    by_folder: dict[Path, _File] = {}
    seen = set()
    for file in sorted(files):
        if file.identity in seen:
            continue
        seen.add(file.identity)
        twin = by_folder.get(file.path.parent)
        if not twin and kept and ids.pdb_id(file.stem):
            twin = kept[0] if _FORMAT_OF_RANK[kept[0].rank] != _FORMAT_OF_RANK[file.rank] else None
        if twin:
            detail = printable(f"The same entry is read from {twin.path}.")
            skipped.append(Skip(printable(str(file.path)), "duplicate", detail))
        else:
            kept.append(file)
            by_folder[file.path.parent] = file
    return kept


def _name_files(by_stem: dict[str, list[_File]]) -> dict[str, _File]:
    def is_shared(stem: str) -> bool:
        # Chain A of x.pdb and that of x_A.pdb would both be x_A.
        head, _, tail = stem.rpartition("_")
        return len(by_stem[stem]) > 1 or (head in by_stem and len(tail) == 1 and tail.isalpha())

    named = {stem: files[0] for stem, files in by_stem.items() if not is_shared(stem)}
    for stem in sorted(by_stem.keys() - named.keys()):
        files = by_stem[stem]
        for name, file in zip(_folder_names(files), files, strict=True):
            while name in named or name in by_stem:
                name = f"_{name}"
            named[name] = file
    return named


def _folder_names(files: list[_File]) -> list[str]:
    """Each file's stem, after the nearest of its folders that tell the files apart."""
    folders = [file.path.parts[1:-1] for file in files]
    while len(files) > 1 and all(folders) and len({parts[-1] for parts in folders}) == 1:
        folders = [parts[:-1] for parts in folders]
    for depth in range(1, max(map(len, folders)) + 2):
        names = [printable("-".join([*parts[-depth:], files[0].stem])) for parts in folders]
        if max(Counter(names).values()) == 1:
            break
    return names
