"""Placing hinges: where one domain gives way to another, and around loops and ends that move."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.motion.boundaries import run_end, settle
from hingescreen.geometry.motion.domains import STRAY
from hingescreen.geometry.motion.records import DOMAIN, HINGE_RECORD, LOOP, TERMINUS, Records
from hingescreen.geometry.rmsdh.segments import segment_cost

_LOOSE_PEAK, _LOOSE_RESIDUES = 3.0, 3
"""A loop or an end moves if it strays this many scales somewhere, and this many residues stray."""
_LOOSE_EDGE = 1.5
_NOTABLE_SHARE, _NOTABLE_COST = 0.1, 500.0
"""It gets hinges if it makes this share of the pair's squared deviation, or this much in Å²."""
_KEPT_WHOLE = 50
"""A stretch this short keeps its lesser loops: without them its angle would be arbitrary."""
_SHORTEST_END = 10
"""Fewer residues than this are an end, even if they move with another domain."""
_BRIDGE = 2
"""A loop may come back to its body for this many residues, and still be one loop."""


@kernel
def place_hinges(
    prefix: Floats, squares: Floats, apart: Floats, labels: Integers, scale: float, noise: float
) -> tuple[Records, Flags]:
    """All hinges in order, and the loose residues. Moves ``labels`` to agree with the hinges."""
    n = len(labels)
    hinges, count, loose = np.empty(n + 2, HINGE_RECORD), 0, np.zeros(n, np.bool_)
    start = 0
    while start < n:
        end = run_end(labels, start)
        earliest = latest = end
        if end < n:
            end, earliest, latest = settle(squares, labels, start, end, noise)
        own = squares[labels[start]]
        count = _add_loose(prefix, own, start, end, scale, loose, hinges, count)
        if end < n:
            strength = apart[labels[end - 1], labels[end]] / scale
            kind = DOMAIN if min(end, n - end) >= _SHORTEST_END else TERMINUS
            count = add_hinge(hinges, count, end, kind, earliest, latest, strength)
        start = end
    return hinges[:count], loose


@kernel
def strongest(hinges: Records, most: int) -> Records:
    """Drop the weakest loops and ends until ``most`` hinges are left, or only domain hinges."""
    while len(hinges) > most:
        weakest = np.inf
        for row in range(len(hinges)):
            if hinges[row]["kind"] != DOMAIN:
                weakest = min(weakest, hinges[row]["strength"])
        if weakest == np.inf:
            break
        count = 0
        for row in range(len(hinges)):
            if hinges[row]["kind"] == DOMAIN or hinges[row]["strength"] > weakest:
                hinges[count] = hinges[row]
                count += 1
        hinges = hinges[:count]
    return hinges


@inline
def add_hinge(
    hinges: Records, row: int, cut: int, kind: int, earliest: int, latest: int, strength: float
) -> int:
    hinge = hinges[row]
    hinge["cut"], hinge["kind"], hinge["strength"] = cut, kind, strength
    hinge["earliest"], hinge["latest"] = earliest, latest
    return row + 1


@kernel
def _add_loose(
    prefix: Floats,
    own: Floats,
    start: int,
    end: int,
    scale: float,
    loose: Flags,
    hinges: Records,
    count: int,
) -> int:
    """Add the loops and ends within one domain's stretch. A loose linker adds no hinge."""
    n, first = len(loose), start
    while first < end:
        if own[first] <= (_LOOSE_EDGE * scale) ** 2:
            first += 1
            continue
        last, peak, total, strays = first, first, 0.0, 0
        for i in range(first, end):
            if i - last > _BRIDGE + 1:
                break
            if own[i] > (_LOOSE_EDGE * scale) ** 2:
                last, peak, total = i, i if own[i] > own[peak] else peak, total + own[i]
            strays += own[i] > (STRAY * scale) ** 2
        after = last + 1
        if strays >= _LOOSE_RESIDUES and own[peak] > (_LOOSE_PEAK * scale) ** 2:
            strength = math.sqrt(total / (after - first)) / scale
            opens, closes = first - start > _BRIDGE, end - after > _BRIDGE
            left, right = first if opens else start, after if closes else end
            called = total >= min(_NOTABLE_COST, _NOTABLE_SHARE * segment_cost(prefix, 0, n))
            for i in range(left, right):
                loose[i] = called or not (opens and closes and end - start < _KEPT_WHOLE)
            for _ in range(2):
                left = _best_edge(prefix, own, first - 1, peak, right) if opens else left
                right = _best_edge(prefix, own, peak + 1, after + 1, left) if closes else right
            kind = LOOP if opens and closes else TERMINUS
            if called and opens and (closes or end == n):
                count = add_hinge(hinges, count, left, kind, first - 1, max(left, first), strength)
            if called and closes and (opens or start == 0):
                count = add_hinge(
                    hinges, count, right, kind, min(right, after), after + 1, strength
                )
        first = after
    return count


@kernel
def _best_edge(prefix: Floats, own: Floats, first: int, last: int, other: int) -> int:
    """Where a loop bends: the edge at which it and its domain, fitted apart, cost least.

    Deviation fades only slowly along a helix that a loop has tilted, so it is a poor guide.
    """
    best, least, outside = first, np.inf, 0.0
    for edge in range(first, last + 1):
        cost = outside + segment_cost(prefix, min(edge, other), max(edge, other))
        if cost < least:
            best, least = edge, cost
        outside += own[edge] if edge < other else -own[edge]
    return best
