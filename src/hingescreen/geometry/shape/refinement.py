"""Aligning two chains by shape: hinges and correspondence improve each other in turn."""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import MAX_LINK, Coordinates, Floats, Integers
from hingescreen.geometry.shape.alphabet import UNIT, Shapes, ShapeScores, pair_score
from hingescreen.geometry.shape.paths import best_path, profile_of
from hingescreen.geometry.shape.pieces import (
    LEAST_MATCHED,
    bend_onto,
    find_pieces,
    matched_points,
    square_apart,
    tm_scores,
)
from hingescreen.geometry.shape.scan import strength
from hingescreen.geometry.shape.significance import (
    CELLS,
    CLOSENESS,
    CONTACTS,
    FIRST_CONTACTS,
    LETTERS,
    MATCHED,
    PIECES,
    TM_FLEXIBLE,
    TM_RIGID,
    promise,
    shared_contacts,
)

_ROUNDS = 4
_FAR = 6.0
_LONGEST_LINKER, _MOST_STRAYS = 30, 15
_ALONE = 10 * UNIT


@kernel
def align_shapes(
    scores: ShapeScores,
    shapes_a: Shapes,
    shapes_b: Shapes,
    a: Coordinates,
    b: Coordinates,
    least_promise: float,
    evidence: Floats,
) -> Integers:
    """Each residue's partner in b, or -1. Fills in ``evidence``, which must start as NaN.

    A pair whose first alignment has less promise than ``least_promise`` is given up.
    """
    profile = profile_of(scores, shapes_b, b)
    partner, score = best_path(shapes_a, a[:0], profile)
    first, second = matched_points(a, b, partner)
    evidence[CELLS], evidence[LETTERS] = len(a) * len(b), strength(score, len(a), len(b))
    evidence[FIRST_CONTACTS] = shared_contacts(first, second)
    for step in range(_ROUNDS):
        if len(first) < LEAST_MATCHED or promise(evidence) < least_promise:
            return np.full(len(a), -1)
        labels, weights, count = find_pieces(first, second)
        moved = bend_onto(a, partner, first, second, labels, weights, count)
        if step == _ROUNDS - 1:
            break
        earlier = partner
        partner, score = best_path(shapes_a, moved, profile)
        if _same(partner, earlier):
            break
        first, second = matched_points(a, b, partner)
    shorter = min(len(a), len(b))
    evidence[TM_RIGID], evidence[TM_FLEXIBLE] = tm_scores(first, second, labels, count, shorter)
    evidence[CONTACTS], evidence[MATCHED] = shared_contacts(first, second), len(first)
    evidence[PIECES], evidence[CLOSENESS] = count, strength(score, len(a), len(b))
    _unmatch_strangers(scores, shapes_a, shapes_b, moved, b, partner)
    _straighten(a, b, partner)
    return partner


@kernel
def _unmatch_strangers(
    scores: ShapeScores,
    shapes_a: Shapes,
    shapes_b: Shapes,
    moved: Coordinates,
    b: Coordinates,
    partner: Integers,
) -> None:
    """Drop each stretch that lies far from its partners, unless it is a loop or end that moved.

    It is one if it continues a close stretch without a gap: on both sides, or with like letters.
    """
    n, start = len(partner), 0
    while start < n:
        end, likeness, shift = start, 0, partner[start] - start
        while (
            end < n
            and 0 <= partner[end] == end + shift
            and square_apart(moved, end, b, partner[end]) > _FAR**2
        ):
            likeness, end = (
                likeness + pair_score(scores, shapes_a, end, shapes_b, partner[end]),
                end + 1,
            )
        anchors = int(start > 0 and 0 <= partner[start - 1] == start - 1 + shift)
        anchors += end < n and partner[end] == end + shift
        if anchors < 2 and likeness < (0 if anchors else _ALONE):
            for i in range(start, end):
                partner[i] = -1
        start = max(end, start + 1)


@kernel
def _straighten(a: Coordinates, b: Coordinates, partner: Integers) -> None:
    """Match a linker or an end residue by residue if it is unbroken and equally long in both.

    No superposition fits where a chain bends, so closeness would shift the match just there.
    """
    n = len(partner)
    for step in (1, -1):
        for i in range(n) if step > 0 else range(n - 1, -1, -1):
            shift, end, strays = partner[i] - i, i + step, 0
            while partner[i] >= 0 and 0 <= end < n and 0 <= end + shift < len(b):
                link_a = square_apart(a, end, a, end - step)
                link_b = square_apart(b, end + shift, b, end + shift - step)
                strays += partner[end] >= 0
                if partner[end] == end + shift:
                    break
                if (
                    max(link_a, link_b) > MAX_LINK**2
                    or strays > _MOST_STRAYS
                    or abs(end - i) > _LONGEST_LINKER
                ):
                    end = i
                    break
                end += step
            rejoins = 0 <= end < n and 0 <= partner[end] == end + shift
            if partner[i] >= 0 and (rejoins or (strays == 0 and _is_free(partner, end, step))):
                for between in range(i + step, end, step):
                    partner[between] = between + shift


@inline
def _is_free(partner: Integers, start: int, step: int) -> bool:
    """Whether nothing is matched from ``start`` to that end of the chain."""
    while 0 <= start < len(partner) and partner[start] < 0:
        start += step
    return not 0 <= start < len(partner)


@inline
def _same(x: Integers, y: Integers) -> bool:
    differences = 0
    for i in range(len(x)):
        differences += x[i] != y[i]
    return differences == 0
