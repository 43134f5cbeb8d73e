"""The hinges of a pair: at the boundaries of its domains, and around loops and ends that move."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.rigid_fits import BodyFits
from hingescreen.geometry.rmsdh.segments import segment_cost
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.domains import refine_boundary, run_end
from hingescreen.motion.records import (
    CALLING,
    DOMAIN,
    HINGE_RECORD,
    LOOP,
    TERMINUS,
    Record,
    Records,
    Tolerances,
)
from hingescreen.motion.rigid_bodies import separations

_KEPT_WHOLE = 50
"""A stretch this short keeps its minor loops, since its angle would be arbitrary without them."""
SHORTEST_END = 10
"""Fewer residues than this are an end, even if they move with another domain."""
_BRIDGE = 2
"""A loop may rejoin its domain for this many residues and still count as one loop."""


class _HingeBuffer(NamedTuple):
    hinges: Records
    """Room for a hinge at every residue."""
    loose: Flags


@kernel
def place_hinges(
    prefix: Floats, bodies: BodyFits, labels: Integers, tolerances: Tolerances
) -> tuple[Records, Flags]:
    """All hinges in order, and the loose residues. Moves ``labels`` to agree with the hinges."""
    n, apart, scale = len(labels), separations(bodies.moments), tolerances.scale
    found, count, start = _HingeBuffer(np.empty(n + 2, HINGE_RECORD), np.zeros(n, np.bool_)), 0, 0
    while start < n:
        end = run_end(labels, start)
        earliest = latest = end
        if end < n:
            end, earliest, latest = refine_boundary(
                bodies.squares, labels, start, end, tolerances.noise
            )
        count = _add_loose(found, count, prefix, bodies.squares[labels[start]], (start, end), scale)
        if end < n:
            strength = apart[labels[end - 1], labels[end]] / scale
            kind = DOMAIN if min(end, n - end) >= SHORTEST_END else TERMINUS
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
    found: _HingeBuffer,
    count: int,
    prefix: Floats,
    squares: Floats,
    stretch: tuple[int, int],
    scale: float,
) -> int:
    """Add the loops and ends within one domain's stretch. A loose linker adds no hinge.

    ``squares`` are the squared deviations from that domain. Returns the new ``count`` of hinges.
    """
    n, (start, end) = len(found.loose), stretch
    first = start
    while first < end:
        if squares[first] <= (CALLING.loop_edge * scale) ** 2:
            first += 1
            continue
        last, peak, total, outliers = first, first, 0.0, 0
        for i in range(first, end):
            if i - last > _BRIDGE + 1:
                break
            if squares[i] > (CALLING.loop_edge * scale) ** 2:
                last, peak, total = i, i if squares[i] > squares[peak] else peak, total + squares[i]
            outliers += squares[i] > (CALLING.outlier * scale) ** 2
        after = last + 1
        if outliers >= CALLING.loop_outliers and squares[peak] > (CALLING.loop_peak * scale) ** 2:
            strength = math.sqrt(total / (after - first)) / scale
            opens, closes = first - start > _BRIDGE, end - after > _BRIDGE
            left, right = first if opens else start, after if closes else end
            called = total >= min(
                CALLING.loop_cost, CALLING.loop_share * segment_cost(prefix, 0, n)
            )
            # A loop that gets no hinges costs its domain only its outliers.
            inner_left, inner_right = left, right
            while not called and opens and squares[inner_left] <= (CALLING.outlier * scale) ** 2:
                inner_left += 1
            while (
                not called and closes and squares[inner_right - 1] <= (CALLING.outlier * scale) ** 2
            ):
                inner_right -= 1
            for i in range(inner_left, inner_right):
                found.loose[i] = called or not (opens and closes and end - start < _KEPT_WHOLE)
            for _ in range(2):
                left = _best_edge(prefix, squares, first - 1, peak, right) if opens else left
                right = _best_edge(prefix, squares, peak + 1, after + 1, left) if closes else right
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
def _best_edge(prefix: Floats, squares: Floats, first: int, last: int, other: int) -> int:
    """Where a loop bends: the edge at which it and its domain, fitted separately, cost least.

    The deviation itself is a poor guide, as it fades only slowly along a helix that the loop tilts.
    """
    best, least, outside = first, np.inf, 0.0
    for edge in range(first, last + 1):
        cost = outside + segment_cost(prefix, min(edge, other), max(edge, other))
        if cost < least:
            best, least = edge, cost
        outside += squares[edge] if edge < other else -squares[edge]
    return best
