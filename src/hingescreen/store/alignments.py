"""Alignments as a column of a table, so that a later job need not align the chains again."""

import numpy as np
import polars as pl
import pyarrow as pa

from hingescreen.sequence.batch import Alignments

_BLOCK = ("start_a", "start_b", "length")
MATCHING = pl.List(pl.Struct(dict.fromkeys(_BLOCK, pl.Int32)))


def matching_column(alignments: Alignments) -> pl.Series:
    """Each alignment as a list of runs of matched residues, by their indices in both chains."""
    blocks = pa.StructArray.from_arrays(list(alignments.blocks.T.copy()), _BLOCK)
    return pl.Series("matching", pa.LargeListArray.from_arrays(alignments.offsets, blocks))


def alignments_of(matching: pl.Series) -> Alignments:
    """The inverse of ``matching_column``."""
    lists = matching.rechunk().to_arrow()
    blocks = np.stack([field.to_numpy() for field in lists.flatten().flatten()], axis=1)
    offsets = lists.offsets.to_numpy().astype(np.int64)
    return Alignments(offsets - offsets[0], blocks)
