"""How far apart rigid bodies move, and what shape they have, from their moments alone.

Moments are sums over both conformations, so no result depends on which chain is named first.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rigid_fits import (
    OBSERVED,
    BodyFits,
    MatchedResidues,
    empty_fits,
    fit_bodies,
)
from hingescreen.geometry.rmsdh.segments import costs_from
from hingescreen.geometry.simd.lanes import WIDTH, store
from hingescreen.geometry.superposition import (
    COUNT,
    N_MOMENTS,
    PRODUCTS,
    SQUARES,
    SUM_A,
    SUM_B,
)
from hingescreen.jit.compiler import inline, kernel

ALONE = -1
"""In place of a body: the row of ``union_costs`` that has each body's own cost."""

_MEDIAN_STEP, _MEDIAN_BINS = 0.02, 250


@kernel
def residues_of(prefix: Floats, n: int) -> MatchedResidues:
    """The centred residues of a pair, from its table of prefix moments."""
    moments, points = np.empty((n, N_MOMENTS)), np.zeros((OBSERVED + 1, n + WIDTH))
    for row in range(N_MOMENTS):
        for i in range(n):
            moments[i, row] = prefix[row, i + 1] - prefix[row, i]
    for row in range(OBSERVED + 1):
        for i in range(n):
            points[row, i] = 1.0 if row == OBSERVED else moments[i, row]
    return MatchedResidues(moments, points)


@kernel
def fitted_bodies(
    residues: MatchedResidues, labels: Integers, weights: Floats, count: int
) -> BodyFits:
    """The fits of the residues labelled 0 to ``count - 1``."""
    fits = empty_fits(count, len(labels))
    fit_bodies(residues, labels, weights, fits)
    return fits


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
    """The RMS distance in Å by which one body moves against another.

    It is the excess cost of fitting them as one body, divided by their reduced weight.
    """
    excess = max(costs[p, q] - costs[ALONE, p] - costs[ALONE, q], 0.0)
    return math.sqrt(excess * (1 / moments[p, COUNT] + 1 / moments[q, COUNT]))


@kernel
def union_table(moments: Floats) -> Floats:
    """The bodies' moments as the columns of a prefix table, which ``union_costs`` takes."""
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
def lever_arm(moments: Floats, p: int, q: int) -> float:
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
    """The angle in degrees by which one body rotates against another."""
    trace = 0.0
    for i in range(3):
        for j in range(3):
            trace += rotations[p, i, j] * rotations[q, i, j]
    return math.degrees(math.acos(min(max((trace - 1) / 2, -1.0), 1.0)))
