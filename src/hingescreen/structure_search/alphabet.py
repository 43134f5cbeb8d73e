"""A structural alphabet of two letters for each residue, in the spirit of Foldseek's 3Di.

The *local* letter is a coarse bin of the C-alpha pseudo-angle and pseudo-torsion at the residue.
The *packing* letter says how buried its side chain is, and how far along the chain its nearest
contact lies. A hinge changes the letters only of the residues next to it.
"""

import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK, Coordinates, Floats, Integers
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
from hingescreen.jit.compiler import inline, kernel

SHAPE = np.dtype(
    [("local", np.uint8), ("packing", np.uint8), ("before_break", np.bool_), ("bias", np.int16)],
    align=True,
)
"""A residue's two letters, whether its chain is broken after it, and its composition bias."""

Shapes: TypeAlias = NDArray[np.void]
"""A ``SHAPE`` for each residue."""
ShapeScores: TypeAlias = NDArray[np.int16]
"""``UNIT`` × the log odds that two letters of one kind are matched in distant relatives."""

UNIT = 16

_PHI_EDGES = (-160, -140, -120, -95, -60, -10, 25, 40, 60, 75, 110, 150)
_THETA_EDGES = (100, 120)
_BURIAL_EDGES = (4, 8, 12)
_SPAN_EDGES = (4, 12, 40)
_SIDE_CHAIN = 2.5
"""About how far in Å the centre of a side chain is from its C-alpha."""
_NEIGHBOURHOOD = 8.5
"""Side chains within this many Å bury each other."""
_FAR = 1e9

_NO_WINDOW = (len(_PHI_EDGES) + 1) * (len(_THETA_EDGES) + 1)
N_LOCAL = _NO_WINDOW + 1
N_LETTERS = N_LOCAL + 2 * (len(_SPAN_EDGES) + 1) * (len(_BURIAL_EDGES) + 1)


def _local_letters() -> NDArray[np.int16]:
    theta, phi = np.divmod(np.arange(THETA_BINS * STRIDE), STRIDE)
    sector = np.digitize(phi % PHI_BINS * BIN_DEGREES - 180, _PHI_EDGES)
    band = np.digitize(theta * BIN_DEGREES, _THETA_EDGES)
    return np.asarray(sector * (len(_THETA_EDGES) + 1) + band, np.int16)


_LOCAL_LETTERS = _local_letters()
_MOST_LOG_ODDS = 8


class EncodedChains(NamedTuple):
    """Chain i has the residues ``shapes[offsets[i] : offsets[i + 1]]``."""

    offsets: Integers
    shapes: Shapes

    def chain(self, number: int) -> Shapes:
        return self.shapes[self.offsets[number] : self.offsets[number + 1]]

    def take(self, numbers: Integers) -> "EncodedChains":
        """A copy of some chains. There must be at least one."""
        parts = [self.chain(number).view(np.uint8) for number in numbers.tolist()]
        offsets = np.r_[0, np.cumsum(self.offsets[numbers + 1] - self.offsets[numbers])]
        return EncodedChains(offsets, np.concatenate(parts).view(SHAPE))


def encode_shapes(
    offsets: Integers, points: Coordinates, codes: Codes, scores: ShapeScores
) -> EncodedChains:
    """The shapes of chains that are laid end to end.

    The bias is a quarter of the log odds of a residue against its own chain shuffled. Taking it
    off keeps chains of one kind, such as helix bundles, from all matching each other.
    """
    shapes = np.zeros(len(points), SHAPE)
    odds = np.exp(np.clip(scores / UNIT, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
    odds[:N_LOCAL, N_LOCAL:] = odds[N_LOCAL:, :N_LOCAL] = 0
    for start, end in itertools.pairwise(offsets.tolist()):
        _encode_chain(points[start:end], codes[start:end], odds, shapes[start:end])
    return EncodedChains(offsets, shapes)


@inline
def pair_score(scores: ShapeScores, a: Shapes, i: int, b: Shapes, j: int) -> int:
    """The score of matching residue i of a with residue j of b."""
    x, y = a[i], b[j]
    letters = scores[x["local"], y["local"]] + scores[x["packing"], y["packing"]]
    return int(letters - x["bias"] - y["bias"])


@inline
def square_apart(a: Coordinates, i: int, b: Coordinates, j: int) -> float:
    return float((a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2)


@kernel
def _encode_chain(points: Coordinates, codes: Codes, odds: Floats, shapes: Shapes) -> None:
    n, sides = len(points), _side_chains(points)
    counts, chance = np.zeros(N_LETTERS), np.zeros(N_LETTERS)
    for i in range(n):
        shape, code = shapes[i], codes[i - 1] if i else -1
        shape["local"] = _LOCAL_LETTERS[code] if code >= 0 else _NO_WINDOW
        shape["packing"] = N_LOCAL + _packing(sides, n, i)
        shape["before_break"] = square_apart(points, i, points, min(i + 1, n - 1)) > MAX_LINK**2
        counts[shape["local"]] += 1
        counts[shape["packing"]] += 1
    for other in range(N_LETTERS):
        for letter in range(N_LETTERS):
            chance[letter] += counts[other] / n * odds[other, letter]
    for i in range(n):
        shape = shapes[i]
        shape["bias"] = round(
            UNIT * math.log(chance[shape["local"]] * chance[shape["packing"]]) / 4
        )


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
