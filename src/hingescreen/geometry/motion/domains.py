"""Finding the rigid domains of a pair, starting from the fragments of its best fit.

Fragments that move together are joined, every residue is given to the body that carries it best,
and bodies too small to be domains are dissolved. This repeats until nothing changes.
"""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.motion.bodies import (
    STRAY,
    Bodies,
    Residues,
    fit_bodies,
    robust_weights,
    thickness,
)
from hingescreen.geometry.motion.boundaries import settle_boundaries
from hingescreen.geometry.motion.joining import join_bodies, relabel
from hingescreen.geometry.motion.records import NO_DOMAIN, Tolerances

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
