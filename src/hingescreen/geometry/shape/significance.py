"""How unlikely a likeness is between unrelated chains.

Shared contacts need no superposition, and every rigid piece has a price. So cutting a chain into
many pieces does not make it look like another fold. ``validation/shape_fit.py`` fits the numbers.
"""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Floats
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

# The evidence about one pair. The first three are known after the alignment by letters.
CELLS, LETTERS, FIRST_CONTACTS, CONTACTS, MATCHED, CLOSENESS, PIECES = range(7)
TM_RIGID, TM_FLEXIBLE, N_EVIDENCE = 7, 8, 9

LEAST_STRENGTH = 3.7
"""Of a scan. About one unrelated pair in a hundred is stronger."""
LEAST_PROMISE = 12.29
"""About one significant pair in a hundred has less."""

_PROMISE = (-0.56, 4.88, 1.51)
_WEIGHTS = (-1.75, 1.52, -0.46, 3.18, -1.86, 6.43, -7.6)
_LOG_P = (-0.259, -0.552)
_LETTERS_LOG_P = -0.38
"""Not fitted: chosen so that letters alone pass few unrelated pairs that the rest would not."""
_CONTACT, _TOLERANCE, _LEAST_SPAN = 12.0, 3.0, 6


def p_values(evidence: Floats) -> Floats:
    """For each row, the share of unrelated pairs that look as alike. 1 if it was given up."""
    slope, intercept = _LOG_P
    exponents = slope * (np.log1p(evidence[:, :TM_RIGID]) * _WEIGHTS).sum(axis=1) + intercept
    # A chain that bends in many places loses contacts and pays for pieces, but keeps its letters.
    by_letters = _LETTERS_LOG_P * evidence[:, LETTERS]
    exponents = np.minimum(exponents, by_letters)
    return np.asarray(10 ** np.round(np.minimum(np.nan_to_num(exponents), 0), 2))


@inline
def promise(evidence: Floats) -> float:
    """A cheap forecast of how alike a pair will turn out."""
    total = 0.0
    for column in range(len(_PROMISE)):
        total += _PROMISE[column] * math.log1p(evidence[column])
    return total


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
