"""Aligning pairs of chains by shape: by letters first, then on their superposition."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.geometry.shape.alphabet import UNIT, Shapes, ShapeScores
from hingescreen.geometry.shape.evidence import Evidence, shared_contacts
from hingescreen.geometry.shape.mending import Trace, drop_distant_matches, match_equal_linkers
from hingescreen.geometry.shape.paths import BY_LETTERS, Prices, best_path, profile_of
from hingescreen.geometry.shape.pieces import bend_onto, find_pieces, matched_points, tm_scores
from hingescreen.geometry.shape.scan import strength

_LEAST_MATCHED = 12
_ROUNDS, _SETTLED = 2, 0.1
"""The most alignments on a superposition, and the share of changed matches that needs no more."""
_SUPERPOSED = Prices(gap=48, gap_at_break=48, extension=1, match=6)
"""Long gaps are cheap, since closeness already says that both sides belong."""
_SAME_PROTEIN = Prices(gap=300, gap_at_break=30, extension=1, match=-30)
"""Two models of one protein have gaps only where residues were not observed, and all the rest
corresponds, however far it has moved. Chosen on the tuning half of ``validation.shape_hinges``."""
_LIKE_ONE_PROTEIN = 6 * UNIT
"""The score a matched residue. 97% of hinged pairs have more, and 85% of CATH's relatives less."""


class Traces(NamedTuple):
    """Chain i owns the rows ``offsets[i] : offsets[i + 1]`` of the other arrays."""

    offsets: Integers
    shapes: Shapes
    points: Coordinates


class Pairs(NamedTuple):
    """Pair i lays chain ``mobile[i]`` on chain ``fixed[i]``. Runs of one fixed chain are faster."""

    mobile: Integers
    fixed: Integers
    offsets: Integers
    partners: NDArray[np.int32]
    """From ``offsets[i]`` on, each mobile residue's partner in the fixed chain, or -1."""
    evidence: Evidence


@kernel
def align_by_letters(traces: Traces, pairs: Pairs, scores: ShapeScores) -> None:
    """Fill in the partners and the early signs of every pair."""
    for pair in range(len(pairs.fixed)):
        mobile, fixed = _trace(traces, pairs.mobile[pair]), _trace(traces, pairs.fixed[pair])
        if pair == 0 or pairs.fixed[pair] != pairs.fixed[pair - 1]:
            profile = profile_of(scores, fixed.shapes, fixed.points, np.float32)
        partner, score = best_path(profile, mobile.shapes, mobile.points[:0], BY_LETTERS)
        matched, found = matched_points(mobile.points, fixed.points, partner), pairs.evidence[pair]
        found["cells"] = len(mobile.shapes) * len(fixed.shapes)
        found["letters"] = strength(score, len(mobile.shapes), len(fixed.shapes))
        found["first_contacts"] = shared_contacts(matched.mobile, matched.fixed)
        _keep(pairs, pair, partner)


@kernel
def refine(traces: Traces, pairs: Pairs, which: Integers, scores: ShapeScores) -> None:
    """Improve the partners of some pairs, and complete their evidence unless too little matches."""
    for i in range(len(which)):
        pair = which[i]
        mobile, fixed = _trace(traces, pairs.mobile[pair]), _trace(traces, pairs.fixed[pair])
        if i == 0 or pairs.fixed[pair] != pairs.fixed[which[i - 1]]:
            profile = profile_of(scores, fixed.shapes, fixed.points, np.float32)
        n, found = len(mobile.shapes), pairs.evidence[pair]
        partner, score, changed = np.full(n, -1), 0.0, n
        for residue in range(n):
            partner[residue] = pairs.partners[pairs.offsets[pair] + residue]
        for step in range(_ROUNDS + 1):
            matched = matched_points(mobile.points, fixed.points, partner)
            if len(matched.fixed) < _LEAST_MATCHED:
                break
            pieces = find_pieces(matched)
            moved = Trace(mobile.shapes, bend_onto(mobile.points, partner, pieces))
            if step < _ROUNDS and changed > _SETTLED * len(matched.fixed):
                earlier = partner
                partner, score = best_path(profile, moved.shapes, moved.points, _SUPERPOSED)
                changed = _count_changes(earlier, partner)
                continue
            found["contacts"] = shared_contacts(matched.mobile, matched.fixed)
            found["matched"], found["pieces"] = len(matched.fixed), len(pieces.rotations)
            found["closeness"] = strength(score, n, len(fixed.shapes))
            found["tm_rigid"], found["tm_flexible"] = tm_scores(matched, pieces, n)
            if score >= _LIKE_ONE_PROTEIN * len(matched.fixed):
                partner, _ = best_path(profile, moved.shapes, moved.points, _SAME_PROTEIN)
            drop_distant_matches(scores, moved, fixed, partner)
            match_equal_linkers(mobile.shapes, fixed.shapes, partner)
            _keep(pairs, pair, partner)
            break


@kernel
def _trace(traces: Traces, chain: int) -> Trace:
    start, end = traces.offsets[chain], traces.offsets[chain + 1]
    return Trace(traces.shapes[start:end], traces.points[start:end])


@inline
def _keep(pairs: Pairs, pair: int, partner: Integers) -> None:
    for residue in range(len(partner)):
        pairs.partners[pairs.offsets[pair] + residue] = partner[residue]


@inline
def _count_changes(earlier: Integers, partner: Integers) -> int:
    changes = 0
    for residue in range(len(partner)):
        changes += earlier[residue] != partner[residue]
    return changes
