"""Listing the structure files at some paths, and giving each a name of its own."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hingescreen.download import ids
from hingescreen.inputs.file_names import split_file_name
from hingescreen.inputs.file_search import File, Walk
from hingescreen.structures.chain import printable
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
                stem = split_file_name(source.path.name)[0]
                for alias in {stem, ids.alphafold_id(stem) or stem} - {entry}:
                    aliases[alias].append(entry)
        return dict(aliases)


def find_sources(paths: Sequence[Path], *, exclude: Sequence[Path] = ()) -> Inventory:
    """List the structures in files, folders, archives and mirrors, but not under ``exclude``.

    A file is opened only if it is an archive or its suffix says nothing. Files that would share a
    name get that of their folder in front, as in ``open-model`` and ``closed-model``.
    """
    walk = Walk(exclude)
    by_stem: defaultdict[str, list[File]] = defaultdict(list)
    # Symbolic links stay as they are: a link's name is the name that the user chose.
    for path in sorted({Path(os.path.normpath(path.absolute())) for path in paths}):
        for file in walk.named(path):
            by_stem[file.stem].append(file)

    skipped = walk.skipped
    kept = {stem: _without_duplicates(files, skipped) for stem, files in by_stem.items()}
    named = sorted(name_files(kept).items())
    sources = {name: Source(name, file.path, file.size, file.mtime_ns) for name, file in named}
    taken = {str(source.path) for source in sources.values()} if skipped else set()
    left_out = {skip for skip in skipped if skip.source not in taken}
    return Inventory(sources, sorted(left_out, key=lambda skip: (skip.source, skip.reason)))


def _without_duplicates(files: list[File], skipped: list[Skip]) -> list[File]:
    """Keep the best format of one name: in each folder, and for an archive id in all of them."""
    if len(files) == 1:
        return files
    kept: list[File] = []
    by_folder: dict[Path, File] = {}
    seen = set()
    for file in sorted(files):
        if file.identity in seen:
            continue
        seen.add(file.identity)
        twin = by_folder.get(file.path.parent)
        if not twin and kept and ids.pdb_id(file.stem):
            twin = kept[0] if kept[0].format != file.format else None
        if twin:
            detail = printable(f"The same entry is read from {twin.path}.")
            skipped.append(Skip(printable(str(file.path)), "duplicate", detail))
        else:
            kept.append(file)
            by_folder[file.path.parent] = file
    return kept


def name_files(by_stem: dict[str, list[File]]) -> dict[str, File]:
    """The files by names of their own, from those that share each stem."""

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


def _folder_names(files: list[File]) -> list[str]:
    """Each file's stem, after the nearest of its folders that tell the files apart."""
    folders = [file.path.parts[1:-1] for file in files]
    while len(files) > 1 and all(folders) and len({parts[-1] for parts in folders}) == 1:
        folders = [parts[:-1] for parts in folders]
    for depth in range(1, max(map(len, folders)) + 2):
        names = [printable("-".join([*parts[-depth:], files[0].stem])) for parts in folders]
        if max(Counter(names).values()) == 1:
            break
    return names
