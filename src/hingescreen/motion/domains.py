"""Finding the rigid domains of a pair, starting from the fragments of its best fit.

Fragments that move together are joined, every residue is given to the body that carries it best,
and bodies too small to be domains are dissolved. This repeats until nothing changes.

Which rigid bodies move together: those that are not further apart than noise could take them.

Exactly where one domain gives way to the next.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.segments import COUNT
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.records import NO_DOMAIN, Tolerances
from hingescreen.motion.rigid_bodies import (
    ALONE,
    STRAY,
    Bodies,
    Residues,
    angle_between,
    fit_bodies,
    reach,
    robust_weights,
    separation,
    thickness,
    union_costs,
    union_table,
)
from hingescreen.motion.screw_axes import USUAL_CORRELATION, drift, least_separation

# The constants were chosen on the tuning half of validation.hinge_calls.
_SWITCH = 3.0
"""The price of a boundary, in residues that fit no body."""
_ROD, _ROD_SIZE = 3.2, 3
"""A body thinner than this in Å must be three times as large as others to be a domain."""
_UNBROKEN = 0.7
"""A domain has one run of at least this share of the least size."""
_ROUNDS = 16


@kernel
def rigid_domains(
    residues: Residues, labels: Integers, bodies: Bodies, tolerances: Tolerances
) -> tuple[Integers, Bodies]:
    """Relabel fitted fragments as domains. Every residue gets a label."""
    scale, reseeded = tolerances.scale, False
    weights = robust_weights(bodies.squares, labels, scale)
    for step in range(_ROUNDS):
        bodies = fit_bodies(residues, labels, weights, len(bodies.moments))
        weights = robust_weights(bodies.squares, labels, scale)
        before = len(bodies.moments)
        count = relabel(labels, join_bodies(bodies, labels, tolerances, step == 0))
        if step and count == before:
            count = _dissolve_smallest(bodies, labels, tolerances)
        if step > 1 and count == before:
            if not reseeded:
                count, reseeded = _seed_strays(bodies.squares, labels, weights, tolerances), True
            if count == before:
                break
        bodies = fit_bodies(residues, labels, weights, count)
        labels = _assign(bodies.squares, len(labels), scale)
        settle_boundaries(bodies.squares, labels, tolerances.noise)
        weights = robust_weights(bodies.squares, labels, scale)
    else:
        bodies = fit_bodies(residues, labels, weights, len(bodies.moments))
    return labels, bodies


@kernel
def _dissolve_smallest(bodies: Bodies, labels: Integers, tolerances: Tolerances) -> int:
    """Dissolve the smallest body that is no domain: too small, in scraps, or a lone helix."""
    scale, min_size, target = tolerances.scale, tolerances.min_size, np.arange(len(bodies.moments))
    sizes, longest, run = np.zeros_like(target), np.zeros_like(target), 0
    for i, body in enumerate(labels):
        holds = bodies.squares[body, i] < (STRAY * scale) ** 2
        run = holds + (run if i and labels[i - 1] == body else 0)
        sizes[body], longest[body] = sizes[body] + holds, max(longest[body], run)
    smallest = NO_DOMAIN
    for body in range(len(sizes)):
        needed = min_size * (_ROD_SIZE if thickness(bodies.moments, body) < _ROD else 1)
        fails = sizes[body] < needed or longest[body] < _UNBROKEN * min_size
        if fails and (smallest < 0 or sizes[body] < sizes[smallest]):
            smallest = body
    if len(sizes) > 1 and smallest >= 0:
        target[smallest] = NO_DOMAIN
    return relabel(labels, target)


@kernel
def _seed_strays(squares: Floats, labels: Integers, weights: Floats, tolerances: Tolerances) -> int:
    """Give a body to each long stretch that fits none: loops may have used up the cuts."""
    count, start, last = len(squares), 0, -len(labels)
    for i in range(len(labels) + 4):
        if i < len(labels) and squares[labels[i], i] > tolerances.scale**2:
            start, last = (start if i - last <= 3 else i), i
        elif i - last == 3 and last - start >= tolerances.min_size - 4:
            for inside in range(start, last + 1):
                labels[inside], weights[inside] = count, 1.0
            count += 1
    return count


@kernel
def _assign(squares: Floats, n: int, scale: float) -> Integers:
    """The labels with the least total misfit and price of boundaries, by Viterbi's method."""
    count, labels = len(squares), np.zeros(n, np.int64)
    if count == 1:
        return labels
    totals, leaders = np.zeros(count), np.empty(n, np.int64)
    switched, lowest = np.empty((n, count), np.bool_), 0.0
    for i in range(n):
        entry, lowest = lowest + _SWITCH, np.inf
        for body in range(count):
            switched[i, body] = totals[body] > entry
            totals[body] = min(totals[body], entry) + _misfit(squares[body, i], scale)
            if totals[body] < lowest:
                lowest, leaders[i] = totals[body], body
    body = leaders[n - 1]
    for i in range(n - 1, -1, -1):
        labels[i] = body
        if switched[i, body]:
            body = leaders[i - 1]
    return labels


@inline
def _misfit(square: float, scale: float) -> float:
    return square / (square + scale**2)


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


_REACH = 12
_PLAUSIBLE = 1.5
"""A place is plausible if its log loss is within this of the best."""


@kernel
def settle_boundaries(squares: Floats, labels: Integers, noise: float) -> None:
    """Move every boundary in ``labels`` to its best place."""
    start = 0
    while run_end(labels, start) < len(labels):
        start = settle(squares, labels, start, run_end(labels, start), noise)[0]


@kernel
def settle(
    squares: Floats, labels: Integers, start: int, end: int, noise: float
) -> tuple[int, int, int]:
    """The best cut near ``end``, and the first and last plausible ones.

    The loss is logarithmic, so even residues that fit neither side vote for the nearer one.
    """
    before, after = labels[start], labels[end]
    first, last = max(start + 1, end - _REACH), min(run_end(labels, end) - 1, end + _REACH)
    losses, best, floor = np.zeros(last - first + 1), first, max(2 * noise, 0.3) ** 2
    for cut in range(first + 1, last + 1):
        odds = (floor + squares[before, cut - 1]) / (floor + squares[after, cut - 1])
        losses[cut - first] = losses[cut - first - 1] + math.log(odds)
        if losses[cut - first] < losses[best - first]:
            best = cut
    earliest = latest = best
    for cut in range(first, last + 1):
        if losses[cut - first] < losses[best - first] + _PLAUSIBLE:
            earliest, latest = min(earliest, cut), max(latest, cut)
        labels[cut] = before if cut < best else after
    return best, earliest, latest


@inline
def run_end(labels: Integers, start: int) -> int:
    end = start
    while end < len(labels) and labels[end] == labels[start]:
        end += 1
    return end
