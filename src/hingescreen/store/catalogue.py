"""A run's catalogue: its chains by number, and loading the coordinates of any of them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import NO_BACKBONE, Chains, Sequences, with_codes
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import ChainRows, join_rows


class StoredChains:
    """Loads chains from the working copy. A chain's number is its row in ``frame``.

    The columns ``shard``, ``row`` and ``length`` of ``frame`` say where each chain is stored.
    """

    def __init__(self, frame: pl.DataFrame, shards: Sequence[Path]) -> None:
        self._shards, self._rows, self.lengths = _integers(frame, "shard", "row", "length")
        self._opened = cache(lambda shard: ChainRows(shards[shard]))

    def gather(self, numbers: Integers, *, coded: bool = True) -> Chains:
        """The chains with these numbers, in this order. There must be at least one.

        With ``coded=False`` the chains have neither the local-structure ``codes`` of the SS score
        nor ``backbone``, and load much faster.
        """
        locations = zip(self._shards[numbers].tolist(), self._rows[numbers].tolist(), strict=True)
        lengths = self.lengths[numbers]
        rows = join_rows(
            [self._opened(shard).row(row) for shard, row in locations], lengths.tolist()
        )
        sequences = Sequences(np.cumulative_sum(lengths, include_initial=True), rows.sequences)
        labels = rows.numbers, rows.insertion_codes
        if coded:
            return with_codes(sequences, rows.coordinates, *labels, rows.backbone)
        points = rows.coordinates.astype(np.float64).reshape(-1, 3)
        return Chains(*sequences, points, np.empty(0, np.int16), *labels, NO_BACKBONE)

    def gather_pairs(
        self, a: Integers, b: Integers, *, coded: bool = True
    ) -> tuple[Chains, Integers, Integers]:
        """The distinct chains of the pairs ``(a[i], b[i])``, and both as indices into them."""
        numbers, index = np.unique(np.r_[a, b], return_inverse=True)
        return self.gather(numbers, coded=coded), index[: len(a)].copy(), index[len(a) :].copy()


class Catalogue(StoredChains):
    """All chains of a run, numbered in order of name. Each attribute has a value for each chain.

    Attributes:
        names: The chain's name.
        sequences: The number of its sequence among the distinct ones, which go from the longest.
        proteins: The number of the chain that represents its protein, and gives it its name.
        families: The same for its family.
    """

    def __init__(self, path: Path, shards: Sequence[Path]) -> None:
        groups = ("sequence", "protein", "family")
        frame = read_frame(path, ["name", "shard", "row", "length", *groups])
        super().__init__(frame, shards)
        self.names: pl.Series = frame["name"]
        self.sequences, self.proteins, self.families = _integers(frame, *groups)


def _integers(frame: pl.DataFrame, *columns: str) -> list[Integers]:
    return [frame[column].cast(pl.Int64).to_numpy().copy() for column in columns]
