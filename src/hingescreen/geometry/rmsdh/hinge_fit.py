"""RMSDh(k) (Shibuya 2007): the least RMSD of two conformations that may bend at k hinges.

The chain is cut into k + 1 fragments, each of which is superposed by itself. This module is the
public interface. ``dynamic_programming`` finds the cuts, from the costs in ``segments``.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Floats, Integers, matched_pair
from hingescreen.geometry.rmsdh.dynamic_programming import (
    best_cuts,
    divide_and_conquer,
    least_costs,
)
from hingescreen.geometry.rmsdh.segments import prefix_moments, segment_cost
from hingescreen.jit.compiler import kernel

Cuts = tuple[int, ...]

LARGEST_TABLE = 4_000_000
"""Above this k × n, where the tables take about 100 MB, ``rmsdh`` defaults to ``low_memory``."""


@dataclass(frozen=True, eq=False)
class HingeFit:
    """The best fits of two conformations with 0 to k hinges, as ``rmsdh`` returns them.

    >>> import hingescreen
    >>> closed = hingescreen.load_chain("example/adk_closed.pdb.gz").coordinates
    >>> opened = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> fit = hingescreen.rmsdh(closed, opened, 2)
    >>> fit.cuts[2], [round(rmsd, 1) for rmsd in fit.fragment_rmsds(2)]
    ((110, 164), [3.2, 1.7, 1.0])
    """

    values: Floats
    """``values[r]`` is RMSDh(r) in Å. ``values[0]`` is the RMSD."""
    cuts: Sequence[Cuts]
    """``cuts[r]`` are the r hinges, each as the index of the first residue after it."""
    n: int
    """The number of residues."""
    _prefix: Floats = field(repr=False)

    def fragment_rmsds(self, r: int) -> list[float]:
        """The RMSD in Å of each fragment of the fit with r hinges."""
        return [
            math.sqrt(segment_cost(self._prefix, start, end) / (end - start))
            for start, end in pairwise((0, *self.cuts[r], self.n))
        ]


def rmsdh(a: ArrayLike, b: ArrayLike, k: int = 5, *, low_memory: bool | None = None) -> HingeFit:
    """Fit two conformations with 0 to ``k`` hinges, exactly (Shibuya 2007).

    Each fragment gets its own proper rotation. The time is O(k n²) at worst, and memory O(k n).

    Args:
        a, b: Matched C-alpha positions in Å, shape (n, 3). They need not be superposed.
        k: The maximum number of hinges. n residues allow n - 1, and larger counts repeat that fit.
        low_memory: Take O(n) memory, and much longer. Each set of cuts is found when it is asked
            for, and may be another of several equally good ones. By default, only for huge k × n.

    Returns:
        A ``HingeFit``, with the ``values`` and ``cuts`` of every count of hinges.

    Raises:
        HingescreenError: If the shapes differ, a position is not finite, or k is negative.

    >>> import hingescreen
    >>> closed = hingescreen.load_chain("example/adk_closed.pdb.gz").coordinates
    >>> opened = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> hingescreen.rmsdh(closed, opened, 4).values.round(1).tolist()
    [6.9, 4.3, 2.5, 2.1, 1.2]
    """
    first, second = matched_pair(a, b)
    n, k = len(first), hinge_count(k)
    possible = min(k, n - 1)
    cuts: Sequence[Cuts]
    if possible * n > LARGEST_TABLE if low_memory is None else low_memory:
        prefix = prefix_moments(first, second)
        values, cuts = np.sqrt(least_costs(prefix, n, possible) / n), _CutsOnDemand(prefix, n, k)
    else:
        prefix, values, table = _fit(first, second, possible)
        cuts = [tuple(row[:r]) for r, row in enumerate(table.tolist())]
        cuts += cuts[-1:] * (k - possible)
    if k > possible:
        values = np.pad(values, (0, k - possible))
    return HingeFit(values, cuts, n, prefix)


@kernel
def _fit(a: Coordinates, b: Coordinates, k: int) -> tuple[Floats, Floats, Integers]:
    prefix = prefix_moments(a, b)
    values, cuts, _ = best_cuts(prefix, len(a), k, True)
    for r in range(k + 1):
        values[r] = math.sqrt(values[r] / len(a))
    return prefix, values, cuts


def hinge_count(k: int) -> int:
    """Validate a number of hinges that a caller passed."""
    try:
        if (count := operator.index(k)) >= 0:
            return count
    except TypeError:
        pass
    raise InputError(f"k must be a whole number of hinges, 0 or more, not {k!r}.")


class _CutsOnDemand(Sequence[Cuts]):
    """``HingeFit.cuts`` under ``low_memory``: each set is computed when it is indexed."""

    def __init__(self, prefix: Floats, n: int, k: int) -> None:
        self._prefix, self._n, self._counts = prefix, n, range(k + 1)

    def __len__(self) -> int:
        return len(self._counts)

    @overload
    def __getitem__(self, r: int) -> Cuts: ...
    @overload
    def __getitem__(self, r: slice) -> list[Cuts]: ...
    def __getitem__(self, r: int | slice) -> Cuts | list[Cuts]:
        if isinstance(r, slice):
            return [self[count] for count in self._counts[r]]
        return divide_and_conquer(self._prefix, 0, self._n, min(self._counts[r], self._n - 1))
