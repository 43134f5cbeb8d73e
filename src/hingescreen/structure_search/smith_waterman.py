"""Smith-Waterman alignment of two chains, by their structural alphabet and their distances.

This is Gotoh's recurrence in Farrar's striped layout: residue j of the chain along the columns is
in segment ``j % segments`` and lane ``j // segments``, so that the lanes of a segment do not wait
for each other. Gaps that cross from lane to lane are added when the next row reads this one.

All scores are whole numbers. ``scan`` needs only the best score, and uses 16-bit integers, which
saturate at 32,767. ``best_path`` uses floats, which hold any score, so that it can trace back.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.simd.short_lanes import (
    WIDTH,
    ShortLanes,
    add,
    fill,
    floor_divide,
    greater,
    greatest,
    lane,
    load,
    mul_add,
    shift,
    store,
    subtract,
)
from hingescreen.jit.compiler import inline, kernel
from hingescreen.structure_search.alphabet import (
    N_LETTERS,
    N_LOCAL,
    UNIT,
    EncodedChains,
    Shapes,
    ShapeScores,
)

Striped: TypeAlias = NDArray[Any]
"""Rows of one value for each residue of a chain, each row as ``segments`` rows of 16 lanes."""


class Penalties(NamedTuple):
    """The penalties of an alignment, in the units of the scores."""

    gap: int
    """For the first residue of a gap."""
    gap_at_break: int
    """The same where the chain that lacks the residues is broken."""
    extension: int
    match: int


BY_LETTERS = Penalties(gap=48, gap_at_break=48, extension=6, match=6)
"""The penalty of a match makes unrelated residues lose on average."""

_CLOSE = 3.5
"""The distance in Å at which two residues earn half of ``_CLOSENESS``."""
_CLOSENESS = 5.0 * UNIT
_PAST_THE_END = -10_000
_MAX_PENALTY = 30_000
"""Fits a 16-bit lane."""

# The rows of a profile that follow those of the letters.
_POSITION = N_LETTERS
_GAP_PRICE, _SKIPPING_ROWS, _PROFILE_ROWS = range(_POSITION + 3, _POSITION + 6)


class Profile(NamedTuple):
    """The chain along the columns."""

    shapes: Shapes
    segments: int
    rows: Striped
    """Each letter's scores against the chain, its coordinates, and two rows to work in."""


@kernel
def profile_of(scores: ShapeScores, shapes: Shapes, points: Coordinates, kind: Any) -> Profile:
    """``kind`` is ``np.int16`` or ``np.float32``. ``points`` may be empty if only letters count."""
    segments = (len(shapes) + WIDTH - 1) // WIDTH
    rows = np.zeros((_PROFILE_ROWS * segments, WIDTH), kind)
    for j in range(segments * WIDTH):
        column, segment = divmod(j, segments)
        shape = shapes[min(j, len(shapes) - 1)]
        offset = -shape["bias"] if j < len(shapes) else _PAST_THE_END
        for letter in range(N_LOCAL):
            rows[letter * segments + segment, column] = scores[letter, shape["local"]] + offset
        for letter in range(N_LOCAL, N_LETTERS):
            rows[letter * segments + segment, column] = scores[letter, shape["packing"]]
        for axis in range(3 if j < len(points) else 0):
            rows[(_POSITION + axis) * segments + segment, column] = points[j, axis]
    return Profile(shapes, segments, rows)


@inline
def set_gap_prices(profile: Profile, penalties: Penalties) -> None:
    for j in range(len(profile.shapes)):
        row = _GAP_PRICE * profile.segments + j % profile.segments
        profile.rows[row, j // profile.segments] = _gap_price(profile.shapes, j, penalties)


@inline
def fill_table(
    profile: Profile,
    shapes: Shapes,
    moved: Coordinates | None,
    penalties: Penalties,
    table: Striped,
) -> tuple[float, int]:
    """The best score, and the first residue of ``shapes`` at which an alignment reaches it.

    The table gets the best score that ends at each cell, after a row of zeros. If ``moved`` is
    None, only the score is sought, and the table needs just two rows, which are used in turn.
    """
    rows, segments, zero = profile.rows, profile.segments, fill(table, 0)
    gap_prices, skipping = _GAP_PRICE * segments, _SKIPPING_ROWS * segments
    for segment in range(segments):
        store(table, segment, zero)
        store(rows, skipping + segment, zero)
    extension, across_lane = fill(table, penalties.extension), segments * penalties.extension
    highest = carried = zero
    best, end, previous = 0.0, 0, 0
    for i in range(len(shapes)):
        current = previous + segments if moved is not None else segments - previous
        last = subtract(carried, min(across_lane - penalties.extension, _MAX_PENALTY))
        diagonal = shift(greater(load(table, previous + segments - 1), last), 1)
        along, gap, residue = (
            zero,
            _gap_price(shapes, i, penalties),
            _row(shapes, moved, i, penalties),
        )
        for segment in range(segments):
            above = greater(load(table, previous + segment), carried)
            if moved is not None:
                store(table, previous + segment, above)
            down = greater(
                subtract(load(rows, skipping + segment), extension),
                subtract(above, load(rows, gap_prices + segment)),
            )
            store(rows, skipping + segment, down)
            match = add(diagonal, _match_scores(profile, segment, residue, moved))
            direct = greater(greater(match, zero), down)
            store(table, current + segment, greater(direct, along))
            along = greater(subtract(along, extension), subtract(direct, gap))
            highest, diagonal = greater(highest, direct), above
            carried = subtract(carried, extension)
        carried, previous = _carry(along, across_lane), current
        if moved is not None and greatest(highest) > best:
            best, end = greatest(highest), i
    return greatest(highest), end


@kernel
def best_path(
    profile: Profile, shapes: Shapes, moved: Coordinates, penalties: Penalties
) -> tuple[Integers, float]:
    """Each residue's partner in the chain of a profile of floats, or -1, and the score.

    ``moved`` is the chain as superposed on that one. If it is empty, letters alone decide.
    """
    segments, partner = profile.segments, np.full(len(shapes), -1)
    table = np.empty(((len(shapes) + 1) * segments, WIDTH), np.float32)
    set_gap_prices(profile, penalties)
    best, i = fill_table(profile, shapes, moved, penalties, table)
    j = 0
    while _cell(table, segments, i, j) < best:
        j += 1
    while i >= 0 and j >= 0 and _cell(table, segments, i, j) > 0:
        matches = _match_scores(profile, j % segments, _row(shapes, moved, i, penalties), moved)
        before = _cell(table, segments, i - 1, j - 1) if j else 0.0
        if _cell(table, segments, i, j) == before + lane(matches, j // segments):
            partner[i], i, j = j, i - 1, j - 1
        else:
            i, j = _start_of_gap(profile, shapes, penalties, table, (i, j))
    return partner, best


class _Row(NamedTuple):
    """A residue of the chain down the rows, as plain numbers that stay in registers."""

    local: int
    packing: int
    penalty: int
    position: tuple[float, float, float]


@inline
def _row(shapes: Shapes, moved: Coordinates | None, i: int, penalties: Penalties) -> _Row:
    shape, position = shapes[i], (0.0, 0.0, 0.0)
    if moved is not None and len(moved):
        position = moved[i, 0], moved[i, 1], moved[i, 2]
    return _Row(shape["local"], shape["packing"], shape["bias"] + penalties.match, position)


@inline
def _match_scores(
    profile: Profile, segment: int, residue: _Row, moved: Coordinates | None
) -> ShortLanes:
    rows, segments = profile.rows, profile.segments
    local = load(rows, residue.local * segments + segment)
    scores = subtract(add(local, load(rows, residue.packing * segments + segment)), residue.penalty)
    if moved is not None and len(moved):
        square = fill(rows, _CLOSE**2)
        for axis in range(3):
            along = load(rows, (_POSITION + axis) * segments + segment)
            off = subtract(along, residue.position[axis])
            square = mul_add(off, off, square)
        scores = add(scores, floor_divide(fill(rows, _CLOSENESS * _CLOSE**2), square))
    return scores


@inline
def _carry(leaving: ShortLanes, across_lane: int) -> ShortLanes:
    """The best gap that enters each lane, from those that leave the lanes before it."""
    gaps = shift(leaving, 1)
    gaps = greater(gaps, subtract(shift(gaps, 1), min(across_lane, _MAX_PENALTY)))
    gaps = greater(gaps, subtract(shift(gaps, 2), min(2 * across_lane, _MAX_PENALTY)))
    gaps = greater(gaps, subtract(shift(gaps, 4), min(4 * across_lane, _MAX_PENALTY)))
    return greater(gaps, subtract(shift(gaps, 8), min(8 * across_lane, _MAX_PENALTY)))


@inline
def _start_of_gap(
    profile: Profile, shapes: Shapes, penalties: Penalties, table: Striped, end: tuple[int, int]
) -> tuple[int, int]:
    """The nearest cell from which a gap gives the score at ``end``."""
    (i, j), segments = end, profile.segments
    down, along = _gap_price(profile.shapes, j, penalties), _gap_price(shapes, i, penalties)
    for length in range(1, max(i, j) + 1):
        needed = _cell(table, segments, i, j) + (length - 1) * penalties.extension
        if length <= i and _cell(table, segments, i - length, j) == needed + down:
            return i - length, j
        if length <= j and _cell(table, segments, i, j - length) == needed + along:
            return i, j - length
    return -1, -1


@inline
def _gap_price(shapes: Shapes, after: int, penalties: Penalties) -> int:
    return penalties.gap_at_break if shapes[after]["before_break"] else penalties.gap


@inline
def _cell(table: Striped, segments: int, i: int, j: int) -> float:
    column, segment = np.uint32(j) // np.uint32(segments), np.uint32(j) % np.uint32(segments)
    return float(table[(i + 1) * segments + np.int64(segment), column])


@kernel
def scan(query: Shapes, targets: EncodedChains, which: Integers, scores: ShapeScores) -> Floats:
    """The strength of one chain against each of the targets ``which``."""
    profile, strengths = profile_of(scores, query, np.empty((0, 3)), np.int16), np.empty(len(which))
    table = np.empty((2 * profile.segments, WIDTH), np.int16)
    set_gap_prices(profile, BY_LETTERS)
    for i in range(len(which)):
        target = targets.shapes[targets.offsets[which[i]] : targets.offsets[which[i] + 1]]
        score, _ = fill_table(profile, target, None, BY_LETTERS, table)
        strengths[i] = strength(score, len(query), len(target))
    return strengths


@inline
def strength(score: float, n: int, m: int) -> float:
    """A local alignment's score, divided by the logarithm of the size of its search space."""
    return score / UNIT / math.log(max(n * m, 2))
