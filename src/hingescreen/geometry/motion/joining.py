"""Which rigid bodies move together: those that are not further apart than noise could take them."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.motion.bodies import (
    ALONE,
    STRAY,
    Bodies,
    angle_between,
    reach,
    separation,
    union_costs,
    union_table,
)
from hingescreen.geometry.motion.records import NO_DOMAIN, Tolerances
from hingescreen.geometry.motion.uncertainty import USUAL_CORRELATION, drift, least_separation
from hingescreen.geometry.rmsdh.segments import COUNT

# The constants were chosen on the tuning half of validation.hinge_calls.
_SMALLEST_SEED = 5.0
_APART, _NOISY = 1.4, 0.4
"""Bodies must be this many scales apart, or that much less as the noise is under this in Å."""
_SHEAR = 3.0
"""A slide of this many scales counts, whatever ``min_angle`` is."""
_WELL_HELD, _WOBBLE = 50.0, 0.3
"""A body lighter than this must move further, by this power of the ratio."""
_STRAIN, _MOST_STRAIN = 0.4, 2.5
"""A motion under this share of the pair's largest is that one's strain, up to this many Å."""


@kernel
def join_bodies(bodies: Bodies, labels: Integers, tolerances: Tolerances, seeds: bool) -> Integers:
    """For each body, the one it becomes part of. The closest two are joined first.

    ``seeds`` are fragments that have yet to gather their residues, so only noise joins them.
    """
    target, count = _without_scraps(bodies.moments), len(bodies.moments)
    if count == 1:
        return target
    moments, table = bodies.moments.copy(), union_table(bodies.moments)
    costs = np.empty((count + 1, table.shape[1]))
    for body in range(ALONE, count):
        union_costs(table, body, costs)
    sizes, strays = np.zeros(count), np.zeros(count)
    for i, body in enumerate(labels):
        sizes[body] += 1
        strays[body] += bodies.squares[body, i] > (STRAY * tolerances.scale) ** 2
    floor = _APART * tolerances.scale * min(tolerances.noise / _NOISY, 1.0)
    for _ in range(count - 1):
        strain = 0.0 if seeds else _strain(moments, costs, target, tolerances.min_size)
        closest, keep, drop = np.inf, -1, -1
        for p in range(count):
            for q in range(p if target[p] == p else 0):
                apart = separation(moments, costs, p, q) if target[q] == q else np.inf
                if not apart < closest:
                    continue
                drift_p = drift(moments[p, COUNT], costs[ALONE, p], USUAL_CORRELATION)
                drift_q = drift(moments[q, COUNT], costs[ALONE, q], USUAL_CORRELATION)
                # A small body, or one with many stray residues, is easily a few loops in step.
                doubt = max(_WELL_HELD / min(moments[p, COUNT], moments[q, COUNT]), 1) ** _WOBBLE
                doubt *= 1 + max(strays[p] / max(sizes[p], 1), strays[q] / max(sizes[q], 1))
                needed = least_separation(drift_p, drift_q, 1.0 if seeds else doubt)
                if apart < max(needed, floor, strain) or not (
                    seeds or _passes_min_angle(bodies, p, q, apart, tolerances)
                ):
                    closest = apart
                    keep, drop = (p, q) if moments[p, COUNT] > moments[q, COUNT] else (q, p)
        if keep < 0:
            break
        _merge(moments, table, costs, keep, drop)
        sizes[keep], strays[keep] = sizes[keep] + sizes[drop], strays[keep] + strays[drop]
        for body in range(count):
            target[body] = keep if target[body] == drop else target[body]
    return target


@kernel
def relabel(labels: Integers, target: Integers) -> int:
    """Move residues to their bodies' targets, and number those from 0. Returns how many."""
    numbers, count = np.full(len(target), NO_DOMAIN), 0
    for body in range(len(target)):
        if target[body] == body:
            numbers[body], count = count, count + 1
    for i in range(len(labels)):
        if labels[i] >= 0:
            labels[i] = numbers[target[labels[i]]] if target[labels[i]] >= 0 else NO_DOMAIN
    return count


@kernel
def _without_scraps(moments: Floats) -> Integers:
    """Each body as its own target, but for those too light to have a motion of their own."""
    target, heaviest = np.empty(len(moments), np.int64), 0
    for body in range(len(moments)):
        target[body] = body if moments[body, COUNT] >= _SMALLEST_SEED else NO_DOMAIN
        if moments[body, COUNT] > moments[heaviest, COUNT]:
            heaviest = body
    target[heaviest] = heaviest
    return target


@kernel
def _merge(moments: Floats, table: Floats, costs: Floats, keep: int, drop: int) -> None:
    for column in range(moments.shape[1]):
        moments[keep, column] += moments[drop, column]
        table[column, keep] = moments[keep, column]
    costs[ALONE, keep] = costs[keep, drop]
    union_costs(table, keep, costs)
    for body in range(len(moments)):
        costs[body, keep] = costs[keep, body]


@inline
def _strain(moments: Floats, costs: Floats, target: Integers, min_size: int) -> float:
    """How far in Å the pair's largest motion may be expected to deform its domains."""
    largest = 0.0
    for p in range(len(target)):
        for q in range(p if target[p] == p else 0):
            if target[q] == q and min(moments[p, COUNT], moments[q, COUNT]) >= min_size:
                largest = max(largest, separation(moments, costs, p, q))
    return min(_STRAIN * largest, _MOST_STRAIN)


@inline
def _passes_min_angle(bodies: Bodies, p: int, q: int, apart: float, tolerances: Tolerances) -> bool:
    """Whether two bodies turn by ``min_angle``, or else slide far."""
    angle = angle_between(bodies.rotations, p, q)
    by_turning = math.radians(angle) * reach(bodies.moments, p, q)
    return angle >= tolerances.min_angle or apart >= max(_SHEAR * tolerances.scale, by_turning)
