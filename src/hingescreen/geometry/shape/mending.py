"""Mending an alignment where no rigid superposition can guide it: at loops, linkers and ends."""

from typing import NamedTuple

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.geometry.shape.alphabet import UNIT, Shapes, ShapeScores, pair_score, square_apart

_FAR = 6.0
"""In Å: half as much again as the step to the next residue."""
_LEAST_ALONE = 10 * UNIT
"""The score of letters that keeps a far stretch which no close one continues."""
_LONGEST_LINKER, _MOST_SHIFTED = 30, 15


class Trace(NamedTuple):
    """One chain's shapes and C-alpha positions."""

    shapes: Shapes
    points: Coordinates


@kernel
def drop_distant_matches(
    scores: ShapeScores, moved: Trace, fixed: Trace, partner: Integers
) -> None:
    """Unmatch each stretch that lies far from its partners, unless it is a loop or end that moved.

    It is one if it continues a close stretch without a gap: on both sides, or with like letters.
    """
    n, start = len(partner), 0
    while start < n:
        end, likeness, shift = start, 0, partner[start] - start
        while (
            end < n
            and 0 <= partner[end] == end + shift
            and square_apart(moved.points, end, fixed.points, end + shift) > _FAR**2
        ):
            likeness += pair_score(scores, moved.shapes, end, fixed.shapes, end + shift)
            end += 1
        anchors = int(start > 0 and 0 <= partner[start - 1] == start - 1 + shift)
        anchors += end < n and partner[end] == end + shift
        if anchors < 2 and likeness < (0 if anchors else _LEAST_ALONE):
            for i in range(start, end):
                partner[i] = -1
        start = max(end, start + 1)


@kernel
def match_equal_linkers(mobile: Shapes, fixed: Shapes, partner: Integers) -> None:
    """Match a linker residue by residue if it is unbroken and equally long in both chains.

    No superposition fits where a chain bends, so closeness would shift the match just there.
    """
    for start in range(len(partner)):
        if partner[start] >= 0:
            for i in range(start + 1, _end_of_linker(mobile, fixed, partner, start)):
                partner[i] = partner[start] + i - start


@inline
def _end_of_linker(mobile: Shapes, fixed: Shapes, partner: Integers, start: int) -> int:
    """Where the alignment returns to the diagonal of ``start``, or ``start`` if not soon."""
    shift, shifted = partner[start] - start, 0
    for end in range(start + 1, min(start + _LONGEST_LINKER, len(mobile), len(fixed) - shift)):
        if mobile[end - 1]["before_break"] or fixed[end - 1 + shift]["before_break"]:
            break
        if partner[end] == end + shift:
            return end if shifted <= _MOST_SHIFTED else start
        shifted += partner[end] >= 0
    return start
