"""The local-structure similarity score SS (Suematsu and Shibuya).

Each window of four consecutive C-alpha atoms has a virtual bond angle theta and a virtual dihedral
phi. SS is the mean, over matched windows, of the log odds that their differences in theta and phi
come from related chains. It has nothing to do with secondary-structure assignment.

Both angles are binned at 5 degrees once for each chain, and packed into one integer *code*, so
that the difference of two codes is an index into the table of scores.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK, Coordinates
from hingescreen.jit.compiler import inline, kernel

Codes: TypeAlias = NDArray[np.int16]

WINDOW = 4
BIN_DEGREES = 5
THETA_BINS, PHI_BINS = 180 // BIN_DEGREES, 360 // BIN_DEGREES
STRIDE = 2 * PHI_BINS
"""A code is ``theta_bin * STRIDE + phi_bin``: a difference in phi cannot carry into theta."""
NO_CODE = -1
"""Marks a window that crosses a chain break or the chain's end."""
SAME_CODE = THETA_BINS * STRIDE
"""The index, in ``SSTable.lookup``, of the score of two equal codes."""
TABLE_SHAPE = (2 * THETA_BINS - 1, PHI_BINS)
SCALE = 1000
"""Scores are stored as integer thousandths, so that sums do not depend on their order."""


@dataclass(frozen=True, eq=False)
class SSTable:
    """The log-odds scores of the local-structure similarity score SS.

    A window of four C-alpha atoms has a virtual bond angle theta and a virtual dihedral phi. The
    table scores the differences in both between two matched windows. ``load_table`` reads a
    table, and ``hingescreen train`` learns one.

    >>> import hingescreen
    >>> table = hingescreen.load_table()
    >>> table.provenance["files"], table.provenance["held_out"]["hinged_kept"]
    (7780, 1.0)
    """

    scores: NDArray[np.int16]
    """``SCALE`` × ln(P(similar) / P(random)). The row is the difference of the theta bins plus
    ``THETA_BINS - 1``, and the column is that of the phi bins, modulo ``PHI_BINS``."""
    shape_scores: NDArray[np.int16]
    """The substitution matrix of the structural alphabet, in ``structure_search.alphabet``."""
    threshold: float
    """The minimum SS with which a pair passes the prefilter."""
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def lookup(self) -> NDArray[np.int16]:
        """The scores by ``code_a - code_b + SAME_CODE``."""
        rows, columns = table_cells()
        return np.ascontiguousarray(self.scores[rows, columns])


def table_cells() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The row and column of ``SSTable.scores`` for each index of ``SSTable.lookup``."""
    theta, phi = np.divmod(np.arange(-SAME_CODE, SAME_CODE + 1) + PHI_BINS, STRIDE)
    return np.clip(theta + THETA_BINS - 1, 0, TABLE_SHAPE[0] - 1), phi % PHI_BINS


@kernel
def window_codes(points: Coordinates) -> Codes:
    """The code of the window that starts at each residue."""
    codes = np.full(len(points), NO_CODE, np.int16)
    for i in range(len(points) - WINDOW + 1):
        u, v, w = _bond(points, i), _bond(points, i + 1), _bond(points, i + 2)
        if max(_dot(u, u), _dot(v, v), _dot(w, w)) > MAX_LINK**2:
            continue
        uv, vw = _cross(u, v), _cross(v, w)
        theta = math.degrees(math.atan2(math.sqrt(_dot(uv, uv)), -_dot(u, v)))
        phi = math.degrees(math.atan2(math.sqrt(_dot(v, v)) * _dot(u, vw), _dot(uv, vw)))
        theta_bin = min(int(theta / BIN_DEGREES), THETA_BINS - 1)
        codes[i] = theta_bin * STRIDE + int((phi + 180) / BIN_DEGREES) % PHI_BINS
    return codes


@kernel
def mean_score(codes_a: Codes, codes_b: Codes, lookup: NDArray[np.int16]) -> float:
    """SS of two chains whose windows correspond in order. NaN if they share no whole window."""
    total, count = sum_scores(codes_a, 0, codes_b, 0, len(codes_a), lookup)
    return total / (SCALE * count) if count else math.nan


@inline
def sum_scores(
    codes_a: Codes, start_a: int, codes_b: Codes, start_b: int, n: int, lookup: NDArray[np.int16]
) -> tuple[int, int]:
    """The total score of n consecutive windows of each chain, and how many span no break."""
    total = count = 0
    for i in range(n):
        a, b = codes_a[np.uint64(start_a + i)], codes_b[np.uint64(start_b + i)]
        if a | b >= 0:
            total += lookup[np.uint64(a - b + SAME_CODE)]
            count += 1
    return total, count


_Vector: TypeAlias = tuple[float, float, float]


@inline
def _bond(points: Coordinates, i: int) -> _Vector:
    return (
        points[i + 1, 0] - points[i, 0],
        points[i + 1, 1] - points[i, 1],
        points[i + 1, 2] - points[i, 2],
    )


@inline
def _dot(u: _Vector, v: _Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inline
def _cross(u: _Vector, v: _Vector) -> _Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
