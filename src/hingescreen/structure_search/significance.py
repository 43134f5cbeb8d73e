"""The p-value of a structure alignment against unrelated chains, and the filters before it.

Both come from a linear model of an alignment's features, which ``validation.shape_fit`` fits on
CATH. Shared contacts need no superposition, and every rigid piece has a penalty, so cutting a chain
into many pieces does not make it resemble another fold.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    any_lane,
    fill,
    greater,
    lane,
    lesser,
    load,
    mul_add,
    root,
    where,
)
from hingescreen.jit.compiler import kernel
from hingescreen.structure_search.seed_index import Votes

EARLY_FEATURES = ("cells", "letters", "first_contacts")
"""Known after the alignment by letters: the product of the lengths, its strength, its contacts."""
FEATURES = (*EARLY_FEATURES, "contacts", "matched", "closeness", "pieces")
"""With those of the alignment on the superposition."""
EVIDENCE = np.dtype([(name, np.float64) for name in (*FEATURES, "tm_rigid", "tm_flexible")])

Evidence: TypeAlias = NDArray[np.void]
"""An ``EVIDENCE`` for each pair. What was not reached is NaN."""

_CONTACT = 12.0
"""Residues within this many Å are near."""
_TOLERANCE = 3.0
"""A contact whose length changes by this many Å is lost."""
_LEAST_SPAN = 6
"""Residues closer than this along the chain are near in any fold."""


@kernel
def shared_contacts(first: Coordinates, second: Coordinates) -> float:
    """How many pairs of matched residues are near in both chains, each by how alike it is."""
    n = len(first)
    rows = np.full((6, n + WIDTH), 1e9)
    for i in range(n):
        for axis in range(3):
            rows[axis, i], rows[3 + axis, i] = first[i, axis], second[i, axis]
    totals = fill(0.0)
    for i in range(n):
        for at in range(i + _LEAST_SPAN, n, WIDTH):
            in_a = in_b = fill(0.0)
            for axis in range(3):
                x, y = (
                    load(rows, axis, at) - rows[axis, i],
                    load(rows, 3 + axis, at) - rows[3 + axis, i],
                )
                in_a, in_b = mul_add(x, x, in_a), mul_add(y, y, in_b)
            near = lesser(in_a, in_b) < _CONTACT**2
            if any_lane(near):
                change = (root(in_a) - root(in_b)) / _TOLERANCE
                totals = totals + where(near, greater(1.0 - change * change, 0.0), 0.0)
    total = 0.0
    for column in range(WIDTH):
        total += lane(totals, column)
    return total


LEAST_STRENGTH = 4.3
"""Of a scan. Under one in a thousand significant pairs of CATH's chains is weaker."""

_SEED_WEIGHTS = (4.46, -4.52, 2.25, 1.23)
_LEAST_SEED = 30.69
"""About one unrelated pair in ten has more."""
_SINGLE_DOMAIN_CELLS = 150**2
"""The fit is to single domains. Larger pairs must clear it by the logarithm of their excess, or
most would pass. That loses about one in a hundred of their significant pairs."""
_PROMISE_WEIGHTS = (-0.45, 4.44, 1.63)
_LEAST_PROMISE = 11.97
"""About one significant pair in a hundred has less."""
_WEIGHTS = (-1.71, 1.58, -0.36, 3.2, -1.27, 6.04, -6.55)
_LOG_P = (-0.249, 0.019)
_LETTERS_LOG_P = -0.35
"""Not fitted: chosen so that letters alone pass few unrelated pairs that the rest would not."""


def is_seeded(votes: Votes, cells: Integers) -> Flags:
    """Whether a pair passes the k-mer prefilter. ``cells`` is the product of its lengths."""
    least = _LEAST_SEED + np.log(np.maximum(cells / _SINGLE_DOMAIN_CELLS, 1))
    return np.asarray(_weighted(seed_features(votes, cells), _SEED_WEIGHTS) >= least)


def is_promising(evidence: Evidence) -> Flags:
    """Whether a pair's alignment by letters is worth refining."""
    return np.asarray(
        _weighted(log_features(evidence, EARLY_FEATURES), _PROMISE_WEIGHTS) >= _LEAST_PROMISE
    )


def p_values(evidence: Evidence) -> Floats:
    """For each pair, the share of unrelated pairs that score as well. 1 if it failed a filter."""
    slope, intercept = _LOG_P
    exponents = slope * _weighted(log_features(evidence, FEATURES), _WEIGHTS) + intercept
    # A chain that bends in many places loses contacts and pays for pieces, but keeps its letters.
    exponents = np.minimum(exponents, _LETTERS_LOG_P * evidence["letters"])
    return np.asarray(10 ** np.round(np.minimum(np.nan_to_num(exponents), 0), 2))


def seed_features(votes: Votes, cells: Integers) -> list[Floats]:
    """The features of the k-mer prefilter. The offsets are about one k-mer's votes."""
    return [
        np.log(votes["most"] + 30),
        np.log(votes["total"] + 100),
        np.log(votes["squares"] + 1000),
        np.log(cells),
    ]


def log_features(evidence: Evidence, names: tuple[str, ...]) -> list[Floats]:
    """The features that the weights of the later filter and of the p-value apply to."""
    return [np.log1p(evidence[name]) for name in names]


def _weighted(signs: list[Floats], weights: tuple[float, ...]) -> Floats:
    # Not a matrix product, whose rounding can depend on how many pairs are judged at once.
    return np.asarray(sum(weight * sign for sign, weight in zip(signs, weights, strict=True)))
