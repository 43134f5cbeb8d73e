"""The rigid domains of a pair, refined from the fragments of its exact RMSDh(k) fit.

Three steps repeat until nothing changes. Bodies whose relative motion is within the noise are
merged, closest first. Each residue is assigned to the body that fits it best, by the Viterbi
algorithm. Bodies that are too small to be domains are dissolved. Fits are robust, so a moving loop
does not tilt its domain.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rigid_fits import (
    BodyFits,
    MatchedResidues,
    assign_residues,
    robust_weights,
)
from hingescreen.geometry.superposition import COUNT
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.records import CALLING, NO_DOMAIN, Tolerances
from hingescreen.motion.rigid_bodies import (
    ALONE,
    angle_between,
    fitted_bodies,
    lever_arm,
    separation,
    thickness,
    union_costs,
    union_table,
)
from hingescreen.motion.screw_axes import least_separation, position_error

_MAX_ROUNDS = 16
_SEARCH_WINDOW = 12
"""A boundary's best position is sought among this many residues on either side."""


@kernel
def rigid_domains(
    residues: MatchedResidues, labels: Integers, bodies: BodyFits, tolerances: Tolerances
) -> tuple[Integers, BodyFits]:
    """Relabel fitted fragments as domains. Every residue gets a label."""
    scale, reseeded = tolerances.scale, False
    weights = np.empty(len(labels))
    robust_weights(bodies.squares, labels, scale, weights)
    for step in range(_MAX_ROUNDS):
        bodies = fitted_bodies(residues, labels, weights, len(bodies.moments))
        robust_weights(bodies.squares, labels, scale, weights)
        before = len(bodies.moments)
        count = relabel(labels, merge_bodies(bodies, labels, tolerances, step == 0))
        if step and count == before:
            count = _dissolve_smallest(bodies, labels, tolerances)
        if step > 1 and count == before:
            if not reseeded:
                count, reseeded = _seed_outliers(bodies.squares, labels, weights, tolerances), True
            if count == before:
                break
        bodies = fitted_bodies(residues, labels, weights, count)
        _assign(bodies.squares, scale, labels)
        _refine_boundaries(bodies.squares, labels, tolerances.noise)
        robust_weights(bodies.squares, labels, scale, weights)
    else:
        bodies = fitted_bodies(residues, labels, weights, len(bodies.moments))
    return labels, bodies


@kernel
def _dissolve_smallest(bodies: BodyFits, labels: Integers, tolerances: Tolerances) -> int:
    """Dissolve the smallest body that is too small, too scattered or too thin to be a domain."""
    scale, min_size, target = tolerances.scale, tolerances.min_size, np.arange(len(bodies.moments))
    sizes, longest, run = np.zeros_like(target), np.zeros_like(target), 0
    for i, body in enumerate(labels):
        is_inlier = bodies.squares[body, i] < (CALLING.outlier * scale) ** 2
        run = is_inlier + (run if i and labels[i - 1] == body else 0)
        sizes[body], longest[body] = sizes[body] + is_inlier, max(longest[body], run)
    smallest = NO_DOMAIN
    for body in range(len(sizes)):
        needed = min_size * (
            CALLING.rod_size if thickness(bodies.moments, body) < CALLING.rod_thickness else 1
        )
        fails = sizes[body] < needed or longest[body] < CALLING.min_unbroken * min_size
        if fails and (smallest < 0 or sizes[body] < sizes[smallest]):
            smallest = body
    if len(sizes) > 1 and smallest >= 0:
        target[smallest] = NO_DOMAIN
    return relabel(labels, target)


@kernel
def _seed_outliers(
    squares: Floats, labels: Integers, weights: Floats, tolerances: Tolerances
) -> int:
    """Start a new body at each long stretch of outliers, since loops may have used up the cuts."""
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
def _assign(squares: Floats, scale: float, labels: Integers) -> None:
    """Relabel the residues for the least Geman-McClure loss, with a penalty for each boundary."""
    losses = np.empty((len(squares), len(labels)))
    for body in range(len(squares)):
        for i in range(len(labels)):
            losses[body, i] = squares[body, i] / (squares[body, i] + scale**2)
    assign_residues(losses, CALLING.boundary_penalty, labels)


@kernel
def merge_bodies(
    bodies: BodyFits, labels: Integers, tolerances: Tolerances, seeds: bool
) -> Integers:
    """For each body, the one that it is merged into. The closest two are merged first.

    With ``seeds`` the bodies are still the raw fragments, and only those within the noise are
    merged.
    """
    target, count = _drop_light_bodies(bodies.moments), len(bodies.moments)
    if count == 1:
        return target
    moments, table = bodies.moments.copy(), union_table(bodies.moments)
    costs = np.empty((count + 1, table.shape[1]))
    for body in range(ALONE, count):
        union_costs(table, body, costs)
    sizes, outliers = np.zeros(count), np.zeros(count)
    for i, body in enumerate(labels):
        sizes[body] += 1
        outliers[body] += bodies.squares[body, i] > (CALLING.outlier * tolerances.scale) ** 2
    floor = (
        CALLING.min_separation * tolerances.scale * min(tolerances.noise / CALLING.full_noise, 1.0)
    )
    for _ in range(count - 1):
        strain = 0.0 if seeds else _strain(moments, costs, target, tolerances.min_size)
        closest, keep, drop = np.inf, -1, -1
        for p in range(count):
            for q in range(p if target[p] == p else 0):
                apart = separation(moments, costs, p, q) if target[q] == q else np.inf
                if not apart < closest:
                    continue
                error_p = position_error(
                    moments[p, COUNT], costs[ALONE, p], CALLING.usual_correlation
                )
                error_q = position_error(
                    moments[q, COUNT], costs[ALONE, q], CALLING.usual_correlation
                )
                # A small body, or one with many outliers, may be just loops that move together.
                margin = (
                    max(CALLING.stable_weight / min(moments[p, COUNT], moments[q, COUNT]), 1)
                    ** CALLING.small_body_power
                )
                margin *= 1 + max(outliers[p] / max(sizes[p], 1), outliers[q] / max(sizes[q], 1))
                needed = least_separation(error_p, error_q, 1.0 if seeds else margin)
                if apart < max(needed, floor, strain) or not (
                    seeds or _passes_min_angle(bodies, p, q, apart, tolerances)
                ):
                    closest = apart
                    keep, drop = (p, q) if moments[p, COUNT] > moments[q, COUNT] else (q, p)
        if keep < 0:
            break
        _merge(moments, table, costs, keep, drop)
        sizes[keep], outliers[keep] = sizes[keep] + sizes[drop], outliers[keep] + outliers[drop]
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
def _drop_light_bodies(moments: Floats) -> Integers:
    """Each body as its own target, or ``NO_DOMAIN`` if it is too light to have a motion."""
    target, heaviest = np.empty(len(moments), np.int64), 0
    for body in range(len(moments)):
        target[body] = body if moments[body, COUNT] >= CALLING.min_weight else NO_DOMAIN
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
    return min(CALLING.strain_share * largest, CALLING.max_strain)


@inline
def _passes_min_angle(
    bodies: BodyFits, p: int, q: int, apart: float, tolerances: Tolerances
) -> bool:
    """Whether two bodies rotate by ``min_angle``, or else translate far."""
    angle = angle_between(bodies.rotations, p, q)
    by_rotation = math.radians(angle) * lever_arm(bodies.moments, p, q)
    return angle >= tolerances.min_angle or apart >= max(
        CALLING.translation * tolerances.scale, by_rotation
    )


@kernel
def _refine_boundaries(squares: Floats, labels: Integers, noise: float) -> None:
    """Move every boundary in ``labels`` to its best position."""
    start = 0
    while run_end(labels, start) < len(labels):
        start = refine_boundary(squares, labels, start, run_end(labels, start), noise)[0]


@kernel
def refine_boundary(
    squares: Floats, labels: Integers, start: int, end: int, noise: float
) -> tuple[int, int, int]:
    """Move the boundary at ``end`` to its best position. Returns that, and the plausible range.

    The loss is logarithmic, so even a residue that fits neither body counts for the nearer one.
    """
    before, after = labels[start], labels[end]
    first, last = (
        max(start + 1, end - _SEARCH_WINDOW),
        min(run_end(labels, end) - 1, end + _SEARCH_WINDOW),
    )
    losses, best, floor = np.zeros(last - first + 1), first, max(2 * noise, 0.3) ** 2
    for cut in range(first + 1, last + 1):
        odds = (floor + squares[before, cut - 1]) / (floor + squares[after, cut - 1])
        losses[cut - first] = losses[cut - first - 1] + math.log(odds)
        if losses[cut - first] < losses[best - first]:
            best = cut
    earliest = latest = best
    for cut in range(first, last + 1):
        if losses[cut - first] < losses[best - first] + CALLING.plausible_loss:
            earliest, latest = min(earliest, cut), max(latest, cut)
        labels[cut] = before if cut < best else after
    return best, earliest, latest


@inline
def run_end(labels: Integers, start: int) -> int:
    end = start
    while end < len(labels) and labels[end] == labels[start]:
        end += 1
    return end
