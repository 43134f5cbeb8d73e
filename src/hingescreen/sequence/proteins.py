"""Clustering chains into proteins: by sequence, or by shape where the sequence is low-complexity.

A first pass of greedy clustering finds each cluster's typical sequence and its number of chains. In
a second pass the typical sequences of the largest clusters recruit their members first. So a
fusion, which is longer and rarer than its parts, recruits none of them.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.sequence.alignment import SMALLEST_DOMAIN
from hingescreen.sequence.batch import rank_in_group
from hingescreen.sequence.greedy_clustering import greedy_clusters, in_tasks, in_threads
from hingescreen.sequence.kmer_index import Hits, Index, Thresholds, align_hits, find_hits
from hingescreen.sequence.kmers import typical_sequences
from hingescreen.sequence.low_complexity import NumberedTrace, kept_contacts, shape_residuals
from hingescreen.sequence.matching import AGREEMENT, match_traces

_FIRST_WAVE = 16


class Parts(NamedTuple):
    """Where a shorter sequence lies within a longer one."""

    hosts: Integers
    parts: Integers
    starts: Integers
    stops: Integers


def find_proteins(
    index: Index, n_chains: Integers, thresholds: Thresholds, threads: int = 1
) -> Integers:
    """For each sequence, the one that names its protein. Those without chains stay apart."""
    size = len(n_chains)
    # By content, so that relatives are not neighbours and a new entry leaves the order as it was.
    text, ends = index.amino_acids.data, index.offsets.tolist()
    shuffle = np.array([zlib.crc32(text[ends[i] : ends[i + 1]]) for i in range(size)])
    order = np.lexsort((shuffle, -n_chains))
    search = _ProteinSearch(index, thresholds, np.diff(index.offsets), np.argsort(order))
    order = order[: np.count_nonzero(n_chains)]
    nowhere = np.zeros(size, bool)
    clusters = greedy_clusters(order, size, partial(search.claim, lenient=nowhere), threads=threads)

    typical, sizes = typical_sequences(index, clusters, n_chains, threads)
    typical = typical[np.lexsort((-search.lengths[typical], -sizes))[: np.count_nonzero(sizes)]]
    is_typical = np.isin(np.arange(size), typical)
    found = in_threads(lambda some: search.parts(some, is_typical), in_tasks(typical), threads)
    is_not_fusion = is_typical & ~_has_parts_apart(Parts(*np.concatenate(found, axis=1)), size)
    order = np.r_[typical, order[~is_typical[order]]]
    return greedy_clusters(
        order, size, partial(search.claim, lenient=is_not_fusion), threads=threads
    )


@dataclass(frozen=True)
class _ProteinSearch:
    index: Index
    thresholds: Thresholds
    lengths: Integers
    ranks: Integers
    """The commoner a sequence, the lower its rank."""

    def claim(self, centres: Integers, free: Flags, lenient: Flags) -> tuple[Integers, Integers]:
        """The free sequences that are one protein with a centre.

        The alignment must cover ``min_coverage`` of the longer sequence. For a ``lenient`` centre,
        which is a typical sequence and no fusion, just over half is enough. It thus recruits
        fragments and longer constructs, and any two of its fragments overlap.
        """
        hits = find_hits(self.index, centres, free, self.thresholds)
        own, other = self.lengths[hits.queries], self.lengths[hits.targets]
        shares = np.where(lenient[hits.queries], 0.0, self.thresholds.min_coverage)
        longer = np.maximum(own, other)
        needed = np.maximum(shares * longer - 1e-9, (longer + 1) / 2)
        taken = np.zeros(len(needed), bool)
        for wave in self._waves(hits, np.minimum(own, other) >= needed, taken):
            _, coverage, alike = align_hits(
                self.index, hits.queries[wave], hits.targets[wave], self.thresholds
            )
            taken[wave] = alike & (coverage.covered >= needed[wave]) & ~coverage.differs_by_a_domain
        extended = np.flatnonzero(taken & (other - own >= SMALLEST_DOMAIN))
        taken[extended] = self._agree(hits.queries[extended], hits.targets[extended])
        return hits.queries[taken], hits.targets[taken]

    def _agree(self, hosts: Integers, constructs: Integers) -> Flags:
        """Of a host's longer constructs, those that differ by no domain from a commoner one.

        So a carrier such as MBP takes one of its fusions at most, and never joins two passengers.
        """
        agrees = np.ones(len(hosts), bool)
        waiting = np.lexsort((self.ranks[constructs], hosts))
        while len(waiting):
            places = rank_in_group(hosts[waiting])
            commonest = constructs[waiting[np.arange(len(waiting)) - places]][places > 0]
            waiting = waiting[places > 0]
            aligned, coverage, _ = align_hits(
                self.index, commonest, constructs[waiting], self.thresholds
            )
            agrees[waiting] = ~coverage.differs_by_a_domain
            has_more = self.lengths[constructs[waiting]] - aligned.matched >= SMALLEST_DOMAIN
            waiting = waiting[agrees[waiting] & has_more]
        return agrees

    def parts(self, hosts: Integers, wanted: Flags) -> Parts:
        """The wanted sequences that lie within each host, and leave a domain of it over."""
        hits = find_hits(self.index, hosts, wanted, self.thresholds)
        smaller = self.lengths[hits.targets] <= self.lengths[hits.queries] - SMALLEST_DOMAIN
        taken, spans = np.zeros(len(smaller), bool), np.zeros((2, len(smaller)), np.int64)
        for wave in self._waves(hits, smaller, taken):
            aligned, _, alike = align_hits(
                self.index, hits.queries[wave], hits.targets[wave], self.thresholds
            )
            offsets, blocks = aligned.alignments
            alike &= aligned.matched > 0
            first, last = blocks[offsets[:-1][alike]], blocks[offsets[1:][alike] - 1]
            taken[wave], spans[:, wave[alike]] = alike, (first[:, 0], last[:, 0] + last[:, 2])
        return Parts(hits.queries[taken], hits.targets[taken], *spans[:, taken])

    def _waves(self, hits: Hits, possible: Flags, taken: Flags) -> Iterator[Integers]:
        """Each query's hits, the likeliest first, in waves that double until one has none taken.

        Antibodies all share most of their k-mers, and aligning each with each would be quadratic.
        """
        waiting = np.flatnonzero(possible & (hits.queries != hits.targets))
        likelihood = hits.shared[waiting] / self.lengths[hits.targets[waiting]]
        waiting = waiting[np.argsort(-likelihood, kind="stable")]
        ranks, reach = rank_in_group(hits.queries[waiting]), _FIRST_WAVE
        while len(waiting):
            wave = np.sort(waiting[ranks < reach])
            yield wave
            goes_on = np.isin(hits.queries[waiting], hits.queries[wave[taken[wave]]])
            goes_on &= ranks >= reach
            waiting, ranks, reach = waiting[goes_on], ranks[goes_on], 2 * reach


def _has_parts_apart(parts: Parts, size: int) -> Flags:
    """The hosts of two parts that hardly overlap, which may well be fusions of them."""
    first_stop, last_start = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(first_stop, parts.hosts, parts.stops)
    np.maximum.at(last_start, parts.hosts, parts.starts)
    return np.asarray(first_stop - last_start < SMALLEST_DOMAIN / 2)


# Chosen on validation.proteins. Another fold keeps about a third of the contacts. A hinge through a
# compact chain can break nearly half, but then leaves the local shape of almost every residue.
_LEAST_KEPT, _LEAST_KEPT_IF_BENT, _LEAST_AGREEING = 0.8, 0.5, 0.9
_TRIES, _LEAST_RESEMBLANCE = 4, 0.2
_FEWEST_CONTACTS = 20  # With fewer, as in a lone helix, a shape is no fold.

_BINS, _TREND = 256, 15
_CHORDS, _CHORD_BIN = ((0, 7), (7, 14), (0, 14), (3, 18)), 4.0  # In residues, and in Å.


def group_by_shape(
    trace_of: Callable[[int], NumberedTrace], chains: Sequence[int], min_coverage: float
) -> Integers:
    """Cluster low-complexity chains greedily by shape, longest first. Returns each one's centre.

    A chain is matched only with the few centres whose fingerprints most resemble its own.
    """
    trace_of = lru_cache(2048)(trace_of)
    keys = [(-len(trace), trace.digest) for trace in map(trace_of, chains)]
    centres: list[int] = []
    proteins, prints = np.array(chains), np.empty((len(chains), 2 * _BINS), np.float32)
    for at in sorted(range(len(chains)), key=keys.__getitem__):
        trace, known = trace_of(chains[at]), len(centres)
        prints[known] = _fingerprint(trace)
        resemblance = prints[:known] @ prints[known]
        near = np.flatnonzero(resemblance >= _LEAST_RESEMBLANCE)
        for centre in near[np.argsort(-resemblance[near], kind="stable")[:_TRIES]]:
            if is_one_protein(trace_of(centres[centre]), trace, min_coverage):
                proteins[at] = centres[centre]
                break
        else:
            centres.append(chains[at])
    return proteins


def is_one_protein(longer: NumberedTrace, shorter: NumberedTrace, min_coverage: float) -> bool:
    needed = max(min_coverage * len(shorter), (len(longer) + 1) / 2)
    if len(shorter) < needed:
        return False
    partners = match_traces(longer, shorter, np.full(len(longer), -1))
    if (partners >= 0).sum() < needed:
        return False
    kept = kept_contacts(longer, shorter, partners)
    if len(kept) < _FEWEST_CONTACTS:
        return np.array_equal(longer.numbers, shorter.numbers)
    agrees = (shape_residuals(longer, shorter, partners) < AGREEMENT).mean() >= _LEAST_AGREEING
    return bool(kept.mean() >= (_LEAST_KEPT_IF_BENT if agrees else _LEAST_KEPT))


def _fingerprint(trace: NumberedTrace) -> Floats:
    """A unit vector that a hinge or a missing loop hardly changes."""
    parts = _contact_separations(trace), _fragment_shapes(trace)
    both = np.concatenate([part / max(float(np.linalg.norm(part)), 1e-9) for part in parts])
    return np.asarray(both / max(float(np.linalg.norm(both)), 1e-9))


def _contact_separations(trace: NumberedTrace) -> Floats:
    """How far apart in the chain its contacts are, counting unobserved residues if it can."""
    steps = np.ones(len(trace), np.int64)
    steps[1:][np.diff(trace.stretches) > 0] = np.maximum(trace.steps_at_breaks, 1)
    separations = np.diff(np.cumsum(steps)[trace.contacts]).ravel()
    counts = np.sqrt(np.bincount(separations % _BINS, minlength=_BINS))
    # All chains have more near contacts than far ones. Only the detail tells them apart.
    detail = counts - np.convolve(counts, np.ones(_TREND) / _TREND, "same")
    detail[:_TREND] *= np.linspace(0, 1, _TREND)
    return np.asarray(detail)


def _fragment_shapes(trace: NumberedTrace) -> Floats:
    """Which coarse shapes its unbroken fragments have, hashed with random signs."""
    reach = max(map(max, _CHORDS))
    starts = np.flatnonzero(trace.stretches[:-reach] == trace.stretches[reach:])
    codes = np.zeros(len(starts), np.int64)
    for first, last in _CHORDS:
        chords = np.linalg.norm(trace.points[starts + first] - trace.points[starts + last], axis=1)
        codes = 16 * codes + (chords / _CHORD_BIN).astype(np.int64)
    hashes = np.unique(codes) * 2654435761 >> 16
    return np.asarray(np.bincount(hashes % _BINS, 1 - 2 * (hashes // _BINS % 2), _BINS), np.float64)
