"""One decision on pLDDT for all models of a protein in one folder or archive."""

import os
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, lru_cache
from pathlib import Path

from hingescreen.download import ids
from hingescreen.errors import StructureError
from hingescreen.structures.chain import Chain
from hingescreen.structures.confidence import judged_with, may_be_plddt
from hingescreen.structures.reading import read_chains

_NUMBER = re.compile(r"\d+")
_SAMPLED, _ADJACENT = 24, 4
"""A file is judged with an even sample of those that are named like it but for their numbers, and
with its neighbours in name. That bounds the extra reading in a folder of thousands."""
_SIZE_RATIO = 1.5
"""Models of one protein from one program have about the same size, even when compressed."""


class PredictionJudge:
    """Decides on the chains that their own files leave open. ``sizes`` lists all inputs."""

    def __init__(self, sizes: Callable[[], Mapping[str, int]]) -> None:
        self._sizes = cache(sizes)
        self._series_in = lru_cache(256)(self._find_series)
        self._predictions_in = lru_cache(256)(_predictions_in)

    def judged(self, chains: list[Chain], path: Path) -> list[Chain]:
        """The chains of the file at ``path``. Those that do not change stay the same objects."""
        if not chains or ids.pdb_id(chains[0].entry):
            return chains
        return [judged_with(c, self._siblings(str(path))) if may_be_plddt(c) else c for c in chains]

    @cached_property
    def _folders(self) -> dict[str, list[str]]:
        folders = defaultdict[str, list[str]](list)
        for path in sorted(self._sizes()):
            folders[path.rpartition(os.sep)[0]].append(path)
        return folders

    def _find_series(self, folder: str) -> dict[str, list[str]]:
        """A folder's files, by their names without numbers."""
        series = defaultdict[str, list[str]](list)
        for path in self._folders[folder]:
            series[_NUMBER.sub("0", path)].append(path)
        return series

    def _siblings(self, path: str) -> Iterator[Chain]:
        sizes, folder = self._sizes(), path.rpartition(os.sep)[0]
        if not (size := sizes.get(path)):
            return
        series, files = self._series_in(folder)[_NUMBER.sub("0", path)], self._folders[folder]
        others = series[:: len(series) // _SAMPLED + 1]
        # A long series with no prediction in its sample is something else, such as a simulation.
        if len(series) < _SAMPLED or any(map(self._predictions_in, others)):
            index = bisect_left(files, path)
            others += files[max(index - _ADJACENT, 0) : index + _ADJACENT + 1]
        for other in dict.fromkeys(others):
            if other != path and size / _SIZE_RATIO <= sizes[other] <= size * _SIZE_RATIO:
                yield from self._predictions_in(other)


def _predictions_in(name: str) -> list[Chain]:
    path = Path(name)
    try:
        return [chain for chain in read_chains(path, path.name).chains if chain.predicted]
    except StructureError:  # It is reported where it is read as an input.
        return []
