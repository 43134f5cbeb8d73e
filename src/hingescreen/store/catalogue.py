"""The chains of a run by number, and the way from a number to the coordinates."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Chains, Sequences, with_codes
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import MappedChains, join_rows


class Catalogue:
    """Chains are numbered in order of name.

    ``sequences`` numbers the distinct sequences, longest first. ``proteins`` gives, for each
    chain, the first chain that has its protein's central sequence.
    """

    def __init__(self, path: Path, shards: Sequence[Path]) -> None:
        frame = read_frame(path, ["name", "shard", "row", "length", "sequence", "protein"])
        self.names: pl.Series = frame["name"]
        self._shards, self._rows, self.lengths, self.sequences, self.proteins = (
            frame[column].cast(pl.Int64).to_numpy().copy() for column in frame.columns[1:]
        )
        self._mapped = cache(lambda shard: MappedChains(shards[shard]))

    def gather(self, numbers: Integers) -> Chains:
        """The chains with these numbers, in this order. There must be at least one."""
        places = zip(self._shards[numbers].tolist(), self._rows[numbers].tolist(), strict=True)
        lengths = self.lengths[numbers]
        rows = join_rows([self._mapped(shard).row(row) for shard, row in places], lengths.tolist())
        sequences = Sequences(np.r_[0, np.cumsum(lengths)], rows.letters)
        return with_codes(
            sequences, rows.coordinates, rows.numbers, rows.insertion_codes, rows.backbone
        )

    def gather_pairs(self, a: Integers, b: Integers) -> tuple[Chains, Integers, Integers]:
        """The chains of some pairs, each once, and where each pair's two are among them."""
        numbers, places = np.unique(np.r_[a, b], return_inverse=True)
        return self.gather(numbers), places[: len(a)].copy(), places[len(a) :].copy()
