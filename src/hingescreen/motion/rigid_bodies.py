"""Sets of residues fitted as rigid bodies, with weights that let stray residues go.

All of it works from the prefix table, so it cannot depend on which chain is named first.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.segments import COUNT, costs_from
from hingescreen.geometry.simd.lanes import WIDTH, load, mul_add, store
from hingescreen.geometry.superposition import (
    N_MOMENTS,
    PRODUCTS,
    SQUARES,
    SUM_A,
    SUM_B,
    fit_moments,
)
from hingescreen.jit.compiler import inline, kernel

STRAY = 2.0
"""A residue that deviates by more than this many scales does not move with its body."""
ALONE = -1
"""In place of a body: the row of ``union_costs`` that has each body's own cost."""

_MEDIAN_STEP, _MEDIAN_BINS = 0.02, 250


class Residues(NamedTuple):
    terms: Floats
    """Each residue's own moments, shape (n, 16)."""
    points: Floats
    """The six centred coordinates as rows, with spare columns."""


class Bodies(NamedTuple):
    moments: Floats
    """A row a body: its weighted moments, then its total weight."""
    rotations: Floats
    squares: Floats
    """``squares[body, i]``: the squared deviation of residue i if it moved with that body."""


@kernel
def residues_of(prefix: Floats, n: int) -> Residues:
    terms, points = np.empty((n, N_MOMENTS)), np.zeros((6, n + WIDTH))
    for row in range(N_MOMENTS):
        for i in range(n):
            terms[i, row] = prefix[row, i + 1] - prefix[row, i]
    for row in range(6):
        for i in range(n):
            points[row, i] = terms[i, row]
    return Residues(terms, points)


@kernel
def fit_bodies(residues: Residues, labels: Integers, weights: Floats, count: int) -> Bodies:
    """Fit the residues labelled 0 to ``count - 1``. Negative labels belong to no body."""
    moments = np.zeros((count, N_MOMENTS + 1))
    for i in range(len(labels)):
        body = labels[i]
        if body >= 0:
            for at in range(0, N_MOMENTS, WIDTH):
                term = load(residues.terms, i, at)
                store(moments, body, at, mul_add(weights[i], term, load(moments, body, at)))
            moments[body, COUNT] += weights[i]
    rotations, translation = np.empty((count, 3, 3)), np.empty(3)
    squares = np.empty((count, residues.points.shape[1]))
    for body in range(count):
        fit_moments(moments[body], max(moments[body, COUNT], 1e-9), rotations[body], translation)
        _deviate(residues.points, rotations[body], translation, squares, body)
    return Bodies(moments, rotations, squares)


@kernel
def robust_weights(squares: Floats, labels: Integers, scale: float) -> Floats:
    """Geman and McClure's weights: a residue that deviates by ``scale`` counts a quarter."""
    weights = np.zeros(len(labels))
    for i in range(len(labels)):
        if labels[i] >= 0:
            weights[i] = (scale**2 / (scale**2 + squares[labels[i], i])) ** 2
    return weights


@kernel
def median_deviation(squares: Floats, labels: Integers) -> float:
    """The median deviation of residues from their own bodies, rounded up to 0.02 Å."""
    counts, total = np.zeros(_MEDIAN_BINS, np.int64), 0
    for i in range(len(labels)):
        if labels[i] >= 0:
            counts[int(min(math.sqrt(squares[labels[i], i]) / _MEDIAN_STEP, _MEDIAN_BINS - 1))] += 1
            total += 1
    below = step = 0
    while 2 * below < total:
        below, step = below + counts[step], step + 1
    return step * _MEDIAN_STEP


@kernel
def separations(moments: Floats) -> Floats:
    """The ``separation`` of each two bodies."""
    count, table = len(moments), union_table(moments)
    costs, apart = np.empty((count + 1, table.shape[1])), np.zeros((count, count))
    for p in range(ALONE, count if count > 1 else ALONE):
        union_costs(table, p, costs)
        for q in range(p):
            apart[p, q] = apart[q, p] = separation(moments, costs, p, q)
    return apart


@inline
def separation(moments: Floats, costs: Floats, p: int, q: int) -> float:
    """The RMS distance in Å that one body moves against another, at the least.

    That is what a joint fit costs over their own fits, for each unit of their reduced weight.
    """
    excess = max(costs[p, q] - costs[ALONE, p] - costs[ALONE, q], 0.0)
    return math.sqrt(excess * (1 / moments[p, COUNT] + 1 / moments[q, COUNT]))


@kernel
def union_table(moments: Floats) -> Floats:
    """Bodies as the columns of a prefix table, with spare columns for ``union_costs``."""
    table = np.zeros((N_MOMENTS + 1, len(moments) + WIDTH + 2))
    for body in range(len(moments) + WIDTH):
        for row in range(N_MOMENTS + 1):
            table[row, body] = moments[body if body < len(moments) else 0, row]
    for body in range(len(moments)):
        table[SQUARES, -1] += moments[body, SQUARES]  # What ``rounding_error`` reads.
    return table


@kernel
def union_costs(table: Floats, body: int, costs: Floats) -> None:
    """Fill ``costs[body]`` with the cost of fitting ``body`` and each other one as a whole."""
    # The "segment" from minus one body to another is their union.
    anchor = table.shape[1] - 2
    for row in range(N_MOMENTS + 1):
        table[row, anchor] = 0.0 if body == ALONE else -table[row, body]
    for first in range(0, anchor - WIDTH, WIDTH):
        store(costs, body % len(costs), first, costs_from(table, anchor, first))


@inline
def reach(moments: Floats, p: int, q: int) -> float:
    """The distance in Å between two bodies' centres, plus both radii of gyration."""
    weight_p, weight_q = max(moments[p, COUNT], 1e-9), max(moments[q, COUNT], 1e-9)
    between, own_p, own_q = 0.0, moments[p, SQUARES] / weight_p, moments[q, SQUARES] / weight_q
    for column in range(SUM_A, SUM_B + 3):
        centre_p, centre_q = moments[p, column] / weight_p, moments[q, column] / weight_q
        between += (centre_p - centre_q) ** 2
        own_p, own_q = own_p - centre_p**2, own_q - centre_q**2
    # Each sum is over both conformations.
    return math.sqrt(between / 2) + math.sqrt(abs(own_p) / 2) + math.sqrt(abs(own_q) / 2)


@inline
def thickness(moments: Floats, body: int) -> float:
    """About the RMS distance of a rigid body's residues from its long axis. A helix has 2.3 Å."""
    own, norm = moments[body], 0.0
    weight = max(own[COUNT], 1e-9)
    spread = own[SQUARES] / weight
    for p in range(3):
        spread -= (own[SUM_A + p] ** 2 + own[SUM_B + p] ** 2) / weight**2
        for q in range(3):
            norm += (
                own[PRODUCTS + 3 * p + q] / weight - own[SUM_A + p] * own[SUM_B + q] / weight**2
            ) ** 2
    return math.sqrt(max(spread / 2 - math.sqrt(norm), 0.0))


@inline
def angle_between(rotations: Floats, p: int, q: int) -> float:
    """The angle in degrees by which one body turns against another."""
    trace = 0.0
    for i in range(3):
        for j in range(3):
            trace += rotations[p, i, j] * rotations[q, i, j]
    return math.degrees(math.acos(min(max((trace - 1) / 2, -1.0), 1.0)))


@inline
def _deviate(points: Floats, turn: Floats, shift: Floats, squares: Floats, body: int) -> None:
    for at in range(0, points.shape[1] - WIDTH, WIDTH):
        x, y, z = load(points, SUM_B, at), load(points, SUM_B + 1, at), load(points, SUM_B + 2, at)
        total = x - x
        for p in range(3):
            off = shift[p] - load(points, SUM_A + p, at)
            off = mul_add(turn[p, 0], x, mul_add(turn[p, 1], y, mul_add(turn[p, 2], z, off)))
            total = mul_add(off, off, total)
        store(squares, body, at, total)
