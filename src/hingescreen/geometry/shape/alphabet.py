"""Two letters for each residue, which a hinge leaves alone everywhere but at itself.

The *local* letter is a coarse bin of the SS window around the residue. The *packing* letter says
how buried its side is, and how far along the chain the residue that it faces lies.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.geometry.local_structure import BIN_DEGREES, PHI_BINS, STRIDE, THETA_BINS, Codes
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    count_from,
    fill,
    lane,
    least,
    lesser,
    load,
    mul_add,
    where,
)

Shapes: TypeAlias = NDArray[np.int16]
"""A row a residue: its ``LOCAL`` and ``PACKING`` letters, and its ``BIAS``."""
ShapeScores: TypeAlias = NDArray[np.int16]
"""``UNIT`` × the log odds that two letters of one kind are matched in distant relatives."""

LOCAL, PACKING, BIAS = range(3)
UNIT = 16

_PHI_EDGES = (-160, -140, -120, -95, -60, -10, 25, 40, 60, 75, 110, 150)
_THETA_EDGES = (100, 120)
_BURIAL_EDGES = (4, 8, 12)
_SPAN_EDGES = (4, 12, 40)
_SIDE_CHAIN, _NEIGHBOURHOOD, _FAR = 2.5, 8.5, 1e9

_NO_WINDOW = (len(_PHI_EDGES) + 1) * (len(_THETA_EDGES) + 1)
N_LOCAL = _NO_WINDOW + 1
N_LETTERS = N_LOCAL + 2 * (len(_SPAN_EDGES) + 1) * (len(_BURIAL_EDGES) + 1)


def _local_letters() -> NDArray[np.int16]:
    theta, phi = np.divmod(np.arange(THETA_BINS * STRIDE), STRIDE)
    sector = np.digitize(phi % PHI_BINS * BIN_DEGREES - 180, _PHI_EDGES)
    band = np.digitize(theta * BIN_DEGREES, _THETA_EDGES)
    return np.asarray(sector * (len(_THETA_EDGES) + 1) + band, np.int16)


_LOCAL_LETTERS = _local_letters()
_MOST = 8 * UNIT
_ODDS = np.exp(np.arange(-_MOST, _MOST + 1) / UNIT)


@kernel
def spell(points: Coordinates, codes: Codes, scores: ShapeScores, shapes: Shapes) -> None:
    """Fill in the shapes of one chain.

    The bias is a quarter of the log odds of a residue against its own chain shuffled. Taking it
    off keeps chains of one kind, such as helix bundles, from all matching each other.
    """
    n, sides = len(points), _side_chains(points)
    counts = np.zeros(N_LETTERS)
    for i in range(n):
        code = codes[i - 1] if i else -1
        shapes[i, LOCAL] = _LOCAL_LETTERS[code] if code >= 0 else _NO_WINDOW
        shapes[i, PACKING] = N_LOCAL + _packing(sides, n, i)
        counts[shapes[i, LOCAL]] += 1
        counts[shapes[i, PACKING]] += 1
    odds = np.zeros(N_LETTERS)
    for x in range(N_LETTERS):
        for y in range(0 if x < N_LOCAL else N_LOCAL, N_LOCAL if x < N_LOCAL else N_LETTERS):
            odds[x] += counts[y] / n * _ODDS[min(max(scores[x, y], -_MOST), _MOST) + _MOST]
    for i in range(n):
        shapes[i, BIAS] = round(
            UNIT * math.log(odds[shapes[i, LOCAL]] * odds[shapes[i, PACKING]]) / 4
        )


@inline
def pair_score(scores: ShapeScores, a: Shapes, i: int, b: Shapes, j: int) -> int:
    x, y = np.uint64(i), np.uint64(j)
    local = scores[np.uint64(a[x, LOCAL]), np.uint64(b[y, LOCAL])]
    packing = scores[np.uint64(a[x, PACKING]), np.uint64(b[y, PACKING])]
    return int(local + packing - a[x, BIAS] - b[y, BIAS])


@kernel
def _side_chains(points: Coordinates) -> Floats:
    """Where side chains are likely to be, as three rows with spare columns far away."""
    n = len(points)
    sides = np.full((3, n + WIDTH), _FAR)
    for i in range(n):
        before, after, square = max(i - 1, 0), min(i + 1, n - 1), 1e-6
        for axis in range(3):
            sides[axis, i] = 2 * points[i, axis] - points[before, axis] - points[after, axis]
            square += sides[axis, i] ** 2
        for axis in range(3):
            sides[axis, i] = points[i, axis] + _SIDE_CHAIN * sides[axis, i] / math.sqrt(square)
    return sides


@inline
def _packing(sides: Floats, n: int, i: int) -> int:
    near, closest, partner = fill(0.0), fill(_FAR), fill(0.0)
    for at in range(0, n, WIDTH):
        square, span = fill(0.0), count_from(at - i)
        for axis in range(3):
            off = load(sides, axis, at) - sides[axis, i]
            square = mul_add(off, off, square)
        square = where(span * span > 2, square, _FAR)
        near = near + where(square < _NEIGHBOURHOOD**2, 1.0, 0.0)
        partner, closest = where(square < closest, span, partner), lesser(square, closest)
    span, neighbours = least(where(closest == least(closest), partner, _FAR)), 0.0
    for column in range(WIDTH):
        neighbours += lane(near, column)
    burial = reach = 0
    for edge in _BURIAL_EDGES:
        burial += neighbours > edge
    for edge in _SPAN_EDGES:
        reach += abs(span) > edge
    return (2 * reach + int(span > 0)) * (len(_BURIAL_EDGES) + 1) + burial
