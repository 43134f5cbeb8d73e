"""Placing hinges: where one domain gives way to another, and around loops and ends that move."""

import math

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.compiling import inline, kernel
from hingescreen.geometry.motion.domains import STRAY
from hingescreen.geometry.motion.records import (
    CUT,
    DOMAIN,
    EARLIEST,
    HINGE_WIDTH,
    KIND,
    LATEST,
    LOOP,
    STRENGTH,
    TERMINUS,
)

_REACH = 12
_PLAUSIBLE = 1.5
"""A place is plausible if its log loss is within this of the best."""
_LOOSE_PEAK, _LOOSE_RESIDUES = 3.0, 3
"""A loop or an end moves if it strays this many scales somewhere, and this many residues stray."""
_LOOSE_EDGE = 1.5
_BRIDGE = 2
"""A loop may come back to its body for this many residues, and still be one loop."""


@kernel
def place_hinges(
    squares: Floats, apart: Floats, labels: Integers, scale: float, noise: float
) -> tuple[Floats, Flags]:
    """All hinges in order, and the loose residues. Moves ``labels`` to agree with the hinges."""
    n = len(labels)
    hinges, count, loose = np.empty((n + 2, HINGE_WIDTH)), 0, np.zeros(n, np.bool_)
    start = 0
    while start < n:
        end = _run_end(labels, start)
        earliest = latest = end
        if end < n:
            end, earliest, latest = _boundary(squares, labels, start, end, noise)
        own = squares[labels[start]]
        count = _add_loose(own, start, end, scale, loose, hinges, count)
        if end < n:
            strength = apart[labels[end - 1], labels[end]] / scale
            count = add_hinge(hinges, count, end, DOMAIN, earliest, latest, strength)
        start = end
    return hinges[:count], loose


@kernel
def strongest(hinges: Floats, most: int) -> Floats:
    """Drop the weakest loops and ends until ``most`` hinges are left, or only domain hinges."""
    while len(hinges) > most:
        weakest = np.inf
        for row in range(len(hinges)):
            if hinges[row, KIND] != DOMAIN:
                weakest = min(weakest, hinges[row, STRENGTH])
        if weakest == np.inf:
            break
        count = 0
        for row in range(len(hinges)):
            if hinges[row, KIND] == DOMAIN or hinges[row, STRENGTH] > weakest:
                for column in range(HINGE_WIDTH):
                    hinges[count, column] = hinges[row, column]
                count += 1
        hinges = hinges[:count]
    return hinges


@inline
def add_hinge(
    hinges: Floats, row: int, cut: int, kind: int, earliest: int, latest: int, strength: float
) -> int:
    hinges[row, CUT], hinges[row, KIND], hinges[row, STRENGTH] = cut, kind, strength
    hinges[row, EARLIEST], hinges[row, LATEST] = earliest, latest
    return row + 1


@kernel
def _boundary(
    squares: Floats, labels: Integers, start: int, end: int, noise: float
) -> tuple[int, int, int]:
    """The best cut near ``end``, and the first and last plausible ones.

    The loss is logarithmic, so even residues that fit neither side vote for the nearer one.
    """
    before, after = labels[start], labels[end]
    first, last = max(start + 1, end - _REACH), min(_run_end(labels, end) - 1, end + _REACH)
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


@kernel
def _add_loose(
    own: Floats, start: int, end: int, scale: float, loose: Flags, hinges: Floats, count: int
) -> int:
    """Add the loops and ends within one domain's stretch. A loose linker adds no hinge."""
    n, first = len(loose), start
    while first < end:
        if own[first] <= (_LOOSE_EDGE * scale) ** 2:
            first += 1
            continue
        last, peak, total, strays = first, 0.0, 0.0, 0
        inner_first, inner_last = end, start
        for i in range(first, end):
            if i - last > _BRIDGE + 1:
                break
            if own[i] > (_LOOSE_EDGE * scale) ** 2:
                last, peak, total = i, max(peak, own[i]), total + own[i]
            if own[i] > (STRAY * scale) ** 2:
                strays, inner_first, inner_last = strays + 1, min(inner_first, i), i
        if strays >= _LOOSE_RESIDUES and peak > (_LOOSE_PEAK * scale) ** 2:
            strength = math.sqrt(total / (last + 1 - first)) / scale
            opens, closes = first - start > _BRIDGE, end - 1 - last > _BRIDGE
            for i in range(first if opens else start, last + 1 if closes else end):
                loose[i] = True
            kind = LOOP if opens and closes else TERMINUS
            if opens and (closes or end == n):
                count = add_hinge(hinges, count, first, kind, first - 1, inner_first, strength)
            if closes and (opens or start == 0):
                count = add_hinge(hinges, count, last + 1, kind, inner_last + 1, last + 2, strength)
        first = last + 1
    return count


@inline
def _run_end(labels: Integers, start: int) -> int:
    end = start
    while end < len(labels) and labels[end] == labels[start]:
        end += 1
    return end
