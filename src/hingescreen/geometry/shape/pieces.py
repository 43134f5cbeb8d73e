"""Superposing one chain on another along an alignment, whole or as a few rigid domains."""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.motion.bodies import fit_bodies, residues_of, robust_weights
from hingescreen.geometry.motion.domains import find_domains
from hingescreen.geometry.motion.published import fragment_labels
from hingescreen.geometry.rmsdh.programme import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments

LEAST_MATCHED = 12

_NOISE, _SCALE = 1.0, 3.0
_RESIDUES_A_CUT, _MOST_CUTS = 40, 5
_MIN_ANGLE, _MIN_SIZE = 15.0, 30
_RIGID_ROUNDS = 4


@kernel
def matched_points(
    a: Coordinates, b: Coordinates, partner: Integers
) -> tuple[Coordinates, Coordinates]:
    first, second, n = np.empty((len(a), 3)), np.empty((len(a), 3)), 0
    for i in range(len(a)):
        if partner[i] >= 0:
            for axis in range(3):
                first[n, axis], second[n, axis] = a[i, axis], b[partner[i], axis]
            n += 1
    return first[:n], second[:n]


@kernel
def find_pieces(first: Coordinates, second: Coordinates) -> tuple[Integers, Floats, int]:
    """The domain and the weight of each matched residue, from RMSDh(k), and how many domains."""
    n, prefix = len(first), prefix_moments(first, second)
    k = min(1 + n // _RESIDUES_A_CUT, _MOST_CUTS)
    _, cuts, _ = best_cuts(prefix, n, k, True)
    residues, labels = residues_of(prefix, n), fragment_labels(cuts[k], n)
    bodies = fit_bodies(residues, labels, np.ones(n), k + 1)
    labels, bodies = find_domains(residues, labels, bodies, _NOISE, _SCALE, _MIN_ANGLE, _MIN_SIZE)
    return labels, robust_weights(bodies.squares, labels, _SCALE), len(bodies.moments)


@kernel
def bend_onto(
    a: Coordinates,
    partner: Integers,
    first: Coordinates,
    second: Coordinates,
    labels: Integers,
    weights: Floats,
    count: int,
) -> Coordinates:
    """All of a, with each domain laid on b. Unmatched residues go with the matched one before."""
    moments, totals = np.zeros((count, N_MOMENTS)), np.full(count, 1e-9)
    for i in range(len(first)):
        add_point(moments[labels[i]], second, first, i, weights[i])
        totals[labels[i]] += weights[i]
    rotations, translations = np.empty((count, 3, 3)), np.empty((count, 3))
    for domain in range(count):
        fit_moments(moments[domain], totals[domain], rotations[domain], translations[domain])
    moved, matched = np.empty((len(a), 3)), 0
    for i in range(len(a)):
        matched += partner[i] >= 0
        domain = labels[max(matched - 1, 0)]
        for p in range(3):
            moved[i, p] = translations[domain, p]
            for q in range(3):
                moved[i, p] += rotations[domain, p, q] * a[i, q]
    return moved


@kernel
def tm_scores(
    first: Coordinates, second: Coordinates, labels: Integers, count: int, length: int
) -> tuple[float, float]:
    """TM-scores (Zhang and Skolnick 2004) by ``length``: as one body, and with each domain free.

    The one body starts from each domain in turn, and is reweighted towards its best score.
    """
    n, d0 = len(first), max(1.24 * max(length - 15, 0) ** (1 / 3) - 1.8, 0.5)
    everyone, one_body, weights = np.arange(n), np.zeros(n, np.int64), np.empty(n)
    rigid = flexible = 0.0
    for start in range(count + 1):
        bodies, how_many = (labels, count) if start == count else (one_body, 1)
        for i in range(n):
            weights[i] = start == count or labels[i] == start
        for step in range(_RIGID_ROUNDS):
            moved, total = bend_onto(first, everyone, first, second, bodies, weights, how_many), 0.0
            for i in range(n):
                square = square_apart(moved, i, second, i)
                total += 1 / (1 + square / d0**2)
                weights[i] = 1 / (1 + square / max(d0, _SCALE / (step + 1)) ** 2) ** 2
            flexible = max(flexible, total / length)
            rigid = flexible if how_many == 1 else rigid
        if count == 1:
            break
    return rigid, flexible


@inline
def square_apart(a: Coordinates, i: int, b: Coordinates, j: int) -> float:
    return float((a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2)
