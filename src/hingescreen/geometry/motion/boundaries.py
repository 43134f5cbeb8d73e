"""Exactly where one domain gives way to the next."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers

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
