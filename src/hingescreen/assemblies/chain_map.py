"""Chain mapping: which subunit of one assembly corresponds to which subunit of another.

Chains are first clustered by sequence into *entities*, whose copies are interchangeable. Copies are
then mapped by position. Superposing one pair of subunits places the whole assembly. Under that
superposition the best one-to-one map is a linear assignment problem, and the map in turn gives a
better superposition. The two steps alternate, as in the iterative closest point method, until the
map repeats. An assembly of n equal subunits needs about n such seeds, not n! permutations.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from hingescreen.assemblies.construction import Subunit
from hingescreen.assemblies.moments import COUNT, WIDTH, costs_under, cross_moments, superpose_rows
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.sequence.batch import matched_rows, pack
from hingescreen.sequence.matching import match_pairs
from hingescreen.sequence.reference_alignment import align_to_references
from hingescreen.structures.chain import Chain, kmer_set


class MappingParameters(NamedTuple):
    """The constants of chain mapping. All are judgements, checked on validation.assemblies."""

    entity_identity: float = 0.9
    """Chains that are this identical are one entity, so a point mutant can take any position."""
    min_coverage: float = 0.5
    """The fraction of the shorter chain that must be aligned for its identity to count."""
    chance_identity: float = 0.25
    chance_residues: int = 8
    """Unrelated chains align at up to a quarter identity, and short ones at a few residues more.
    Homologues must exceed the sum of the two."""
    k: int = 4
    min_shared_kmers: float = 0.25
    """Chains that share a smaller fraction of their k-mers are not aligned. At 90% identity the
    expected fraction is 0.9⁴, or two thirds."""
    all_seeds_up_to: int = 36
    """Up to two hexamers every pair of subunits is a seed, as a large rotation can mislead one."""
    seeds_per_chain: int = 4
    max_seeds: int = 160
    """These two bound the search when all maps are poor, so that no map rules out many seeds."""
    max_iterations: int = 3
    """A seed that leads to a good map reaches it at once, while a poor one can wander for long."""
    tie: float = 1e-4
    """In Å² a residue. Operators are rounded, so symmetry-equivalent maps differ by this much."""


MAPPING = MappingParameters()
_FORBIDDEN = 1e13
"""The assignment cost of a pair that must not be mapped, in Å²: more than any allowed map costs."""


class ChainMap(NamedTuple):
    """Subunit ``a[i]`` of the first assembly corresponds to subunit ``b[i]`` of the second."""

    a: Integers
    b: Integers
    rmsd: float
    """In Å, over the mapped subunits. NaN if there are none."""


class ResidueMatch(NamedTuple):
    """The aligned residues of two chains, as indices in each."""

    a: Integers
    b: Integers
    n_identical: int


class _Entity(NamedTuple):
    """The copies of one entity in both assemblies, aligned to its representative chain."""

    subunits_a: Integers
    subunits_b: Integers
    points_a: Floats
    """Shape (len(subunits_a), residues of the representative, 3), NaN for missing residues."""
    points_b: Floats


class ChainMapper:
    """Maps the subunits of two assemblies, or subsets of them, and aligns their chains."""

    def __init__(self, a: Sequence[Subunit], b: Sequence[Subunit], min_matched: int) -> None:
        self._assemblies, self._min_matched = (a, b), min_matched
        distinct = dict.fromkeys(subunit.chain for subunit in (*a, *b))
        self._chains = sorted(distinct, key=lambda chain: (-len(chain), chain.sequence))
        self._indices = {chain: index for index, chain in enumerate(self._chains)}
        self._packed = pack(self._chains)
        self._matches: dict[tuple[Chain, Chain], ResidueMatch] = {}
        self.entities = self._cluster_by_sequence()
        """Each chain's entity, represented by its longest chain."""
        self._merge_homologues()

    def map(self, a: Sequence[int] | None = None, b: Sequence[int] | None = None) -> ChainMap:
        """The best map between all subunits, or between those with the indices ``a`` and ``b``.

        It maps as many as possible, each to a copy of its entity with which it shares
        ``min_matched`` residues, and has the least RMSD that the search finds.
        """
        copies: dict[Chain, tuple[list[int], list[int]]] = {}
        for side, (subunits, chosen) in enumerate(zip(self._assemblies, (a, b), strict=True)):
            for index in range(len(subunits)) if chosen is None else sorted(chosen):
                copies.setdefault(self.entities[subunits[index].chain], ([], []))[side].append(
                    index
                )
        in_both = [entity for entity in self._chains if all(copies.get(entity, [[]]))]
        return _best_map([self._entity(e, *copies[e]) for e in in_both], self._min_matched)

    def align(self, pairs: Sequence[tuple[Chain, Chain]]) -> list[ResidueMatch]:
        """The sequence alignment of each pair of chains."""
        if new := [pair for pair in dict.fromkeys(pairs) if pair not in self._matches]:
            first, second = (np.array([self._indices[p[side]] for p in new]) for side in (0, 1))
            found = match_pairs(self._packed, first, second, "sequence")
            for i, pair in enumerate(new):
                blocks = found.blocks[found.offsets[i] : found.offsets[i + 1]]
                a, b, _ = matched_rows(blocks, 0, 0)
                residues_a, residues_b = (np.frombuffer(c.sequence.encode(), "S1") for c in pair)
                identical = int(np.count_nonzero(residues_a[a] == residues_b[b]))
                self._matches[pair] = ResidueMatch(a, b, identical)
        return [self._matches[pair] for pair in pairs]

    def _cluster_by_sequence(self) -> dict[Chain, Chain]:
        """Greedy clustering: the longest remaining chain takes all that are nearly identical."""
        kmers = {chain.sequence: kmer_set(chain.sequence, MAPPING.k) for chain in self._chains}
        entities: dict[Chain, Chain] = {}
        remaining = self._chains
        while remaining:
            longest = remaining[0]
            similar = {
                sequence
                for sequence, its in kmers.items()
                if len(its & kmers[longest.sequence]) >= MAPPING.min_shared_kmers * len(its)
            }
            pairs = [(longest, chain) for chain in remaining if chain.sequence in similar]
            entities[longest] = longest
            for (_, chain), match in zip(pairs, self.align(pairs), strict=True):
                if _identity(match, longest, chain) >= MAPPING.entity_identity:
                    entities[chain] = longest
            remaining = [chain for chain in remaining if chain not in entities]
        return entities

    def _merge_homologues(self) -> None:
        """Merge homologous entities where a has spare copies of one, and b of the other.

        The most identical are merged first. So a homologue stands in only for an absent protein.
        """
        surplus = dict.fromkeys(self.entities.values(), 0)  # Copies in a, less copies in b.
        for sign, subunits in zip((1, -1), self._assemblies, strict=True):
            for subunit in subunits:
                surplus[self.entities[subunit.chain]] += sign
        pairs = [(p, q) for p in surplus if surplus[p] > 0 for q in surplus if surplus[q] < 0]
        identities = {
            pair: _identity(match, *pair)
            for pair, match in zip(pairs, self.align(pairs), strict=True)
            if match.n_identical >= MAPPING.chance_identity * len(match.a) + MAPPING.chance_residues
        }
        for p, q in sorted(identities, key=lambda pair: -identities[pair]):
            if identities[p, q] and surplus[p] > 0 > surplus[q]:
                paired = min(surplus[p], -surplus[q])
                surplus[p], surplus[q] = surplus[p] - paired, surplus[q] + paired
                keep, drop = sorted((self.entities[p], self.entities[q]), key=self._chains.index)
                self.entities = {c: keep if e is drop else e for c, e in self.entities.items()}

    def _entity(self, representative: Chain, a: list[int], b: list[int]) -> _Entity:
        subunits = [self._assemblies[0][i] for i in a] + [self._assemblies[1][i] for i in b]
        members = np.array([self._indices[subunit.chain] for subunit in subunits])
        references = np.full(len(members), self._indices[representative])
        deposited = align_to_references(self._packed, references, members).points
        rows = zip(subunits, deposited.reshape(len(members), -1, 3), strict=True)
        points = np.array([subunit.transform(row) for subunit, row in rows])
        return _Entity(np.array(a), np.array(b), points[: len(a)], points[len(a) :])


def _identity(match: ResidueMatch, a: Chain, b: Chain) -> float:
    """The sequence identity of an alignment, or 0 if it covers too little of the shorter chain."""
    is_covered = len(match.a) >= MAPPING.min_coverage * min(len(a), len(b))
    return match.n_identical / len(match.a) if is_covered else 0.0


def _best_map(entities: Sequence[_Entity], min_matched: int) -> ChainMap:
    """Of maps that symmetry makes equally good, the order of the subunits picks one."""
    best = ChainMap(np.empty(0, np.int64), np.empty(0, np.int64), np.nan)
    if not entities:
        return best
    least = np.inf
    for a, b, mean_square in _search_maps(*_pair_moments(entities, min_matched)):
        if mean_square < least - MAPPING.tie:
            best, least = ChainMap(a, b, mean_square**0.5), mean_square
    subunits_a = np.concatenate([entity.subunits_a for entity in entities])
    subunits_b = np.concatenate([entity.subunits_b for entity in entities])
    return ChainMap(subunits_a[best.a], subunits_b[best.b], best.rmsd)


def _pair_moments(entities: Sequence[_Entity], min_matched: int) -> tuple[Floats, Flags]:
    """The moments of each subunit of a with each of b, and which of those pairs may be mapped."""
    shape = sum(len(e.subunits_a) for e in entities), sum(len(e.subunits_b) for e in entities)
    moments, allowed = np.zeros((*shape, WIDTH)), np.zeros(shape, np.bool_)
    row = column = 0
    for entity in entities:
        within = cross_moments(entity.points_a, entity.points_b)
        counts = within[..., COUNT:]
        block = np.s_[row : row + within.shape[0], column : column + within.shape[1]]
        allowed[block] = counts[..., 0] >= min_matched
        # Equal weights, or the pairs with the most missing residues would have the least cost.
        moments[block] = within * (counts.max() / np.maximum(counts, 1))
        row, column = row + within.shape[0], column + within.shape[1]
    return moments, allowed


def _search_maps(moments: Floats, allowed: Flags) -> Iterator[tuple[Integers, Integers, float]]:
    """Every distinct map that the iteration reaches, with its mean squared deviation.

    Seeds are tried from the most similar pair of subunits on. In a large assembly, a pair that an
    earlier map contains is not tried, since it would lead to that map again.
    """
    seeds, fits = np.argwhere(allowed), superpose_rows(moments[allowed])
    best_first = np.argsort(np.round(fits.costs / moments[allowed][:, COUNT], 3), kind="stable")
    penalties, in_earlier_map = _FORBIDDEN * ~allowed, np.zeros_like(allowed)
    seen: set[bytes] = set()
    budget = max(MAPPING.all_seeds_up_to, MAPPING.seeds_per_chain * max(allowed.shape))
    budget = min(budget, MAPPING.max_seeds)
    for seed in best_first.tolist():
        if len(seeds) > MAPPING.all_seeds_up_to and in_earlier_map[seeds[seed, 0], seeds[seed, 1]]:
            continue
        rotation, translation = fits.rotations[seed], fits.translations[seed]
        for _ in range(MAPPING.max_iterations):
            a, b = linear_sum_assignment(costs_under(moments, rotation, translation) + penalties)
            is_allowed = allowed[a, b]
            a, b = a[is_allowed], b[is_allowed]
            if (key := a.tobytes() + b.tobytes()) in seen:
                break
            seen.add(key)
            in_earlier_map[a, b] = True
            whole = moments[a, b].sum(axis=0, keepdims=True)
            (rotation,), (translation,), (cost,) = superpose_rows(whole)
            yield a, b, float(cost / whole[0, COUNT])
        if not (budget := budget - 1):
            return
