"""The rule ``rmsdh``: exact fits and hinge calls for one shard of the prefilter's survivors."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.motion.pair_batches import MatchedPairs, fit_pairs
from hingescreen.motion.records import Criteria, Rules
from hingescreen.motion.residue_flexibility import flexibility_of
from hingescreen.process import progress
from hingescreen.sequence.batch import Alignments, Sequences, ascii_codes, with_codes
from hingescreen.sequence.candidate_pairs import batches
from hingescreen.stages.prefilter import Batch
from hingescreen.store.alignments import alignments_of
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import count_rows, read_pieces
from hingescreen.tables.pair_rows import Coded, Column, Columns, Rows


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


def as_frame(columns: Columns, known: pl.DataFrame) -> pl.DataFrame:
    """A table's rows, each beside what is ``known`` of its pair, in place of its index ``pair``."""
    own = {name: _series(column) for name, column in columns.items()}
    return known[own.pop("pair")].hstack(pl.DataFrame(own))


def _series(column: Column) -> pl.Series:
    if isinstance(column, Coded):
        return pl.Series(column.values).gather(np.ascontiguousarray(column.codes, np.uint32))
    if isinstance(column, np.ndarray):
        return pl.Series(np.ascontiguousarray(column))
    return pl.Series(values=column, dtype=pl.String)


_LENGTH = 40


def compile_fits() -> None:
    """Compile the kernels of the fits by using them once, while other jobs still read files."""
    steps, sequence = np.arange(_LENGTH, dtype=np.int32), ascii_codes("A" * _LENGTH)
    helix = np.c_[2.3 * np.cos(1.745 * steps), 2.3 * np.sin(1.745 * steps), 1.5 * steps]
    points = helix.astype(np.float32)
    chains = with_codes(
        Sequences(np.array([0, _LENGTH]), sequence), points, steps, sequence, points[:0]
    )
    whole = Alignments(np.array([0, 1]), np.array([[0, 0, _LENGTH]], np.int32))
    first, rules = np.zeros(1, np.int64), Rules()
    out = fit_pairs(MatchedPairs(chains, first, first, whole), rules, listed=True)
    flexibility_of(chains, out, Criteria(rules, sigma=1.0, gamma=0.5, backbone=False, listed=True))
