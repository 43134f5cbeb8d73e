"""Least-squares superpositions of subunits and groups of subunits, from their moments.

A row of moments is the 16 sums that ``geometry.superposition`` fits from, followed by the number of
points. The row of a union is the sum of its parts' rows, so any group of subunits is superposed in
constant time, without touching a coordinate.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.superposition import (
    N_MOMENTS,
    PRODUCTS,
    SQUARES,
    SUM_A,
    SUM_B,
    add_point,
    fit_moments,
)
from hingescreen.jit.compiler import kernel

COUNT, WIDTH = N_MOMENTS, N_MOMENTS + 1


class Superpositions(NamedTuple):
    """For each row of moments, the transform that best superposes b on a."""

    rotations: Floats
    translations: Floats
    costs: Floats
    """The sums of squared deviations, in Å²."""


@kernel
def moments_by_label(a: Coordinates, b: Coordinates, labels: Integers, count: int) -> Floats:
    """A row for each label from 0 to ``count - 1``. Points with a negative label are left out."""
    moments = np.zeros((count, WIDTH))
    for i in range(len(labels)):
        if labels[i] >= 0:
            add_point(moments[labels[i]], a, b, i, 1.0)
            moments[labels[i], COUNT] += 1
    return moments


@kernel
def superpose_rows(moments: Floats) -> Superpositions:
    """The best superposition for each row of moments."""
    count = len(moments)
    fits = Superpositions(np.empty((count, 3, 3)), np.empty((count, 3)), np.empty(count))
    for row in range(count):
        fits.costs[row] = fit_moments(
            moments[row], moments[row, COUNT], fits.rotations[row], fits.translations[row]
        )
    return fits


def cross_moments(a: Floats, b: Floats) -> Floats:
    """The moments of every chain of ``a`` with every chain of ``b``, over their common residues.

    Both have shape (chains, residues, 3), with NaN for missing residues. Returns shape
    (len(a), len(b), WIDTH).
    """
    # With a point as (1, x, y, z, x² + y² + z²), and a missing one as zeros, one matrix product
    # gives every sum.
    terms_a, terms_b = _terms(a), _terms(b)
    sums = np.tensordot(terms_a, terms_b, (1, 1)).transpose(0, 2, 1, 3)
    moments = np.empty((len(a), len(b), WIDTH))
    moments[..., SUM_A : SUM_A + 3] = sums[..., 1:4, 0]
    moments[..., SUM_B : SUM_B + 3] = sums[..., 0, 1:4]
    moments[..., PRODUCTS : PRODUCTS + 9] = sums[..., 1:4, 1:4].reshape(len(a), len(b), 9)
    moments[..., SQUARES] = sums[..., 4, 0] + sums[..., 0, 4]
    moments[..., COUNT] = sums[..., 0, 0]
    return moments


def costs_under(moments: Floats, rotation: Floats, translation: Floats) -> Floats:
    """Each row's sum of squared deviations under a given transform of b, without refitting."""
    factors = np.empty(WIDTH)
    factors[SUM_A : SUM_A + 3] = -2 * translation
    factors[SUM_B : SUM_B + 3] = 2 * translation @ rotation
    factors[PRODUCTS : PRODUCTS + 9] = -2 * rotation.ravel()
    factors[SQUARES], factors[COUNT] = 1.0, translation @ translation
    return moments @ factors


def relative_motions(
    moments: Floats, fits: Superpositions, p: Integers, q: Integers
) -> tuple[Floats, Floats]:
    """The rotation in degrees, and the displacement in Å, of body ``p[i]`` relative to ``q[i]``.

    The displacement is the root of (cost of fitting both together - costs of fitting each alone)
    × (1/n_p + 1/n_q), as in Ward's linkage. For a pure translation it is the distance moved.
    """
    traces = np.einsum("nij,nij->n", fits.rotations[p], fits.rotations[q])
    excess = superpose_rows(moments[p] + moments[q]).costs - fits.costs[p] - fits.costs[q]
    squares = np.maximum(excess, 0) * (1 / moments[p, COUNT] + 1 / moments[q, COUNT])
    return np.degrees(np.arccos(np.clip((traces - 1) / 2, -1, 1))), np.sqrt(squares)


def _terms(points: Floats) -> Floats:
    terms = np.empty((*points.shape[:2], 5))
    terms[..., 0], terms[..., 1:4] = 1.0, points
    terms[..., 4] = np.einsum("cij,cij->ci", points, points)
    terms[np.isnan(points[..., 0])] = 0.0
    return terms
