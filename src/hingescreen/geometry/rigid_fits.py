"""Robust superposition of several rigid bodies, and assignment of residues to them.

These are the two steps that alternate wherever a chain is described as a few rigid bodies.
``fit_bodies`` with ``robust_weights`` is one round of iteratively reweighted least squares under
the Geman-McClure loss, so that outliers such as a moving loop hardly affect a body's fit.
``assign_residues`` then labels the chain by the Viterbi algorithm, with a penalty for boundaries.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.simd.lanes import WIDTH, load, mul_add, store
from hingescreen.geometry.superposition import (
    COUNT,
    N_MOMENTS,
    SUM_A,
    SUM_B,
    add_point,
    fit_moments,
)
from hingescreen.jit.compiler import inline, kernel

OBSERVED = 6
"""The row of ``MatchedResidues.points`` that is 1 where both conformations have the residue."""


class MatchedResidues(NamedTuple):
    """The n matched residues of two conformations, laid out for repeated fitting."""

    moments: Floats
    """Each residue's own moments, shape (n, 16)."""
    points: Floats
    """The fixed x, y and z, the mobile x, y and z, and ``OBSERVED``: shape (7, n + WIDTH)."""


class BodyFits(NamedTuple):
    """``mobile @ rotations[body].T + translations[body]`` superposes a body on the fixed one."""

    moments: Floats
    """Each body's weighted moments and total weight, shape (bodies, 17)."""
    rotations: Floats
    translations: Floats
    squares: Floats
    """``squares[body, i]``: residue i's squared deviation under that transform, or 0 if missing."""


@kernel
def matched_residues(fixed: Coordinates, mobile: Coordinates) -> MatchedResidues:
    """A residue that is NaN in either conformation is missing, and takes no part in any fit."""
    n = len(fixed)
    moments, points = np.zeros((n, N_MOMENTS)), np.zeros((OBSERVED + 1, n + WIDTH))
    for i in range(n):
        if not math.isnan(fixed[i, 0] + mobile[i, 0]):
            add_point(moments[i], fixed, mobile, i, 1.0)
            points[OBSERVED, i] = 1.0
            for axis in range(3):
                points[SUM_A + axis, i], points[SUM_B + axis, i] = fixed[i, axis], mobile[i, axis]
    return MatchedResidues(moments, points)


@kernel
def empty_fits(n_bodies: int, n: int) -> BodyFits:
    """Arrays for ``fit_bodies`` to fill."""
    return BodyFits(
        np.empty((n_bodies, N_MOMENTS + 1)),
        np.empty((n_bodies, 3, 3)),
        np.empty((n_bodies, 3)),
        np.empty((n_bodies, n + WIDTH)),
    )


@kernel
def fit_bodies(
    residues: MatchedResidues, labels: Integers, weights: Floats, fits: BodyFits
) -> None:
    """Fill ``fits`` with the weighted least-squares fit of each body.

    ``labels`` gives each residue's body, from 0. A residue with a negative label is in none.
    """
    moments = fits.moments
    for body in range(len(moments)):
        for column in range(N_MOMENTS + 1):
            moments[body, column] = 0.0
    for i in range(len(labels)):
        body = labels[i]
        if body >= 0:
            for at in range(0, N_MOMENTS, WIDTH):
                term = load(residues.moments, i, at)
                store(moments, body, at, mul_add(weights[i], term, load(moments, body, at)))
            moments[body, COUNT] += weights[i] * residues.points[OBSERVED, i]
    for body in range(len(moments)):
        rotation, translation = fits.rotations[body], fits.translations[body]
        fit_moments(moments[body], max(moments[body, COUNT], 1e-9), rotation, translation)
        _fill_squares(residues.points, rotation, translation, fits.squares, body)


@kernel
def robust_weights(squares: Floats, labels: Integers, scale: float, weights: Floats) -> None:
    """Fill in Geman-McClure weights, by which a deviation of ``scale`` Å counts a quarter."""
    for i in range(len(labels)):
        weights[i] = 0.0
        if labels[i] >= 0:
            weights[i] = (scale**2 / (scale**2 + squares[labels[i], i])) ** 2


@kernel
def assign_residues(costs: Floats, boundary_penalty: float, labels: Integers) -> float:
    """Fill in the labels that minimise the sum of ``costs[label, i]`` and of boundary penalties.

    Returns that sum. Among equal sums, a residue keeps the label of the residue after it.
    """
    n_bodies, n = len(costs), len(labels)
    totals, best_body = np.zeros(n_bodies), np.zeros(n, np.int64)
    starts_here, lowest = np.empty((n, n_bodies), np.bool_), 0.0
    for i in range(n):
        after_boundary, lowest = lowest + boundary_penalty, np.inf
        for body in range(n_bodies):
            starts_here[i, body] = totals[body] > after_boundary
            totals[body] = min(totals[body], after_boundary) + costs[body, i]
            if totals[body] < lowest:
                lowest, best_body[i] = totals[body], body
    body = best_body[n - 1]
    for i in range(n - 1, -1, -1):
        labels[i] = body
        if starts_here[i, body]:
            body = best_body[i - 1]
    return lowest


@inline
def _fill_squares(
    points: Floats, rotation: Floats, translation: Floats, squares: Floats, body: int
) -> None:
    for at in range(0, points.shape[1] - WIDTH, WIDTH):
        x, y, z = load(points, SUM_B, at), load(points, SUM_B + 1, at), load(points, SUM_B + 2, at)
        total = x - x
        for p in range(3):
            offset = mul_add(rotation[p, 2], z, translation[p] - load(points, SUM_A + p, at))
            offset = mul_add(rotation[p, 0], x, mul_add(rotation[p, 1], y, offset))
            total = mul_add(offset, offset, total)
        store(squares, body, at, total * load(points, OBSERVED, at))
