"""Least-squares superposition by unit quaternions (Horn 1987), which never gives a reflection.

The fit needs only 16 sums over the matched points, called their *moments*: the sums of each set's
coordinates (``SUM_A``, ``SUM_B``), of the nine products ``a[p] * b[q]`` (``PRODUCTS + 3 * p + q``),
and of all squared coordinates (``SQUARES``). The moments of two sets of residues add up to those
of their union, so a union can be fitted without visiting its residues again.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.jit.compiler import inline, kernel

SUM_A, SUM_B, PRODUCTS, SQUARES, N_MOMENTS = 0, 3, 6, 15, 16
COUNT = N_MOMENTS
"""Where tables of moments keep the number of points, or their total weight."""


@kernel
def superpose(fixed: Coordinates, mobile: Coordinates) -> tuple[Floats, Floats, float]:
    """The rotation, translation and RMSD of the best fit ``mobile @ rotation.T + translation``."""
    moments = np.zeros(N_MOMENTS)
    for i in range(len(fixed)):
        add_point(moments, fixed, mobile, i, 1.0)
    rotation, translation = np.empty((3, 3)), np.empty(3)
    cost = fit_moments(moments, float(len(fixed)), rotation, translation)
    return rotation, translation, math.sqrt(cost / len(fixed))


@inline
def add_point(moments: Floats, a: Coordinates, b: Coordinates, i: int, weight: float) -> None:
    """Add the matched points ``a[i]`` and ``b[i]`` to ``moments``."""
    for p in range(3):
        moments[SUM_A + p] += weight * a[i, p]
        moments[SUM_B + p] += weight * b[i, p]
        moments[SQUARES] += weight * (a[i, p] * a[i, p] + b[i, p] * b[i, p])
        for q in range(3):
            moments[PRODUCTS + 3 * p + q] += weight * a[i, p] * b[i, q]


@kernel
def fit_moments(moments: Floats, count: float, rotation: Floats, translation: Floats) -> float:
    """Fill in the transform that superposes b on a, and return the residual sum of squares.

    ``count`` is the number of points, or their total weight.
    """
    m = rotation  # Holds the covariance until the rotation replaces it.
    sum_of_squares = moments[SQUARES]
    for p in range(3):
        sum_of_squares -= (moments[SUM_A + p] ** 2 + moments[SUM_B + p] ** 2) / count
        for q in range(3):
            mean_product = moments[SUM_A + p] * moments[SUM_B + q] / count
            m[q, p] = moments[PRODUCTS + 3 * p + q] - mean_product
    eigenvalue, w, x, y, z = _best_quaternion(m)
    m[0, 0], m[0, 1], m[0, 2] = 1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)
    m[1, 0], m[1, 1], m[1, 2] = 2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)
    m[2, 0], m[2, 1], m[2, 2] = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
    for p in range(3):
        translation[p] = moments[SUM_A + p] / count
        for q in range(3):
            translation[p] -= rotation[p, q] * moments[SUM_B + q] / count
    return float(max(sum_of_squares - 2 * eigenvalue, 0.0))


@kernel
def _best_quaternion(m: Floats) -> tuple[float, float, float, float, float]:
    """The largest eigenvalue of Horn's matrix for the covariance ``m``, and its eigenvector.

    Jacobi rotations stay accurate when eigenvalues coincide, as they do for collinear points.
    """
    work = np.zeros((8, 4))  # Horn's matrix above, its eigenvectors below.
    trace = m[0, 0] + m[1, 1] + m[2, 2]
    work[0, 0], work[4, 0], size = trace, 1.0, 0.0
    for p in range(3):
        q, r = (p + 1) % 3, (p + 2) % 3
        work[0, p + 1] = work[p + 1, 0] = m[q, r] - m[r, q]
        work[p + 1, q + 1] = work[q + 1, p + 1] = m[p, q] + m[q, p]
        work[p + 1, p + 1], work[p + 5, p + 1] = 2 * m[p, p] - trace, 1.0
        size += abs(m[p, 0]) + abs(m[p, 1]) + abs(m[p, 2])
    for _ in range(30):
        rotated = False
        for p in range(3):
            for q in range(p + 1, 4):
                if abs(work[p, q]) > 1e-15 * size:
                    _jacobi_rotate(work, p, q)
                    rotated = True
        if not rotated:
            break
    best = 0
    for p in range(1, 4):
        if work[p, p] > work[best, best]:
            best = p
    return work[best, best], work[4, best], work[5, best], work[6, best], work[7, best]


@inline
def _jacobi_rotate(work: Floats, p: int, q: int) -> None:
    gap, off = work[q, q] - work[p, p], 2 * work[p, q]
    tangent = off / (gap + math.copysign(math.sqrt(gap * gap + off * off), gap))
    cos = 1 / math.sqrt(1 + tangent * tangent)
    sin = tangent * cos
    for i in range(8):
        work[i, p], work[i, q] = (
            cos * work[i, p] - sin * work[i, q],
            sin * work[i, p] + cos * work[i, q],
        )
    for i in range(4):
        work[p, i], work[q, i] = (
            cos * work[p, i] - sin * work[q, i],
            sin * work[p, i] + cos * work[q, i],
        )
