"""The superposition cost of any segment of a chain in constant time, eight segments at once.

A segment is the residues ``start`` to ``end - 1``. Its *cost* is its residual sum of squares after
optimal superposition, which is its length times its squared RMSD. Prefix sums give the segment's
covariance matrix. The cost then follows from the largest root of a quartic, as in the quaternion
characteristic polynomial method (QCP), without computing a rotation.
"""

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    bits,
    count_from,
    fill,
    lane,
    load,
    mul_add,
    mul_sub,
    root,
    where,
)
from hingescreen.geometry.superposition import (
    COUNT,
    N_MOMENTS,
    PRODUCTS,
    SQUARES,
    SUM_A,
    SUM_B,
    fit_moments,
)
from hingescreen.jit.compiler import inline, kernel

IMPOSSIBLE = 1e300
"""The cost of an empty segment. Finite, so that sums and differences of it are never NaN."""

# Numerical tolerances. The tests check the costs that they give against an SVD.
_ROUNDING = 1e-14
_CONVERGED = 1e-5
_FLAT_SLOPE = 3e-3
_MAX_STEPS = 40


@kernel
def prefix_moments(a: Coordinates, b: Coordinates) -> Floats:
    """The *prefix table*, whose column j holds the moments and the count of the first j residues.

    It is padded so that a SIMD load near its end is safe. The two conformations are put in a
    canonical order, so that swapping them changes no bit. The table therefore gives costs and
    relative rotations, but no transform in either input's frame.
    """
    n = len(a)
    if _comes_first(b, a):
        a, b = b, a
    # Centred first: sums of coordinates far from the origin lose the digits short segments need.
    centre_a, centre_b = _centroid(a), _centroid(b)
    prefix = np.empty((N_MOMENTS + 1, n + 2 * WIDTH + 1))
    for row in range(N_MOMENTS + 1):
        prefix[row, 0] = 0.0
    for i in range(prefix.shape[1] - 1):
        last = i if i < n else i % n
        u = (a[last, 0] - centre_a[0], a[last, 1] - centre_a[1], a[last, 2] - centre_a[2])
        v = (b[last, 0] - centre_b[0], b[last, 1] - centre_b[1], b[last, 2] - centre_b[2])
        squares = 0.0
        for p in range(3):
            squares += u[p] * u[p] + v[p] * v[p]
            prefix[SUM_A + p, i + 1] = prefix[SUM_A + p, i] + u[p]
            prefix[SUM_B + p, i + 1] = prefix[SUM_B + p, i] + v[p]
            for q in range(3):
                row = PRODUCTS + 3 * p + q
                prefix[row, i + 1] = prefix[row, i] + u[p] * v[q]
        prefix[SQUARES, i + 1] = prefix[SQUARES, i] + squares
        prefix[COUNT, i + 1] = i + 1
    return prefix


@kernel
def segment_cost(prefix: Floats, start: int, end: int) -> float:
    """The cost of one segment."""
    return float(lane(costs_from(prefix, start, end), 0))


@inline
def costs_from(prefix: Floats, start: int, first_end: int) -> Lanes:
    """The costs of the segments from ``start`` to each of eight consecutive ends."""
    return _costs(prefix, start, first_end, 1.0)


@inline
def costs_to(prefix: Floats, first_start: int, end: int) -> Lanes:
    """The costs of the segments from each of eight consecutive starts to ``end``."""
    return _costs(prefix, end, first_start, -1.0)


@inline
def rounding_error(prefix: Floats) -> float:
    """The precision of the prefix sums. Smaller costs count as 0, so that exact fits tie."""
    return float(_ROUNDING * prefix[SQUARES, prefix.shape[1] - 1])


@inline
def _invariants(prefix: Floats, anchor: int, first: int, sign: float) -> Lanes:
    """The centred sum of squares of both sets of points, and three invariants of their covariance.

    These are the squared norms of the matrix and of its cofactors, and its determinant. With
    ``sign`` -1 every sum is negated. That is exact, so both directions give the same bits.
    """
    inverse_count = 1.0 / _sum(prefix, COUNT, anchor, first)
    sum_a, sum_b = _sums(prefix, SUM_A, anchor, first), _sums(prefix, SUM_B, anchor, first)
    x = _minus_scaled(_sums(prefix, PRODUCTS, anchor, first), sum_a[0] * inverse_count, sum_b)
    y = _minus_scaled(_sums(prefix, PRODUCTS + 3, anchor, first), sum_a[1] * inverse_count, sum_b)
    z = _minus_scaled(_sums(prefix, PRODUCTS + 6, anchor, first), sum_a[2] * inverse_count, sum_b)
    squares = _sum(prefix, SQUARES, anchor, first)
    yz, zx, xy = _cross(y, z), _cross(z, x), _cross(x, y)
    return (
        sign * mul_sub(_dot(sum_a, sum_a) + _dot(sum_b, sum_b), inverse_count, squares),
        _dot(x, x) + _dot(y, y) + _dot(z, z),
        _dot(yz, yz) + _dot(zx, zx) + _dot(xy, xy),
        sign * _dot(x, yz),
    )


@inline
def _costs(prefix: Floats, anchor: int, first: int, sign: float) -> Lanes:
    """The cost is the centred sum of squares less twice the largest eigenvalue of Horn's matrix."""
    squares, norm, cofactor_norm, determinant = _invariants(prefix, anchor, first, sign)
    length = sign * _sum(prefix, COUNT, anchor, first)
    eigenvalue, inexact = _largest_root(norm, cofactor_norm, determinant, 0.5 * squares, length > 2)
    cost = mul_sub(2.0, eigenvalue, squares)
    for i in range(WIDTH if inexact else 0):
        if inexact >> i & 1:
            start, end = min(anchor, first + i), max(anchor, first + i)
            cost = where(count_from(0) == i, _jacobi_cost(prefix, start, end), cost)
    if any_lane(length <= 2):
        cost = where(length == 2, mul_sub(2.0, root(norm), squares), cost)  # Rank one.
        cost = where(length <= 0, IMPOSSIBLE, where(length == 1, 0.0, cost))
    return where(cost > rounding_error(prefix), cost, 0.0)


@inline
def _largest_root(
    norm: Lanes, cofactor_norm: Lanes, determinant: Lanes, above: Lanes, active: Lanes
) -> tuple[Lanes, int]:
    """Solve (x² - norm)² = 8 * determinant * x + 4 * cofactor_norm by Halley's method from above.

    A lane stops when it has converged, whatever its neighbours do. Also returns the bits of the
    lanes where the root is nearly double, so that the quartic cannot place it accurately.
    """
    x, linear, constant = above, 8.0 * determinant, 4.0 * cofactor_norm
    inexact = 0
    for step in range(_MAX_STEPS):
        square = x * x
        excess = square - norm
        value = mul_add(excess, excess, mul_sub(linear, x, fill(0.0) - constant))
        slope = mul_add(4.0 * x, excess, fill(0.0) - linear)
        curvature = value * mul_add(4.0, square, excess + excess)
        steep = _FLAT_SLOPE * square * x < slope
        inexact |= bits(active) & ~bits(steep)
        active = active & steep
        x = where(active, x - value * slope / (slope * slope - curvature), x)
        active = active & (_CONVERGED * slope * slope < curvature)
        if step and not any_lane(active):
            break
    return x, inexact | bits(active)


@kernel
def _jacobi_cost(prefix: Floats, start: int, end: int) -> float:
    """The cost by Jacobi's method, for the rare segments whose quartic is ill-conditioned."""
    moments = np.empty(N_MOMENTS)
    for row in range(N_MOMENTS):
        moments[row] = prefix[row, end] - prefix[row, start]
    count = prefix[COUNT, end] - prefix[COUNT, start]
    return fit_moments(moments, count, np.empty((3, 3)), np.empty(3))


@inline
def _sum(prefix: Floats, row: int, anchor: int, first: int) -> Lanes:
    return load(prefix, row, first) - prefix[row, np.uint64(anchor)]


@inline
def _sums(prefix: Floats, row: int, anchor: int, first: int) -> Lanes:
    return (
        _sum(prefix, row, anchor, first),
        _sum(prefix, row + 1, anchor, first),
        _sum(prefix, row + 2, anchor, first),
    )


@inline
def _minus_scaled(u: Lanes, scale: Lanes, v: Lanes) -> Lanes:
    """The vector ``u - scale * v``."""
    return mul_sub(scale, v[0], u[0]), mul_sub(scale, v[1], u[1]), mul_sub(scale, v[2], u[2])


@inline
def _dot(u: Lanes, v: Lanes) -> Lanes:
    return mul_add(u[0], v[0], mul_add(u[1], v[1], u[2] * v[2]))


@inline
def _cross(u: Lanes, v: Lanes) -> Lanes:
    return (
        mul_sub(u[2], v[1], u[1] * v[2]),
        mul_sub(u[0], v[2], u[2] * v[0]),
        mul_sub(u[1], v[0], u[0] * v[1]),
    )


@inline
def _centroid(points: Coordinates) -> tuple[float, float, float]:
    x = y = z = 0.0
    for i in range(len(points)):
        x, y, z = x + points[i, 0], y + points[i, 1], z + points[i, 2]
    return x / len(points), y / len(points), z / len(points)


@inline
def _comes_first(a: Coordinates, b: Coordinates) -> bool:
    """Whether a precedes b in lexicographic order."""
    for i in range(len(a)):
        for axis in range(3):
            if a[i, axis] != b[i, axis]:
                return bool(a[i, axis] < b[i, axis])
    return False
