"""Exact fits and hinge calls for a batch of pairs, in one kernel with no Python between pairs.

The kernel leaves its results in flat arrays of records, which ``tables.pair_rows`` makes into rows.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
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
from hingescreen.motion.verdicts import adaptive_calls, at_one_scale, exact_fits, published_calls
from hingescreen.sequence.batch import Alignments, Chains, matched_rows, take_points

_PAIR_RECORD = np.dtype(
    [
        ("verdict", "i8"),
        ("rmsd", "f8"),
        ("score", "f8"),
        ("noise", "f8"),
        ("scale", "f8"),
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
"""A boundary that belongs at the end of a chain may be misplaced by this many residues."""


class Matching(NamedTuple):
    """What ``matched_rows`` gives for one pair."""

    rows_a: Integers
    rows_b: Integers
    after_gap: Flags


class Outcomes(NamedTuple):
    """The findings for a batch. Each pair's hinges, domains and residues follow the last pair's."""

    pairs: Records
    rmsdh: Floats
    """A row a pair, for k from 1. NaN where the pair was rigid and so was not fitted."""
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


def _empty_outcomes(n_pairs: int, n_residues: int, k: int, *, listed: bool) -> Outcomes:
    """Room for the most that pairs with so many matched residues in all can give."""
    pairs, parts = np.zeros(n_pairs, _PAIR_RECORD), n_pairs * (k + 1)
    pairs["verdict"], pairs["noise"], pairs["scale"] = RIGID, np.nan, np.nan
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
def _record_fragments(out: Outcomes, number: int, pair: FittedPair) -> None:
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
def _record_motion(out: Outcomes, number: int, motion: PairMotion, matching: Matching) -> None:
    """A pair's hinges and domains.

    Where a circular permutant's ends meet, one domain may follow another with no chain between
    them to bend. That is no hinge, unless the pair has no other.
    """
    record, used, bends_elsewhere = out.pairs[number], out.used[0], False
    for hinge in motion.hinges:
        bends_elsewhere |= hinge["kind"] == DOMAIN and not _joins_ends(hinge, matching.rows_b)
    for hinge in motion.hinges:
        if not (
            bends_elsewhere and hinge["kind"] == DOMAIN and _joins_ends(hinge, matching.rows_b)
        ):
            out.hinges[used["hinges"]] = hinge
            used["hinges"] += 1
            record["n_hinges"] += 1
    for domain in motion.domains:
        out.domains[used["domains"]] = domain
        used["domains"] += 1
        record["n_domains"] += 1


@kernel
def _record_residues(
    out: Outcomes, number: int, pair: FittedPair, motion: PairMotion, matching: Matching
) -> None:
    """A pair's matched residues. Call it after ``_record_motion``, if the pair moves."""
    record, used = out.pairs[number], out.used[0]
    record["first_residue"], record["n_residues"] = used["residues"], len(pair.a)
    used["residues"] += len(pair.a)
    for i in range(len(pair.a)):
        residue = out.residues[record["first_residue"] + i]
        residue["row_a"], residue["row_b"] = matching.rows_a[i], matching.rows_b[i]
        residue["after_gap"], residue["domain"] = matching.after_gap[i], 0
        if record["n_domains"]:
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
    out = _empty_outcomes(len(pairs.a), n_residues, rules.max_hinges, listed=listed)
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
        n, prefix, record = len(a), prefix_moments(a, b), out.pairs[number]
        record["rmsd"] = math.sqrt(segment_cost(prefix, 0, n) / n)
        if record["rmsd"] < rules.rigid_rmsd and not listed:
            continue
        as_given = exact_fits(a, b, prefix, rules.max_hinges)
        for k in range(1, rules.max_hinges + 1):
            out.rmsdh[number, k - 1] = math.sqrt(as_given.costs[min(k, n - 1)] / n)
        pair, scale = at_one_scale(as_given)
        record["scale"] = np.nan if scale == 1 else scale
        motion = adaptive_calls(pair, rules) if published is None else published_calls(pair, rules)
        record["verdict"], record["score"], record["noise"] = (
            motion.verdict,
            motion.score,
            motion.noise,
        )
        moves = motion.verdict in (HINGE, LOCAL)
        if moves:
            _record_motion(out, number, motion, matching)
        if moves or listed:
            _record_residues(out, number, pair, motion, matching)
        if listed:
            _record_fragments(out, number, as_given)
