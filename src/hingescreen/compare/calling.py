"""From a file of survivors to their rows of the tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.compare.criteria import Criteria
from hingescreen.compare.fitting import fit_pairs
from hingescreen.compare.frames import as_frames
from hingescreen.geometry.motion.records import RIGID
from hingescreen.prefilter.batches import Batch, alignments_of
from hingescreen.prefilter.candidates import batches
from hingescreen.prefilter.checks import Checks
from hingescreen.progress import progress
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import count_rows, read_pieces

_CHECKED = ("n_matched", "identity", "coverage", "ss")


def call_survivors(
    survivors: Path, catalogue: Catalogue, criteria: Criteria, *, residues: bool
) -> Iterator[dict[str, pl.DataFrame]]:
    """The rows of each pair table, a batch of pairs at a time."""
    done, total = 0, count_rows(survivors)
    for piece in read_pieces(survivors):
        for some in batches(piece["n_matched"].to_numpy()):
            rows = piece[some]
            batch = Batch.of(catalogue, rows, alignments_of(rows["matching"]))
            checks = Checks(
                verdicts=np.full(len(rows), RIGID),
                rmsd=np.full(len(rows), np.nan),
                **{name: rows[name].to_numpy(writable=True) for name in _CHECKED},
            )
            outcomes = fit_pairs(batch.chains, batch.a, batch.b, batch.alignments, checks, criteria)
            known = rows.drop("matching", *_CHECKED).with_columns(a=batch.a, b=batch.b)
            yield as_frames(batch.chains, known, checks, outcomes, residues=residues)
            done += len(rows)
            progress(done, total)
