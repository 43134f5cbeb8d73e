"""One shard of a search by shape: its best candidates, aligned, and kept if significant."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.geometry.shape.alphabet import ShapeScores
from hingescreen.prefilter.batches import Batch
from hingescreen.prefilter.candidates import batches
from hingescreen.prefilter.checks import Prefilter
from hingescreen.prefilter.planning import Work
from hingescreen.prefilter.shape_alignment import (
    align_traces,
    alignments_of,
    measures_of,
    traces_of,
)
from hingescreen.prefilter.shape_partners import CANDIDATES, Scanned, among_best
from hingescreen.prefilter.shape_store import map_shapes
from hingescreen.prefilter.survivors import Prefiltered, write_survivors
from hingescreen.progress import progress
from hingescreen.settings import Settings
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, read_pieces


class ShapeFiles(NamedTuple):
    shapes: Path
    scanned: Scanned
    cutoffs: Path


def align_shard(
    work: Work, catalogue: Catalogue, files: ShapeFiles, out: Prefiltered, settings: Settings
) -> None:
    """What ``prefilter_shard`` is for the other searches. Adds ``chosen`` to the scan's counts."""
    prefilter, cutoffs = Prefilter.of(settings), read_frame(files.cutoffs)["cutoff"].to_numpy()
    pieces = (among_best(piece, cutoffs) for piece in read_pieces(files.scanned.candidates))
    chosen = pl.concat([pl.DataFrame(schema=CANDIDATES), *pieces])
    counts = Counter(atomic.read_json(files.scanned.counts), chosen=len(chosen))
    search = _Search(work, catalogue, files.shapes, prefilter.table.shape_scores)
    found = _significant(search, chosen, settings["max_p_value"])
    write_survivors(found, counts, work, catalogue, prefilter, out)


class _Search(NamedTuple):
    work: Work
    catalogue: Catalogue
    shapes: Path
    scores: ShapeScores


def _significant(search: _Search, chosen: pl.DataFrame, max_p_value: float) -> Iterator[Batch]:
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
