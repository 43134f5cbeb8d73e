"""The chains of a run by number, and the way from a number to the coordinates."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import NO_BACKBONE, Chains, Sequences, with_codes
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import MappedChains, join_rows


class StoredChains:
    """Chains by their rows in a frame that has the columns ``shard``, ``row`` and ``length``."""

    def __init__(self, frame: pl.DataFrame, shards: Sequence[Path]) -> None:
        self._shards, self._rows, self.lengths = _integers(frame, "shard", "row", "length")
        self._mapped = cache(lambda shard: MappedChains(shards[shard]))

    def gather(self, numbers: Integers, *, coded: bool = True) -> Chains:
        """The chains with these numbers, in this order. There must be at least one.

        Unless they are ``coded``, they have no ``codes`` or ``backbone``, which saves much time.
        """
        places = zip(self._shards[numbers].tolist(), self._rows[numbers].tolist(), strict=True)
        lengths = self.lengths[numbers]
        rows = join_rows([self._mapped(shard).row(row) for shard, row in places], lengths.tolist())
        sequences = Sequences(np.r_[0, np.cumsum(lengths)], rows.letters)
        labels = rows.numbers, rows.insertion_codes
        if coded:
            return with_codes(sequences, rows.coordinates, *labels, rows.backbone)
        points = rows.coordinates.astype(np.float64).reshape(-1, 3)
        return Chains(*sequences, points, np.empty(0, np.int16), *labels, NO_BACKBONE)

    def gather_pairs(
        self, a: Integers, b: Integers, *, coded: bool = True
    ) -> tuple[Chains, Integers, Integers]:
        """The chains of some pairs, each once, and where each pair's two are among them."""
        numbers, places = np.unique(np.r_[a, b], return_inverse=True)
        return self.gather(numbers, coded=coded), places[: len(a)].copy(), places[len(a) :].copy()


class Catalogue(StoredChains):
    """Chains are numbered in order of name.

    ``sequences`` numbers the distinct sequences, longest first. ``proteins`` gives, for each
    chain, the one that names its protein, and ``families`` the one that names its family.
    """

    def __init__(self, path: Path, shards: Sequence[Path]) -> None:
        groups = ("sequence", "protein", "family")
        frame = read_frame(path, ["name", "shard", "row", "length", *groups])
        super().__init__(frame, shards)
        self.names: pl.Series = frame["name"]
        self.sequences, self.proteins, self.families = _integers(frame, *groups)


def _integers(frame: pl.DataFrame, *columns: str) -> list[Integers]:
    return [frame[column].cast(pl.Int64).to_numpy().copy() for column in columns]
