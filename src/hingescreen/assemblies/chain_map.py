"""Which chain of one complex stands where which chain of another does.

One pair of chains fixes a superposition of the whole. Under it, the best one-to-one map is an
assignment problem, and the map gives a better superposition. The two steps alternate until the map
repeats. A complex of n like chains needs about n such starts, not n! permutations.

Which residue of one assembly is which of another: kinds by sequence, then chains by place.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from hingescreen.assemblies.construction import Copy
from hingescreen.assemblies.moments import (
    COUNT,
    WIDTH,
    costs_under,
    cross_moments,
    fit_rows,
)
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.sequence.batch import matched_rows, pack
from hingescreen.sequence.matching import match_pairs
from hingescreen.structures.chain import Chain

_FEW_STARTS = 36
"""Up to a hexamer's pairs of chains, every one is tried: large turns can mislead a single start."""
_STARTS_A_CHAIN, _MOST_STARTS = 4, 160
"""These bound the search where maps are poor, so that none of them settles many starts."""
_STEPS = 3
"""A start that leads to a good map is there at once. Poor ones can wander for long."""
_FORBIDDEN = 1e13
"""In Å², more than any map of allowed pairs can cost."""
_TIE = 1e-4
"""In Å² a residue. Operators are rounded, so maps that symmetry makes equal differ by this much."""


class Kind(NamedTuple):
    """The interchangeable chains of two complexes, on common residue columns."""

    chains_a: Integers
    chains_b: Integers
    points_a: Floats
    """Shape (len(chains_a), columns, 3), with NaN where a chain has no residue."""
    points_b: Floats


class ChainMap(NamedTuple):
    """Chain ``a[i]`` stands where chain ``b[i]`` does."""

    a: Integers
    b: Integers
    rmsd: float
    """In Å, over the common columns. NaN if no chain is matched."""


def map_chains(kinds: Sequence[Kind], min_matched: int) -> ChainMap:
    """Match as many chains as possible, each to one of its kind, with the least RMSD found.

    Two chains must share ``min_matched`` columns. Of equal maps, the chains' order picks one.
    """
    best = ChainMap(np.empty(0, np.int64), np.empty(0, np.int64), np.nan)
    if not kinds:
        return best
    moments, allowed = _pair_moments(kinds, min_matched)
    least = np.inf
    for a, b, mean_square in _visit_maps(moments, allowed):
        if mean_square < least - _TIE:
            best, least = ChainMap(a, b, mean_square**0.5), mean_square
    chains_a = np.concatenate([kind.chains_a for kind in kinds])
    chains_b = np.concatenate([kind.chains_b for kind in kinds])
    return ChainMap(chains_a[best.a], chains_b[best.b], best.rmsd)


def _pair_moments(kinds: Sequence[Kind], min_matched: int) -> tuple[Floats, Flags]:
    """The moments of every pair of chains, kind after kind, and which pairs may be matched."""
    shape = sum(len(kind.chains_a) for kind in kinds), sum(len(kind.chains_b) for kind in kinds)
    moments, allowed = np.zeros((*shape, WIDTH)), np.zeros(shape, np.bool_)
    row = column = 0
    for kind in kinds:
        own = cross_moments(kind.points_a, kind.points_b)
        counts = own[..., COUNT:]
        block = np.s_[row : row + own.shape[0], column : column + own.shape[1]]
        allowed[block] = counts[..., 0] >= min_matched
        # All pairs of a kind weigh the same, or those with the most holes would look the closest.
        moments[block] = own * (counts.max() / np.maximum(counts, 1))
        row, column = row + own.shape[0], column + own.shape[1]
    return moments, allowed


def _visit_maps(moments: Floats, allowed: Flags) -> Iterator[tuple[Integers, Integers, float]]:
    """Each map on the way from each start, once, with its mean squared deviation."""
    starts, own = np.argwhere(allowed), fit_rows(moments[allowed])
    likest_first = np.argsort(np.round(own.costs / moments[allowed][:, COUNT], 3), kind="stable")
    penalties, settled = _FORBIDDEN * ~allowed, np.zeros_like(allowed)
    seen: set[bytes] = set()
    budget = min(max(_FEW_STARTS, _STARTS_A_CHAIN * max(allowed.shape)), _MOST_STARTS)
    for start in likest_first.tolist():
        if len(starts) > _FEW_STARTS and settled[starts[start, 0], starts[start, 1]]:
            continue
        rotation, translation = own.rotations[start], own.translations[start]
        for _ in range(_STEPS):
            a, b = linear_sum_assignment(costs_under(moments, rotation, translation) + penalties)
            is_allowed = allowed[a, b]
            a, b = a[is_allowed], b[is_allowed]
            if (key := a.tobytes() + b.tobytes()) in seen:
                break
            seen.add(key)
            settled[a, b] = True
            whole = moments[a, b].sum(axis=0, keepdims=True)
            (rotation,), (translation,), (cost,) = fit_rows(whole)
            yield a, b, float(cost / whole[0, COUNT])
        if not (budget := budget - 1):
            return


SAME_PROTEIN = 0.9
"""Chains that are this identical are interchangeable, so a point mutant may stand anywhere."""
_COVERAGE = 0.5
# Strangers reach a quarter identical, and short ones a few residues more.
_CHANCE_IDENTITY, _CHANCE_RESIDUES = 0.25, 8
# Of its words of four letters, a chain keeps two thirds at 90% identity. Others are not aligned.
_WORD, _SHARED_WORDS = 4, 0.25


class ResidueMatch(NamedTuple):
    """The matched residues of two chains, as indices in each."""

    a: Integers
    b: Integers
    n_identical: int


class Matcher:
    """The chains of two assemblies, sorted into kinds. Each pair of chains is aligned once."""

    def __init__(self, a: Sequence[Copy], b: Sequence[Copy], min_matched: int) -> None:
        self._sides, self._min_matched = (a, b), min_matched
        distinct = dict.fromkeys(copy.chain for copy in (*a, *b))
        self._chains = sorted(distinct, key=lambda chain: (-len(chain), chain.sequence))
        self._numbers = {chain: number for number, chain in enumerate(self._chains)}
        self._packed = pack(self._chains)
        self._matches: dict[tuple[Chain, Chain], ResidueMatch] = {}
        self.centres = self._find_kinds()
        """For each chain, the longest of its kind."""
        self._join_homologues()

    def map(self, a: Sequence[int] | None = None, b: Sequence[int] | None = None) -> ChainMap:
        """The best map between all copies, or between those with these numbers."""
        members: dict[Chain, tuple[list[int], list[int]]] = {}
        for side, chosen in enumerate((a, b)):
            for number in range(len(self._sides[side])) if chosen is None else sorted(chosen):
                centre = self.centres[self._sides[side][number].chain]
                members.setdefault(centre, ([], []))[side].append(number)
        shared = [centre for centre in self._chains if all(members.get(centre, [[]]))]
        return map_chains([self._kind(c, *members[c]) for c in shared], self._min_matched)

    def residues(self, pairs: Sequence[tuple[Chain, Chain]]) -> list[ResidueMatch]:
        if new := [pair for pair in dict.fromkeys(pairs) if pair not in self._matches]:
            first, second = (np.array([self._numbers[p[side]] for p in new]) for side in (0, 1))
            found = match_pairs(self._packed, first, second, "sequence")
            letters, starts = self._packed.letters, self._packed.offsets
            for i, pair in enumerate(new):
                blocks = found.blocks[found.offsets[i] : found.offsets[i + 1]]
                a, b, _ = matched_rows(blocks, 0, 0)
                differences = letters[starts[first[i]] + a] ^ letters[starts[second[i]] + b]
                # Lower case marks a break, and is the same amino acid.
                identical = int(np.count_nonzero(differences | 32 == 32))
                self._matches[pair] = ResidueMatch(a, b, identical)
        return [self._matches[pair] for pair in pairs]

    def _find_kinds(self) -> dict[Chain, Chain]:
        """The longest chain that is left takes in those that are nearly the same."""
        words = {
            sequence: {sequence[i : i + _WORD] for i in range(len(sequence) - _WORD + 1)}
            for sequence in {chain.sequence for chain in self._chains}
        }
        centres: dict[Chain, Chain] = {}
        left = self._chains
        while left:
            centre, own = left[0], words[left[0].sequence]
            alike = {s for s, its in words.items() if len(its & own) >= _SHARED_WORDS * len(its)}
            pairs = [(centre, chain) for chain in left if chain.sequence in alike]
            centres[centre] = centre
            for (_, chain), match in zip(pairs, self.residues(pairs), strict=True):
                if _identity(match, centre, chain) >= SAME_PROTEIN:
                    centres[chain] = centre
            left = [chain for chain in left if chain not in centres]
        return centres

    def _join_homologues(self) -> None:
        """Kinds with copies to spare on opposite sides become one, the most alike first."""
        spare = dict.fromkeys(self.centres.values(), 0)
        for sign, side in zip((1, -1), self._sides, strict=True):
            for copy in side:
                spare[self.centres[copy.chain]] += sign
        pairs = [(p, q) for p in spare if spare[p] > 0 for q in spare if spare[q] < 0]
        likeness = {
            pair: _identity(match, *pair)
            for pair, match in zip(pairs, self.residues(pairs), strict=True)
            if match.n_identical >= _CHANCE_IDENTITY * len(match.a) + _CHANCE_RESIDUES
        }
        for p, q in sorted(likeness, key=lambda pair: -likeness[pair]):
            if likeness[p, q] and spare[p] > 0 > spare[q]:
                paired = min(spare[p], -spare[q])
                spare[p], spare[q] = spare[p] - paired, spare[q] + paired
                keep, drop = sorted((self.centres[p], self.centres[q]), key=self._chains.index)
                self.centres = {c: keep if own is drop else own for c, own in self.centres.items()}

    def _kind(self, centre: Chain, a: list[int], b: list[int]) -> Kind:
        points = (
            self._on_columns(centre, [side[number] for number in numbers])
            for side, numbers in zip(self._sides, (a, b), strict=True)
        )
        return Kind(np.array(a), np.array(b), *points)

    def _on_columns(self, centre: Chain, copies: list[Copy]) -> Floats:
        points = np.full((len(copies), len(centre), 3), np.nan)
        matches = self.residues([(centre, copy.chain) for copy in copies])
        for row, copy, match in zip(points, copies, matches, strict=True):
            row[match.a] = copy.place(copy.chain.coordinates.take(match.b, axis=0))
        return points


def _identity(match: ResidueMatch, a: Chain, b: Chain) -> float:
    """The identical share of the matched residues, or 0 if they are too few to say."""
    is_covered = len(match.a) >= _COVERAGE * min(len(a), len(b))
    return match.n_identical / len(match.a) if is_covered else 0.0
