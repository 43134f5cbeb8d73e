"""Matched pairs on their way through the prefilter, and as rows of the survivors' file."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Alignments, Chains
from hingescreen.store.catalogue import Catalogue

_BLOCK = ("start_a", "start_b", "length")
MATCHING = pl.List(pl.Struct(dict.fromkeys(_BLOCK, pl.Int32)))


class Batch(NamedTuple):
    """Some pairs, with the arrays of their chains."""

    rows: pl.DataFrame
    """``number_a`` and ``number_b``, the chains' rows in the catalogue, and all else known."""
    chains: Chains
    a: Integers
    """Where each pair's first chain is in ``chains``."""
    b: Integers
    alignments: Alignments

    @classmethod
    def of(cls, catalogue: Catalogue, rows: pl.DataFrame, alignments: Alignments) -> "Batch":
        numbers = (rows[f"number_{side}"].to_numpy() for side in "ab")
        return cls(rows, *catalogue.gather_pairs(*numbers), alignments)


def matching_column(alignments: Alignments) -> pl.Series:
    """Each alignment as a list of runs of matched residues, by their indices in both chains."""
    blocks = pa.StructArray.from_arrays(list(alignments.blocks.T.copy()), _BLOCK)
    return pl.Series("matching", pa.LargeListArray.from_arrays(alignments.offsets, blocks))


def alignments_of(matching: pl.Series) -> Alignments:
    """The inverse of ``matching_column``."""
    lists = matching.to_arrow()
    blocks = np.stack([field.to_numpy() for field in lists.flatten().flatten()], axis=1)
    offsets = lists.offsets.to_numpy().astype(np.int64)
    return Alignments(offsets - offsets[0], blocks)
