"""Finding the rigid domains of a pair, starting from the fragments of its best fit.

Fragments that move together are joined, every residue is given to the body that carries it best,
and bodies too small to be domains are dissolved. This repeats until nothing changes.
"""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.motion.bodies import (
    Bodies,
    Residues,
    angle_between,
    fit_bodies,
    robust_weights,
    separations,
    thickness,
)
from hingescreen.geometry.motion.boundaries import settle_boundaries
from hingescreen.geometry.motion.records import NO_DOMAIN
from hingescreen.geometry.rmsdh.segments import COUNT

STRAY = 2.0
"""A residue that deviates by more than this many scales does not move with its body."""

_SMALLEST_SEED = 5.0
_APART = 1.4
"""Bodies move together if they are separated by fewer scales than this."""
_SHEAR = 3.0
"""Bodies separated by this many scales are distinct at any angle."""
_SWITCH = 2.0
"""The price of a boundary, in residues that fit no body."""
_ROD, _ROD_SIZE = 3.2, 3
"""A body thinner than this in Å must be three times as large as others to be a domain."""
_UNBROKEN = 0.7
_WELL_HELD = 50.0
"""The weight below which a body wobbles, and must turn by more than ``min_angle``."""
_ROUNDS = 16


@kernel
def find_domains(
    residues: Residues,
    labels: Integers,
    bodies: Bodies,
    noise: float,
    scale: float,
    min_angle: float,
    min_size: int,
) -> tuple[Integers, Bodies]:
    """Relabel fitted fragments as domains. Every residue gets a label."""
    weights = robust_weights(bodies.squares, labels, scale)
    reseeded = False
    for step in range(_ROUNDS):
        bodies = fit_bodies(residues, labels, weights, len(bodies.moments))
        weights = robust_weights(bodies.squares, labels, scale)
        target = join_bodies(bodies, scale, min_angle if step else 0.0)
        count = relabel(labels, target)
        if step and count == len(target):
            count = _dissolve_smallest(bodies, labels, scale, min_size)
        if step > 1 and count == len(target):
            if not reseeded:
                count, reseeded = (
                    _seed_strays(bodies.squares, labels, weights, scale, min_size),
                    True,
                )
            if count == len(target):
                break
        bodies = fit_bodies(residues, labels, weights, count)
        labels = _assign(bodies.squares, len(labels), scale)
        settle_boundaries(bodies.squares, labels, noise)
        weights = robust_weights(bodies.squares, labels, scale)
    else:
        bodies = fit_bodies(residues, labels, weights, len(bodies.moments))
    return labels, bodies


@kernel
def join_bodies(bodies: Bodies, scale: float, min_angle: float) -> Integers:
    """For each body, the one it becomes part of. The closest two are joined first."""
    moments = bodies.moments.copy()
    target, heaviest = np.arange(len(moments)), 0
    for body in range(len(moments)):
        if moments[body, COUNT] > moments[heaviest, COUNT]:
            heaviest = body
    for body in range(len(moments)):
        if moments[body, COUNT] < _SMALLEST_SEED and body != heaviest:
            target[body] = NO_DOMAIN
    for _ in range(len(moments) - 1):
        apart = separations(moments)
        closest, keep, drop = _SHEAR * scale, -1, -1
        for p in range(len(moments)):
            for q in range(p):
                if target[p] != p or target[q] != q or apart[p, q] >= closest:
                    continue
                wobble = math.sqrt(max(_WELL_HELD / min(moments[p, COUNT], moments[q, COUNT]), 1))
                turns = angle_between(bodies.rotations, p, q) >= min_angle * wobble
                if apart[p, q] < _APART * scale or not turns:
                    closest = apart[p, q]
                    keep, drop = (p, q) if moments[p, COUNT] > moments[q, COUNT] else (q, p)
        if keep < 0:
            break
        for column in range(moments.shape[1]):
            moments[keep, column] += moments[drop, column]
        for body in range(len(moments)):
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
def _dissolve_smallest(bodies: Bodies, labels: Integers, scale: float, min_size: int) -> int:
    """Dissolve the smallest body that is no domain: too small, in scraps, or a lone helix."""
    target = np.arange(len(bodies.moments))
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
def _seed_strays(
    squares: Floats, labels: Integers, weights: Floats, scale: float, min_size: int
) -> int:
    """Give a body to each long stretch that fits none: loops may have used up the cuts."""
    count, start, last = len(squares), 0, -len(labels)
    for i in range(len(labels) + 4):
        if i < len(labels) and squares[labels[i], i] > scale**2:
            start, last = (start if i - last <= 3 else i), i
        elif i - last == 3 and last - start >= min_size - 4:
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
