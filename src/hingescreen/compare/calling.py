"""From a file of survivors to their rows of the tables."""

from collections.abc import Collection, Iterator
from pathlib import Path

import polars as pl

from hingescreen.compare.criteria import Criteria
from hingescreen.compare.fitting import MatchedPairs, fit_pairs
from hingescreen.compare.flexibility import flexibility_of
from hingescreen.compare.frames import as_frame
from hingescreen.compare.rows import Rows
from hingescreen.prefilter.batches import Batch, alignments_of
from hingescreen.prefilter.candidates import batches
from hingescreen.progress import progress
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import count_rows, read_pieces


def call_survivors(
    survivors: Path, catalogue: Catalogue, criteria: Criteria, tables: Collection[str]
) -> Iterator[dict[str, pl.DataFrame]]:
    """The rows of some of the pair tables, a batch of pairs at a time."""
    done, total = 0, count_rows(survivors)
    for piece in read_pieces(survivors):
        for some in batches(piece["n_matched"].to_numpy()):
            known = piece[some].drop("matching")
            batch = Batch.of(catalogue, known, alignments_of(piece["matching"][some]))
            pairs = MatchedPairs(batch.chains, batch.a, batch.b, batch.alignments)
            out = fit_pairs(pairs, criteria.rules, listed=criteria.listed)
            rows = Rows(batch.chains, out, flexibility_of(batch.chains, out, criteria))
            yield {
                name: as_frame(rows.table(name), known if name == "pairs" else known.select("pair"))
                for name in tables
            }
            done += len(known)
            progress(done, total)
