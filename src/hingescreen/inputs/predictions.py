"""One decision on pLDDT for all models of a protein in one folder or archive."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, lru_cache
from pathlib import Path

from hingescreen.download import ids
from hingescreen.errors import StructureError
from hingescreen.structures.chain import Chain
from hingescreen.structures.confidence import judged_with, may_be_plddt
from hingescreen.structures.reading import read_chains

_SAMPLED, _ADJACENT = 24, 4
"""A file is judged with an even sample of those that are named like it but for their numbers, and
with its neighbours in name. That bounds the extra reading in a folder of thousands."""


class PredictionJudge:
    """Decides on the chains that their own files leave open. ``paths`` lists all inputs."""

    def __init__(self, paths: Callable[[], Iterable[Path]]) -> None:
        self._paths = paths
        self._predictions_in = lru_cache(256)(_predictions_in)

    def judged(self, chains: list[Chain], path: Path) -> list[Chain]:
        """The chains of the file at ``path``. Those that do not change stay the same objects."""
        if not chains or ids.pdb_id(chains[0].entry):
            return chains
        return [judged_with(c, self._siblings(path)) if may_be_plddt(c) else c for c in chains]

    @cached_property
    def _groups(self) -> tuple[dict[Path, list[Path]], dict[Path, list[Path]], dict[Path, int]]:
        """The files by folder and by pattern of name, and each one's index in its folder."""
        folders, series = defaultdict[Path, list[Path]](list), defaultdict[Path, list[Path]](list)
        indices = {}
        for path in sorted(set(self._paths())):
            indices[path] = len(folders[path.parent])
            folders[path.parent].append(path)
            series[_pattern(path)].append(path)
        return folders, series, indices

    def _siblings(self, path: Path) -> Iterator[Chain]:
        folders, series, indices = self._groups
        alike, index = series.get(_pattern(path), []), indices.get(path, 0)
        adjacent = folders.get(path.parent, [])[max(index - _ADJACENT, 0) : index + _ADJACENT + 1]
        for other in dict.fromkeys([*alike[:: len(alike) // _SAMPLED + 1], *adjacent]):
            if other != path:
                yield from self._predictions_in(other)


def _pattern(path: Path) -> Path:
    return path.with_name(re.sub(r"\d+", "0", path.name))


def _predictions_in(path: Path) -> list[Chain]:
    try:
        return [chain for chain in read_chains(path, path.name).chains if chain.predicted]
    except StructureError:  # It is reported where it is read as an input.
        return []
