"""Placing hinges: where one domain gives way to another, and around loops and ends that move."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.rmsdh.segments import segment_cost
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.domains import run_end, settle
from hingescreen.motion.records import (
    DOMAIN,
    HINGE_RECORD,
    LOOP,
    TERMINUS,
    Record,
    Records,
    Tolerances,
)
from hingescreen.motion.rigid_bodies import STRAY, Bodies, separations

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


class _Found(NamedTuple):
    hinges: Records
    """Room for a hinge at every residue."""
    loose: Flags


@kernel
def place_hinges(
    prefix: Floats, bodies: Bodies, labels: Integers, tolerances: Tolerances
) -> tuple[Records, Flags]:
    """All hinges in order, and the loose residues. Moves ``labels`` to agree with the hinges."""
    n, apart, scale = len(labels), separations(bodies.moments), tolerances.scale
    found, count, start = _Found(np.empty(n + 2, HINGE_RECORD), np.zeros(n, np.bool_)), 0, 0
    while start < n:
        end = run_end(labels, start)
        earliest = latest = end
        if end < n:
            end, earliest, latest = settle(bodies.squares, labels, start, end, tolerances.noise)
        count = _add_loose(found, count, prefix, bodies.squares[labels[start]], (start, end), scale)
        if end < n:
            strength = apart[labels[end - 1], labels[end]] / scale
            kind = DOMAIN if min(end, n - end) >= _SHORTEST_END else TERMINUS
            set_hinge(found.hinges[count], kind, (earliest, end, latest), strength)
            count += 1
        start = end
    return found.hinges[:count], found.loose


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
def set_hinge(hinge: Record, kind: int, cuts: tuple[int, int, int], strength: float) -> None:
    """``cuts`` are the earliest plausible one, the best and the latest."""
    hinge["earliest"], hinge["cut"], hinge["latest"] = cuts
    hinge["kind"], hinge["strength"] = kind, strength


@kernel
def _add_loose(
    found: _Found, count: int, prefix: Floats, own: Floats, stretch: tuple[int, int], scale: float
) -> int:
    """Add the loops and ends within one domain's stretch. A loose linker adds no hinge.

    ``own`` are the squared deviations from that domain. Returns the new ``count`` of hinges.
    """
    n, (start, end) = len(found.loose), stretch
    first = start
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
            # A loop that gets no hinges costs its domain only the residues that do stray.
            inner_left, inner_right = left, right
            while not called and opens and own[inner_left] <= (STRAY * scale) ** 2:
                inner_left += 1
            while not called and closes and own[inner_right - 1] <= (STRAY * scale) ** 2:
                inner_right -= 1
            for i in range(inner_left, inner_right):
                found.loose[i] = called or not (opens and closes and end - start < _KEPT_WHOLE)
            for _ in range(2):
                left = _best_edge(prefix, own, first - 1, peak, right) if opens else left
                right = _best_edge(prefix, own, peak + 1, after + 1, left) if closes else right
            kind = LOOP if opens and closes else TERMINUS
            if called and opens and (closes or end == n):
                set_hinge(found.hinges[count], kind, (first - 1, left, max(left, first)), strength)
                count += 1
            if called and closes and (opens or start == 0):
                set_hinge(
                    found.hinges[count], kind, (min(right, after), right, after + 1), strength
                )
                count += 1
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
