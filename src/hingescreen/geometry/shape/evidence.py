"""What is measured of an alignment by shape, to judge it by."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Coordinates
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

EARLY_SIGNS = ("cells", "letters", "first_contacts")
"""Known after the alignment by letters: the product of the lengths, its strength, its contacts."""
SIGNS = (*EARLY_SIGNS, "contacts", "matched", "closeness", "pieces")
"""With those of the alignment on the superposition."""
EVIDENCE = np.dtype([(name, np.float64) for name in (*SIGNS, "tm_rigid", "tm_flexible")])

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
