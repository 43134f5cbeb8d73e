"""The chains of a run by number, and the way from a number to the coordinates."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Chains, Sequences, with_codes
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import map_table

_ARRAYS = ["marked_sequence", "coordinates", "numbers", "insertion_codes", "backbone"]


class Catalogue:
    """Chains are numbered in order of name.

    ``sequences`` numbers the distinct sequences, longest first. ``proteins`` gives, for each
    chain, the first chain that has its protein's central sequence.
    """

    def __init__(self, path: Path, shard_path: Callable[[int], Path]) -> None:
        frame = read_frame(path, ["name", "shard", "row", "length", "sequence", "protein"])
        self.names: pl.Series = frame["name"]
        self._shards, self._rows, self.lengths, self.sequences, self.proteins = (
            frame[column].cast(pl.Int64).to_numpy().copy() for column in frame.columns[1:]
        )
        self._table = cache(lambda shard: map_table(shard_path(shard)).select(_ARRAYS))

    def gather(self, numbers: Integers) -> Chains:
        """The chains with these numbers, in this order. There must be at least one."""
        order = np.argsort(self._shards[numbers], kind="stable")
        shards, starts = np.unique(self._shards[numbers[order]], return_index=True)
        rows = np.split(self._rows[numbers[order]], starts[1:])
        parts = [self._table(int(shard)).take(own) for shard, own in zip(shards, rows, strict=True)]
        table = pa.concat_tables(parts).take(np.argsort(order))
        letters, points, labels, codes, backbone = (
            table[name].combine_chunks() for name in _ARRAYS
        )
        offsets = np.r_[0, np.cumsum(self.lengths[numbers])]
        letters, codes = (
            np.frombuffer(s.buffers()[2], np.uint8, offsets[-1]) for s in (letters, codes)
        )
        points, labels, backbone = (a.flatten().to_numpy() for a in (points, labels, backbone))
        return with_codes(Sequences(offsets, letters.copy()), points, labels, codes, backbone)

    def gather_pairs(self, a: Integers, b: Integers) -> tuple[Chains, Integers, Integers]:
        """The chains of some pairs, each once, and where each pair's two are among them."""
        numbers, places = np.unique(np.r_[a, b], return_inverse=True)
        return self.gather(numbers), places[: len(a)].copy(), places[len(a) :].copy()
