"""The rules of a search by shape, which take the place of the sequence search in ``prefilter``.

1. ``shapes`` encodes every chain in the structural alphabet once.
2. ``shape_scan`` scores the pairs that pass the k-mer prefilter. Chains go by their ``rank``.
3. ``shape_cutoffs`` keeps a pair if it is among the best of either chain, so that a large family
   does not cost its square.
4. ``prefilter`` aligns those pairs, and keeps the significant ones.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.process import progress
from hingescreen.sequence.candidate_pairs import batches
from hingescreen.settings import Settings
from hingescreen.stages.pair_checks import Prefilter
from hingescreen.stages.plan import PlanShard
from hingescreen.stages.prefilter import Batch, Prefiltered, write_survivors
from hingescreen.store import parquet
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, read_pieces, write_frame
from hingescreen.store.working_copy import map_arrays, write_arrays
from hingescreen.structure_search.alphabet import SHAPE, EncodedChains, ShapeScores, encode_shapes
from hingescreen.structure_search.flexible_alignment import (
    align_traces,
    alignments_of,
    measures_of,
    traces_of,
)
from hingescreen.structure_search.seed_index import build_index, count_votes, vocabulary
from hingescreen.structure_search.significance import LEAST_STRENGTH, is_seeded
from hingescreen.structure_search.smith_waterman import scan

_CHAINS_AT_ONCE = 4096


def write_shapes(
    path: Path, items: pl.DataFrame, catalogue: Catalogue, scores: ShapeScores
) -> None:
    """In order of ``rank``."""
    offsets, shapes = encode_catalogue(catalogue, items.sort("rank")["chain"].to_numpy(), scores)
    write_arrays(path, {"offsets": offsets, "shapes": shapes.view(np.uint8)})


def map_shapes(path: Path) -> EncodedChains:
    arrays = map_arrays(path)
    return EncodedChains(arrays["offsets"], arrays["shapes"].view(SHAPE))


def encode_catalogue(catalogue: Catalogue, numbers: Integers, scores: ShapeScores) -> EncodedChains:
    offsets = np.r_[0, np.cumsum(catalogue.lengths[numbers])]
    shapes = np.zeros(offsets[-1], SHAPE)
    for start in range(0, len(numbers), _CHAINS_AT_ONCE):
        end = min(start + _CHAINS_AT_ONCE, len(numbers))
        chains = catalogue.gather(numbers[start:end])
        encoded = encode_shapes(chains.offsets, chains.coordinates, chains.codes, scores)
        shapes[offsets[start] : offsets[end]] = encoded.shapes
        progress(end, len(numbers))
    return EncodedChains(offsets, shapes)


_QUERIES_AT_ONCE, _TARGETS_AT_ONCE = 1024, 8192


class Searched(NamedTuple):
    """The items of a plan, in order of rank. See ``shape_plan``."""

    encoded: EncodedChains
    proteins: Integers
    compared: Flags
    leads_state: Flags
    seeded: bool

    @classmethod
    def of(cls, ranked: pl.DataFrame, encoded: EncodedChains) -> "Searched":
        columns = (ranked[name].to_numpy() for name in ("protein", "compared", "leads_state"))
        proteins, compared, leads_state = columns
        return cls(encoded, proteins, compared, leads_state, ranked["seeded"].all())


class Scanned(NamedTuple):
    """The files of one shard's scan."""

    candidates: Path
    counts: Path


def scan_shard(work: PlanShard, shapes: Path, scores: ShapeScores, out: Scanned) -> None:
    searched, counts = Searched.of(work.items.sort("rank"), map_shapes(shapes)), Counter[str]()
    own = work.items["rank"].to_numpy()[work.span]
    with parquet.writing(out.candidates, CANDIDATES) as write:
        for start in range(0, len(own), _QUERIES_AT_ONCE):
            progress(start, len(own))
            write(shape_candidates(searched, own[start : start + _QUERIES_AT_ONCE], scores, counts))
    atomic.write_json(out.counts, counts)
    progress(len(own), len(own))


def shape_candidates(
    searched: Searched, queries: Integers, scores: ShapeScores, counts: Counter[str]
) -> pl.DataFrame:
    """``CANDIDATES``: each of the ``queries`` in turn, with its later partners in order.

    ``counts`` gets the pairs that were ``formed``, and those that passed as ``seeded`` and
    ``scanned``. Pairs within a protein pass both unasked.
    """
    found = [_ShapeHits(query, *_of_own_protein(searched, query)) for query in queries.tolist()]
    within = sum(len(hits.targets) for hits in found)
    counts.update(formed=within, seeded=within, scanned=within)
    leaders = np.flatnonzero(searched.leads_state)
    for start in range(0, len(leaders), _TARGETS_AT_ONCE):
        targets = leaders[start : start + _TARGETS_AT_ONCE]
        searching = queries[searched.leads_state[queries] & (queries < targets[-1])]
        if len(searching):
            found += _search(searched, searching, targets, scores, counts)
    owners, partners, strengths = zip(*found, strict=True)
    columns = np.repeat(owners, [*map(len, partners)]), *map(np.concatenate, (partners, strengths))
    turn = pl.col("query").replace_strict(queries, np.arange(len(queries)))
    return pl.DataFrame(list(columns), CANDIDATES, orient="col").sort(turn, "target")


class _ShapeHits(NamedTuple):
    query: int
    targets: Integers
    strengths: Floats


def _of_own_protein(searched: Searched, query: int) -> tuple[Integers, Floats]:
    later = np.s_[query + 1 :]
    same = (searched.proteins[later] == searched.proteins[query]) & searched.compared[later]
    targets = query + 1 + np.flatnonzero(same & searched.compared[query])
    return targets, np.full(len(targets), WITHIN_PROTEIN)


def _search(
    searched: Searched,
    queries: Integers,
    targets: Integers,
    scores: ShapeScores,
    counts: Counter[str],
) -> Iterator[_ShapeHits]:
    """Each query with the later targets of other proteins that pass the index and the scan."""
    encoded, proteins = searched.encoded.take(targets), searched.proteins[targets]
    index = build_index(encoded, vocabulary()) if searched.seeded else None
    lengths = np.diff(encoded.offsets)
    for query, first in zip(queries.tolist(), np.searchsorted(targets, queries + 1), strict=True):
        # Kernels would be compiled once more for a mapped array, which is read-only.
        own = searched.encoded.chain(query).copy()
        passed = proteins[first:] != searched.proteins[query]
        counts["formed"] += int(passed.sum())
        if index is not None:
            votes = count_votes(own, index, vocabulary(), first)
            passed &= is_seeded(votes, len(own) * lengths[first:])
        seeded = first + np.flatnonzero(passed)
        strengths = scan(own, encoded, seeded, scores)
        strong = strengths >= LEAST_STRENGTH
        counts.update(seeded=len(seeded), scanned=int(strong.sum()))
        yield _ShapeHits(query, targets[seeded[strong]], strengths[strong])


CANDIDATES: dict[str, pl.DataType] = {
    "query": pl.Int64(),
    "target": pl.Int64(),
    "strength": pl.Float64(),
}
"""Two chains by their ``rank`` in the plan, and the strength of their scan."""
WITHIN_PROTEIN = np.inf
"""The strength of two chains of one protein, which always stay and take no other's place."""


def write_cutoffs(path: Path, items: Path, candidates: Sequence[Path], most: int | None) -> None:
    """Queries and exhaustive searches, which are not ``seeded``, keep all of their partners."""
    seeded = read_frame(items, ["seeded"])["seeded"]
    cutoffs = np.zeros(len(seeded))
    if most and seeded.all():
        pieces = (piece for shard in candidates for piece in read_pieces(shard))
        cutoffs = strength_cutoffs(pieces, len(seeded), most)
    write_frame(path, pl.DataFrame({"cutoff": cutoffs}))


def strength_cutoffs(candidates: Iterable[pl.DataFrame], n_chains: int, most: int) -> Floats:
    """The strength of each chain's ``most``-th best candidate, or 0 if it has fewer."""
    cutoffs, best = np.zeros(n_chains), [pl.DataFrame(schema=CANDIDATES).drop("target")]
    for piece in candidates:
        for side in ("query", "target"):
            own = piece.select(query=side, strength="strength")
            strengths = own["strength"].to_numpy()
            best.append(own.filter((strengths > cutoffs[own["query"]]) & np.isfinite(strengths)))
        if sum(map(len, best)) > 2 * most * n_chains:
            best = [_keep_best(pl.concat(best), most, cutoffs)]
    _keep_best(pl.concat(best), most, cutoffs)
    return cutoffs


def among_best(candidates: pl.DataFrame, cutoffs: Floats) -> pl.DataFrame:
    """Ties all stay."""
    lower = np.minimum(cutoffs[candidates["query"]], cutoffs[candidates["target"]])
    return candidates.filter(candidates["strength"].to_numpy() >= lower)


def _keep_best(hits: pl.DataFrame, most: int, cutoffs: Floats) -> pl.DataFrame:
    """Also raises the ``cutoffs``."""
    hits = hits.sort("query", "strength", descending=[False, True])
    chains = hits["query"].to_numpy()
    places = np.arange(len(hits)) - np.searchsorted(chains, np.arange(len(cutoffs)))[chains]
    last = hits.filter(places == most - 1)
    cutoffs[last["query"]] = last["strength"]
    return hits.filter(places < most)


class ShapeFiles(NamedTuple):
    shapes: Path
    scanned: Scanned
    cutoffs: Path


def align_shard(
    work: PlanShard, catalogue: Catalogue, files: ShapeFiles, out: Prefiltered, settings: Settings
) -> None:
    """Align one shard's best candidates, and write the significant ones as its survivors."""
    prefilter, cutoffs = Prefilter.of(settings), read_frame(files.cutoffs)["cutoff"].to_numpy()
    pieces = (among_best(piece, cutoffs) for piece in read_pieces(files.scanned.candidates))
    chosen = pl.concat([pl.DataFrame(schema=CANDIDATES), *pieces])
    counts = Counter(atomic.read_json(files.scanned.counts), chosen=len(chosen))
    search = _ShardScan(work, catalogue, files.shapes, prefilter.table.shape_scores)
    found = _significant(search, chosen, settings["max_p_value"])
    write_survivors(found, counts, work, catalogue, prefilter, out)


class _ShardScan(NamedTuple):
    work: PlanShard
    catalogue: Catalogue
    shapes: Path
    scores: ShapeScores


def _significant(search: _ShardScan, chosen: pl.DataFrame, max_p_value: float) -> Iterator[Batch]:
    numbers, encoded = search.work.items.sort("rank")["chain"].to_numpy(), map_shapes(search.shapes)
    ranks = np.array([chosen["query"], chosen["target"]])
    if search.work.mode == "all":
        ranks = np.where(numbers[ranks[0]] < numbers[ranks[1]], ranks, ranks[::-1])
    for some in batches(search.catalogue.lengths[numbers[ranks[0]]]):
        present, places = np.unique(ranks[:, some], return_inverse=True)
        chains, (a, b) = search.catalogue.gather(numbers[present]), places.reshape(2, -1)
        traces = traces_of(chains, encoded.take(present))
        pairs = align_traces(traces, a, b, search.scores, listed=False)
        first, second = numbers[ranks[:, some]]
        rows = measures_of(pairs).with_columns(number_a=first, number_b=second)
        kept = np.flatnonzero(rows["p_value"].to_numpy() <= max_p_value)
        yield Batch(rows[kept], chains, a[kept], b[kept], alignments_of(pairs, kept, a, chains))
        progress(some.stop, len(chosen))
