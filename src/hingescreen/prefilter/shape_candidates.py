"""The pairs that pass the index and the scan of a search by shape. Chains go by their ``rank``."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.shape.alphabet import EncodedChains, ShapeScores
from hingescreen.geometry.shape.scan import scan
from hingescreen.geometry.shape.significance import LEAST_STRENGTH, is_seeded
from hingescreen.geometry.shape.word_classes import vocabulary
from hingescreen.geometry.shape.words import build_index, count_votes
from hingescreen.prefilter.planning import Work
from hingescreen.prefilter.shape_partners import CANDIDATES, WITHIN_PROTEIN, Scanned
from hingescreen.prefilter.shape_store import map_shapes
from hingescreen.progress import progress
from hingescreen.store import parquet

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


def scan_shard(work: Work, shapes: Path, scores: ShapeScores, out: Scanned) -> None:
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
    found = [_Hits(query, *_of_own_protein(searched, query)) for query in queries.tolist()]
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


class _Hits(NamedTuple):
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
) -> Iterator[_Hits]:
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
        yield _Hits(query, targets[seeded[strong]], strengths[strong])
