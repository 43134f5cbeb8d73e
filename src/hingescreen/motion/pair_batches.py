"""The records in which the fitting kernel leaves its findings, and how it fills them.

Exact fits and hinge calls for a batch of pairs, with no Python between one pair and the next.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments, segment_cost
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.records import (
    ADAPTIVE,
    DOMAIN,
    DOMAIN_RECORD,
    HINGE,
    HINGE_RECORD,
    LOCAL,
    RIGID,
    FittedPair,
    PairMotion,
    Record,
    Records,
    Rules,
)
from hingescreen.motion.screw_axes import deviation
from hingescreen.motion.verdicts import adaptive_calls, published_calls
from hingescreen.sequence.batch import Alignments, Chains, matched_rows, take_points

_PAIR_RECORD = np.dtype(
    [
        ("verdict", "i8"),
        ("rmsd", "f8"),
        ("score", "f8"),
        ("noise", "f8"),
        ("n_hinges", "i8"),
        ("n_domains", "i8"),
        ("first_residue", "i8"),
        ("n_residues", "i8"),
    ]
)
# A row is a residue's place in the batch's ``Chains``. Domains count from 1, and 0 is none.
_RESIDUE_RECORD = np.dtype(
    [("row_a", "i4"), ("row_b", "i4"), ("deviation", "f4"), ("domain", "i2"), ("after_gap", "?")],
    align=True,
)
_FRAGMENT_RECORD = np.dtype(
    [("pair", "i8"), ("k", "i8"), ("start", "i8"), ("size", "i8"), ("rmsd", "f8")]
)
_USED_RECORD = np.dtype([(name, "i8") for name in ("hinges", "domains", "residues", "fragments")])

_FRAYED = 2
"""How many residues from the end of a chain a boundary may be put that belongs at the end."""


class Matching(NamedTuple):
    """What ``matched_rows`` gives for one pair."""

    rows_a: Integers
    rows_b: Integers
    after_gap: Flags


class Outcomes(NamedTuple):
    """The findings for a batch. Each pair's hinges, domains and residues follow the last pair's."""

    pairs: Records
    rmsdh: Floats
    """A row a pair, for k from 1. NaN where the programme did not run."""
    hinges: Records
    domains: Records
    residues: Records
    """Those of the pairs that move, and of all listed pairs."""
    fragments: Records
    used: Records
    """One record: how many of each of the four are filled in."""

    def trimmed(self) -> "Outcomes":
        """Without the room that was not needed."""
        (used,) = self.used
        return self._replace(
            **{name: getattr(self, name)[: used[name]] for name in used.dtype.names}
        )


def empty_outcomes(n_pairs: int, n_residues: int, k: int, *, listed: bool) -> Outcomes:
    """Room for the most that pairs with so many matched residues in all can give."""
    pairs, parts = np.zeros(n_pairs, _PAIR_RECORD), n_pairs * (k + 1)
    pairs["verdict"], pairs["noise"] = RIGID, np.nan
    return Outcomes(
        pairs=pairs,
        rmsdh=np.full((n_pairs, k), np.nan),
        hinges=np.empty(parts, HINGE_RECORD),
        domains=np.empty(parts, DOMAIN_RECORD),
        residues=np.empty(n_residues, _RESIDUE_RECORD),
        fragments=np.empty(parts * (k + 2) // 2 if listed else 0, _FRAGMENT_RECORD),
        used=np.zeros(1, _USED_RECORD),
    )


@kernel
def keep_fragments(out: Outcomes, number: int, pair: FittedPair) -> None:
    """The fragments of each of a pair's exact fits."""
    used = out.used[0]
    for k in range(len(pair.costs)):
        for i in range(k + 1):
            start = pair.cuts[k, i - 1] if i else 0
            end = pair.cuts[k, i] if i < k else len(pair.a)
            fragment = out.fragments[used["fragments"]]
            fragment["pair"], fragment["k"] = number, k
            fragment["start"], fragment["size"] = start, end - start
            fragment["rmsd"] = math.sqrt(segment_cost(pair.prefix, start, end) / (end - start))
            used["fragments"] += 1


@kernel
def keep_motion(out: Outcomes, number: int, motion: PairMotion, matching: Matching) -> None:
    """A pair's hinges and domains.

    Where a circular permutant's ends meet, one domain may follow another with no chain between
    them to bend. That is no hinge, unless the pair has no other.
    """
    own, used, bends_elsewhere = out.pairs[number], out.used[0], False
    for hinge in motion.hinges:
        bends_elsewhere |= hinge["kind"] == DOMAIN and not _joins_ends(hinge, matching.rows_b)
    for hinge in motion.hinges:
        if not (
            bends_elsewhere and hinge["kind"] == DOMAIN and _joins_ends(hinge, matching.rows_b)
        ):
            out.hinges[used["hinges"]] = hinge
            used["hinges"] += 1
            own["n_hinges"] += 1
    for domain in motion.domains:
        out.domains[used["domains"]] = domain
        used["domains"] += 1
        own["n_domains"] += 1


@kernel
def keep_residues(
    out: Outcomes, number: int, pair: FittedPair, motion: PairMotion, matching: Matching
) -> None:
    """A pair's matched residues. Call it after ``keep_motion``, if the pair moves."""
    own, used = out.pairs[number], out.used[0]
    own["first_residue"], own["n_residues"] = used["residues"], len(pair.a)
    used["residues"] += len(pair.a)
    for i in range(len(pair.a)):
        residue = out.residues[own["first_residue"] + i]
        residue["row_a"], residue["row_b"] = matching.rows_a[i], matching.rows_b[i]
        residue["after_gap"], residue["domain"] = matching.after_gap[i], 0
        if own["n_domains"]:
            x, y, z = deviation(pair.a, pair.b, i, motion.domains[0])
            residue["deviation"] = math.sqrt(x * x + y * y + z * z)
            residue["domain"] = 0 if motion.loose[i] else motion.labels[i] + 1


@inline
def _joins_ends(hinge: Record, rows_b: Integers) -> bool:
    """Whether the matching jumps back in b at a hinge."""
    first, last = (
        max(hinge["earliest"] - _FRAYED, 1),
        min(hinge["latest"] + _FRAYED, len(rows_b) - 1),
    )
    jumps = False
    for i in range(first, last + 1):
        jumps |= rows_b[i] < rows_b[i - 1]
    return jumps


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
