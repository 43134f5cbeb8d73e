"""Exact fits and hinge calls for a batch of pairs, with no Python between one pair and the next."""

import math
from typing import NamedTuple

from hingescreen.compare.outcomes import (
    Matching,
    Outcomes,
    empty_outcomes,
    keep_fragments,
    keep_motion,
    keep_residues,
)
from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.motion.calls import adaptive_calls, published_calls
from hingescreen.geometry.motion.records import ADAPTIVE, HINGE, LOCAL, FittedPair, Rules
from hingescreen.geometry.rmsdh.programme import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments, segment_cost
from hingescreen.sequence.batch import Alignments, Chains, matched_rows, take_points


class MatchedPairs(NamedTuple):
    """Pair i is chain ``a[i]`` and chain ``b[i]``, under alignment i."""

    chains: Chains
    a: Integers
    b: Integers
    alignments: Alignments


def fit_pairs(pairs: MatchedPairs, rules: Rules, *, listed: bool) -> Outcomes:
    """Fit pairs that passed the prefilter. Unless they are ``listed``, rigid ones stop early."""
    n_residues = int(pairs.alignments.blocks[:, 2].sum())
    out = empty_outcomes(len(pairs.a), n_residues, rules.max_hinges, listed=listed)
    _fit(pairs, rules, None if rules.rule == ADAPTIVE else rules, listed, out)
    return out.trimmed()


@kernel
def _fit(
    pairs: MatchedPairs, rules: Rules, published: Rules | None, listed: bool, out: Outcomes
) -> None:
    """numba drops the branch that the type of ``published`` rules out, and need not compile it."""
    chains, offsets = pairs.chains, pairs.alignments.offsets
    for number in range(len(pairs.a)):
        blocks = pairs.alignments.blocks[offsets[number] : offsets[number + 1]]
        start_a, start_b = chains.offsets[pairs.a[number]], chains.offsets[pairs.b[number]]
        matching = Matching(*matched_rows(blocks, start_a, start_b))
        a = take_points(chains.coordinates, matching.rows_a)
        b = take_points(chains.coordinates, matching.rows_b)
        n, prefix, own = len(a), prefix_moments(a, b), out.pairs[number]
        own["rmsd"] = math.sqrt(segment_cost(prefix, 0, n) / n)
        if own["rmsd"] < rules.rigid_rmsd and not listed:
            continue
        costs, cuts, _ = best_cuts(prefix, n, min(rules.max_hinges, n - 1), True)
        for k in range(1, rules.max_hinges + 1):
            out.rmsdh[number, k - 1] = math.sqrt(costs[min(k, n - 1)] / n)
        pair = FittedPair(a, b, prefix, costs, cuts)
        motion = adaptive_calls(pair, rules) if published is None else published_calls(pair, rules)
        own["verdict"], own["score"], own["noise"] = motion.verdict, motion.score, motion.noise
        moves = motion.verdict in (HINGE, LOCAL)
        if moves:
            keep_motion(out, number, motion, matching)
        if moves or listed:
            keep_residues(out, number, pair, motion, matching)
        if listed:
            keep_fragments(out, number, pair)
