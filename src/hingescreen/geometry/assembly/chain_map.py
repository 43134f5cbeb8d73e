"""Which chain of one complex stands where which chain of another does.

One pair of chains fixes a superposition of the whole. Under it, the best one-to-one map is an
assignment problem, and the map gives a better superposition. The two steps alternate until the map
repeats. A complex of n like chains needs about n such starts, not n! permutations.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.assembly.moments import (
    COUNT,
    WIDTH,
    costs_under,
    cross_moments,
    fit_rows,
)

_FEW_STARTS = 36
"""Up to a hexamer's pairs of chains, every one is tried: large turns can mislead a single start."""
_STARTS_A_CHAIN, _MOST_STARTS = 4, 160
"""These bound the search where maps are poor, so that none of them settles many starts."""
_STEPS = 3
"""A start that leads to a good map is there at once. Poor ones can wander for long."""
_FORBIDDEN = 1e13
"""In Å², more than any map of allowed pairs can cost."""
_TIE = 1e-4
"""In Å² a residue. Operators are rounded, so maps that symmetry makes equal differ by this much."""


class Kind(NamedTuple):
    """The interchangeable chains of two complexes, on common residue columns."""

    chains_a: Integers
    chains_b: Integers
    points_a: Floats
    """Shape (len(chains_a), columns, 3), with NaN where a chain has no residue."""
    points_b: Floats


class ChainMap(NamedTuple):
    """Chain ``a[i]`` stands where chain ``b[i]`` does."""

    a: Integers
    b: Integers
    rmsd: float
    """In Å, over the common columns. NaN if no chain is matched."""


def map_chains(kinds: Sequence[Kind], min_matched: int) -> ChainMap:
    """Match as many chains as possible, each to one of its kind, with the least RMSD found.

    Two chains must share ``min_matched`` columns. Of equal maps, the chains' order picks one.
    """
    best = ChainMap(np.empty(0, np.int64), np.empty(0, np.int64), np.nan)
    if not kinds:
        return best
    moments, allowed = _pair_moments(kinds, min_matched)
    least = np.inf
    for a, b, mean_square in _visit_maps(moments, allowed):
        if mean_square < least - _TIE:
            best, least = ChainMap(a, b, mean_square**0.5), mean_square
    chains_a = np.concatenate([kind.chains_a for kind in kinds])
    chains_b = np.concatenate([kind.chains_b for kind in kinds])
    return ChainMap(chains_a[best.a], chains_b[best.b], best.rmsd)


def _pair_moments(kinds: Sequence[Kind], min_matched: int) -> tuple[Floats, Flags]:
    """The moments of every pair of chains, kind after kind, and which pairs may be matched."""
    shape = sum(len(kind.chains_a) for kind in kinds), sum(len(kind.chains_b) for kind in kinds)
    moments, allowed = np.zeros((*shape, WIDTH)), np.zeros(shape, np.bool_)
    row = column = 0
    for kind in kinds:
        own = cross_moments(kind.points_a, kind.points_b)
        counts = own[..., COUNT:]
        block = np.s_[row : row + own.shape[0], column : column + own.shape[1]]
        allowed[block] = counts[..., 0] >= min_matched
        # All pairs of a kind weigh the same, or those with the most holes would look the closest.
        moments[block] = own * (counts.max() / np.maximum(counts, 1))
        row, column = row + own.shape[0], column + own.shape[1]
    return moments, allowed


def _visit_maps(moments: Floats, allowed: Flags) -> Iterator[tuple[Integers, Integers, float]]:
    """Each map on the way from each start, once, with its mean squared deviation."""
    starts, own = np.argwhere(allowed), fit_rows(moments[allowed])
    likest_first = np.argsort(np.round(own.costs / moments[allowed][:, COUNT], 3), kind="stable")
    penalties, settled = _FORBIDDEN * ~allowed, np.zeros_like(allowed)
    seen: set[bytes] = set()
    budget = min(max(_FEW_STARTS, _STARTS_A_CHAIN * max(allowed.shape)), _MOST_STARTS)
    for start in likest_first.tolist():
        if len(starts) > _FEW_STARTS and settled[starts[start, 0], starts[start, 1]]:
            continue
        rotation, translation = own.rotations[start], own.translations[start]
        for _ in range(_STEPS):
            a, b = linear_sum_assignment(costs_under(moments, rotation, translation) + penalties)
            is_allowed = allowed[a, b]
            a, b = a[is_allowed], b[is_allowed]
            if (key := a.tobytes() + b.tobytes()) in seen:
                break
            seen.add(key)
            settled[a, b] = True
            whole = moments[a, b].sum(axis=0, keepdims=True)
            (rotation,), (translation,), (cost,) = fit_rows(whole)
            yield a, b, float(cost / whole[0, COUNT])
        if not (budget := budget - 1):
            return
