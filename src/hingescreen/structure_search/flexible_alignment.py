"""Flexible structure alignment of a batch of pairs, with TM-scores and p-values.

1. Align the chains by their structural alphabet (``smith_waterman``).
2. Superpose them as a few rigid pieces (``rigid_pieces``), and align again by distance.
3. Repair the alignment at loops, linkers and ends, where no rigid superposition can guide it.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.jit.compiler import inline, kernel
from hingescreen.sequence.batch import Alignments, Chains
from hingescreen.structure_search.alphabet import (
    UNIT,
    EncodedChains,
    Shapes,
    ShapeScores,
    encode_shapes,
    pair_score,
    square_apart,
)
from hingescreen.structure_search.rigid_pieces import (
    bend_onto,
    find_pieces,
    matched_points,
    tm_scores,
)
from hingescreen.structure_search.significance import (
    EVIDENCE,
    Evidence,
    is_promising,
    p_values,
    shared_contacts,
)
from hingescreen.structure_search.smith_waterman import (
    BY_LETTERS,
    Penalties,
    best_path,
    profile_of,
    strength,
)


def align_by_shape(
    chains: Chains, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> tuple[Alignments, pl.DataFrame]:
    """Alignments, TM-scores and p-values. Hopeless pairs are given up early, unless ``listed``."""
    traces = traces_of(chains, encode_chains(chains, scores))
    pairs = align_traces(traces, a, b, scores, listed=listed)
    return alignments_of(pairs, np.arange(len(a)), a, chains), measures_of(pairs)


def encode_chains(chains: Chains, scores: ShapeScores) -> EncodedChains:
    return encode_shapes(chains.offsets, chains.coordinates, chains.codes, scores)


class Traces(NamedTuple):
    """Chain i owns the rows ``offsets[i] : offsets[i + 1]`` of the other arrays."""

    offsets: Integers
    shapes: Shapes
    points: Coordinates


def traces_of(chains: Chains, encoded: EncodedChains) -> Traces:
    return Traces(chains.offsets, encoded.shapes, chains.coordinates)


class Pairs(NamedTuple):
    """Pair i superposes chain ``mobile[i]`` on ``fixed[i]``. Runs of one fixed chain are faster."""

    mobile: Integers
    fixed: Integers
    offsets: Integers
    partners: NDArray[np.int32]
    """From ``offsets[i]`` on, each mobile residue's partner in the fixed chain, or -1."""
    evidence: Evidence


def align_traces(
    traces: Traces, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> Pairs:
    """The shorter chain of each pair is superposed on the longer."""
    lengths = np.diff(traces.offsets)
    # Coordinates break ties, so that it does not matter which chain is named first.
    sums = np.add.reduceat(traces.points.sum(axis=1), traces.offsets[:-1])
    a_is_mobile = np.where(lengths[a] == lengths[b], sums[a] < sums[b], lengths[a] < lengths[b])
    mobile, fixed = np.where(a_is_mobile, a, b), np.where(a_is_mobile, b, a)
    offsets = np.r_[0, np.cumsum(lengths[mobile])]
    evidence = np.full(len(a), np.nan, EVIDENCE)
    pairs = Pairs(mobile, fixed, offsets, np.empty(offsets[-1], np.int32), evidence)
    align_by_letters(traces, pairs, scores)
    refine(traces, pairs, np.flatnonzero(is_promising(evidence) | listed), scores)
    return pairs


def measures_of(pairs: Pairs) -> pl.DataFrame:
    """The columns of ``pairs`` that only a match by shape has."""
    columns = {name: pairs.evidence[name].copy() for name in ("tm_rigid", "tm_flexible")}
    return pl.DataFrame(columns | {"p_value": p_values(pairs.evidence)})


def alignments_of(pairs: Pairs, which: Integers, a: Integers, chains: Chains) -> Alignments:
    """The blocks of some pairs, with the chains ``a`` first. A pair that was given up has none."""
    refined = ~np.isnan(pairs.evidence["matched"][which])
    lengths = np.diff(pairs.offsets)[which] * refined
    owner = np.repeat(np.arange(len(which)), lengths)
    i = np.arange(len(owner)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    j = pairs.partners[pairs.offsets[which][owner] + i]
    owner, i, j = owner[j >= 0], i[j >= 0], j[j >= 0]
    mobile, fixed = pairs.mobile[which], pairs.fixed[which]
    opens = _follows_break(chains, mobile[owner], i) | _follows_break(chains, fixed[owner], j)
    opens |= (np.diff([owner, i, j], prepend=-1) != [[0], [1], [1]]).any(axis=0)
    starts = np.flatnonzero(opens)
    owner, i, j = owner[starts], i[starts], j[starts]
    sides = np.where((mobile == a[which])[owner], [i, j], [j, i])
    blocks = np.ascontiguousarray(np.c_[sides.T, np.diff(starts, append=len(opens))], np.int32)
    return Alignments(np.searchsorted(owner, np.arange(len(which) + 1)), blocks)


def _follows_break(chains: Chains, chain: Integers, residue: Integers) -> Flags:
    """Such residues are in lower case."""
    return np.asarray(chains.amino_acids[chains.offsets[chain] + residue] >= ord("a"))


_LEAST_MATCHED = 12
_ROUNDS, _SETTLED = 2, 0.1
"""The most alignments on a superposition, and the share of changed matches that needs no more."""
_SUPERPOSED = Penalties(gap=48, gap_at_break=48, extension=1, match=6)
"""Long gaps are cheap, since closeness already says that both sides belong."""
_SAME_PROTEIN = Penalties(gap=300, gap_at_break=30, extension=1, match=-30)
"""Two models of one protein have gaps only where residues were not observed, and all the rest
corresponds, however far it has moved. Chosen on the tuning half of ``validation.shape_hinges``."""
_LIKE_ONE_PROTEIN = 6 * UNIT
"""The score a matched residue. 97% of hinged pairs have more, and 85% of CATH's relatives less."""


@kernel
def align_by_letters(traces: Traces, pairs: Pairs, scores: ShapeScores) -> None:
    """Align every pair by its structural alphabet alone, and fill in its ``EARLY_FEATURES``."""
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


class EncodedChain(NamedTuple):
    """One chain's shapes and C-alpha positions."""

    shapes: Shapes
    points: Coordinates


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
            moved = EncodedChain(mobile.shapes, bend_onto(mobile.points, partner, pieces))
            if step < _ROUNDS and changed > _SETTLED * len(matched.fixed):
                earlier = partner
                partner, score = best_path(profile, moved.shapes, moved.points, _SUPERPOSED)
                changed = _count_changes(earlier, partner)
                continue
            found["contacts"] = shared_contacts(matched.mobile, matched.fixed)
            found["matched"], found["pieces"] = len(matched.fixed), len(pieces.closeness)
            found["closeness"] = strength(score, n, len(fixed.shapes))
            found["tm_rigid"], found["tm_flexible"] = tm_scores(matched, pieces, n)
            if score >= _LIKE_ONE_PROTEIN * len(matched.fixed):
                partner, _ = best_path(profile, moved.shapes, moved.points, _SAME_PROTEIN)
            drop_distant_matches(scores, moved, fixed, partner)
            match_equal_linkers(mobile.shapes, fixed.shapes, partner)
            _keep(pairs, pair, partner)
            break


@kernel
def _trace(traces: Traces, chain: int) -> EncodedChain:
    start, end = traces.offsets[chain], traces.offsets[chain + 1]
    return EncodedChain(traces.shapes[start:end], traces.points[start:end])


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


_FAR = 6.0
"""In Å: half as much again as the step to the next residue."""
_LEAST_ALONE = 10 * UNIT
"""The score of letters that keeps a far stretch which no close one continues."""
_LONGEST_LINKER, _MOST_SHIFTED = 30, 15


@kernel
def drop_distant_matches(
    scores: ShapeScores, moved: EncodedChain, fixed: EncodedChain, partner: Integers
) -> None:
    """Unmatch each stretch that lies far from its partners, unless it is a loop or end that moved.

    It counts as one if it continues a close stretch without a gap, on both sides or with similar
    letters.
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
