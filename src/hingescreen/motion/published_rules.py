"""The hinge rules of Shibuya (2007) and of Koyano and Shibuya (BIC).

Each chooses one k, and calls every cut of the exact RMSDh(k) fit a hinge.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.rigid_fits import MatchedResidues
from hingescreen.geometry.rmsdh.segments import segment_cost
from hingescreen.geometry.superposition import COUNT
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.domains import merge_bodies, relabel
from hingescreen.motion.hinges import set_hinge
from hingescreen.motion.records import (
    BIC,
    DOMAIN,
    HINGE_RECORD,
    LOOP,
    NO_DOMAIN,
    TERMINUS,
    FittedPair,
    Partition,
    Records,
    Rules,
    Tolerances,
)
from hingescreen.motion.rigid_bodies import fitted_bodies

NO_FIT = -1


@kernel
def choose_k(pair: FittedPair, rules: Rules) -> int:
    """The number of hinges by Koyano and Shibuya's BIC, or by Shibuya's threshold.

    That is the least k from 1 at which every fragment's RMSD is under ``fragment_rmsd``.
    """
    n, prefix, costs, cuts = len(pair.a), pair.prefix, pair.costs, pair.cuts
    if rules.rule == BIC:
        penalty, best = 7 * rules.bic_sigma**2 * math.log(n), 0
        for k in range(len(costs)):
            if costs[k] + penalty * k < costs[best] + penalty * best:
                best = k
        return best
    for k in range(1, len(costs)):
        worst = 0.0
        for i in range(k + 1):
            start, end = _edge(cuts[k, :k], i, n), _edge(cuts[k, :k], i + 1, n)
            worst = max(worst, segment_cost(prefix, start, end) / (end - start))
        if worst < rules.fragment_rmsd**2:
            return k
    return NO_FIT


@kernel
def fragment_labels(cuts: Integers, n: int) -> Integers:
    labels = np.empty(n, np.int64)
    for fragment in range(len(cuts) + 1):
        for i in range(_edge(cuts, fragment, n), _edge(cuts, fragment + 1, n)):
            labels[i] = fragment
    return labels


@kernel
def partition_at_cuts(
    prefix: Floats, residues: MatchedResidues, cuts: Integers, tolerances: Tolerances
) -> Partition:
    """Merge the fragments that move together. One that stays too small for a domain is loose."""
    n = len(residues.moments)
    labels, weights = fragment_labels(cuts, n), np.ones(n)
    bodies = fitted_bodies(residues, labels, weights, len(cuts) + 1)
    count = relabel(labels, merge_bodies(bodies, labels, tolerances, False))
    bodies, target, largest = fitted_bodies(residues, labels, weights, count), np.arange(count), 0.0
    for body in range(count):
        largest = max(largest, bodies.moments[body, COUNT])
    for body in range(count):
        if bodies.moments[body, COUNT] < min(tolerances.min_size, largest):
            target[body] = NO_DOMAIN
    count = relabel(labels, target)
    loose, neighbour = np.empty(n, np.bool_), 0
    for i in range(n - 1, -1, -1):
        neighbour = labels[i] if labels[i] >= 0 else neighbour
    for i in range(n):
        loose[i] = labels[i] < 0
        neighbour = labels[i] = neighbour if loose[i] else labels[i]
    hinges = _hinges_at_cuts(prefix, cuts, labels, loose, tolerances.scale)
    return Partition(count, labels, loose, hinges)


@kernel
def _hinges_at_cuts(
    prefix: Floats, cuts: Integers, labels: Integers, loose: Flags, scale: float
) -> Records:
    n, hinges = len(labels), np.empty(len(cuts), HINGE_RECORD)
    first_rigid, last_rigid = n, 0
    for i in range(n):
        if not loose[i]:
            first_rigid, last_rigid = min(first_rigid, i), i
    for row, cut in enumerate(cuts):
        kind = DOMAIN if labels[cut - 1] != labels[cut] else LOOP
        kind = kind if first_rigid < cut <= last_rigid else TERMINUS
        start, end = _edge(cuts, row, n), _edge(cuts, row + 2, n)
        cost = _split_cost(prefix, start, cut, end)
        earliest = latest = cut
        while earliest > start + 1 and (
            _split_cost(prefix, start, earliest - 1, end) < cost + scale**2
        ):
            earliest -= 1
        while latest < end - 1 and _split_cost(prefix, start, latest + 1, end) < cost + scale**2:
            latest += 1
        gain = max(segment_cost(prefix, start, end) - cost, 0.0)
        strength = math.sqrt(gain * (1 / (cut - start) + 1 / (end - cut))) / scale
        set_hinge(hinges[row], kind, (earliest, cut, latest), strength)
    return hinges


@kernel
def _split_cost(prefix: Floats, start: int, cut: int, end: int) -> float:
    return segment_cost(prefix, start, cut) + segment_cost(prefix, cut, end)


@inline
def _edge(cuts: Integers, fragment: int, n: int) -> int:
    """Where a fragment starts, or n after the last."""
    return 0 if fragment == 0 else n if fragment > len(cuts) else int(cuts[fragment - 1])
