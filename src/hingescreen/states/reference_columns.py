"""Loading the chains of each protein on common residue columns.

The columns are the residues of one of its chains, the *anchor*, which covers most of what the
others observe. Each chain is aligned to the anchor once, and the alignment is kept for later jobs.

The anchor is what ``sequence.reference_alignment`` calls the reference. It need not be
``Analysis.reference``, the chain that numbers the results and from which angles are measured.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.motion.conformations import Conformations, even_sample
from hingescreen.process import progress
from hingescreen.sequence.batch import Alignments, join_alignments, select_alignments
from hingescreen.sequence.matching import match_pairs
from hingescreen.sequence.reference_alignment import choose_references, on_reference_columns
from hingescreen.sharding import Shard
from hingescreen.store.alignments import alignments_of, matching_column
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame

LONGEST_PIECE = pl.col("number").get(pl.col("length").arg_max()).over("name")
"""A chain listed with several residue ranges has a row for each. This is the longest's number."""
IS_LONGEST_PIECE = pl.col("number") == pl.col("longest_piece")
"""True for the one row of each chain that is analysed. The other rows take its results."""

_RESIDUES_AT_ONCE = 500_000
_ANCHOR_CANDIDATES = 2000
"""The anchor of a protein with more chains is chosen from an even sample."""


class AlignedProtein(NamedTuple):
    """The chains of one protein, on the columns of its anchor."""

    rows: slice
    """Where they are in the frame that was given."""
    conformations: Conformations
    residues: NDArray[np.int32]
    """For each chain and column, the index of its residue there, or ``NO_RESIDUE``."""


def members_of(catalogue: Path, shard: Shard, *columns: str) -> pl.DataFrame:
    """A shard's chains, with their ``number``, ``longest_piece`` and ``columns``."""
    return (
        read_frame(catalogue, ["protein", "name", "length", *columns])
        .with_columns(number=pl.int_range(pl.len()))
        .filter(pl.col("protein") % shard.total == shard.number)
        .sort("protein", "number")
        .with_columns(longest_piece=LONGEST_PIECE)
    )


class ProteinLoader:
    """Iterates over the proteins of a frame of chains that is sorted by ``protein``.

    If the frame has the columns of ``alignment_columns``, nothing is aligned again.
    """

    def __init__(self, catalogue: Catalogue, chains: pl.DataFrame) -> None:
        self._catalogue, self._numbers = catalogue, chains["number"].to_numpy()
        self._sizes = chains["protein"].rle().struct.field("len").cast(pl.Int64).to_numpy()
        is_aligned = "matching" in chains.columns
        self._anchors = chains["anchor"].to_numpy() if is_aligned else np.zeros(len(chains), int)
        self._stored = alignments_of(chains["matching"]) if is_aligned else None
        self._made: list[Alignments] = []

    def __iter__(self) -> Iterator[AlignedProtein]:
        lengths, bounds = self._catalogue.lengths, np.r_[0, np.cumsum(self._sizes)]
        before = np.r_[0, np.cumsum(lengths[self._numbers])][bounds[:-1]]
        firsts = np.unique(before // _RESIDUES_AT_ONCE, return_index=True)[1].tolist()
        for first, last in pairwise([*firsts, len(self._sizes)]):
            edges = bounds[first : last + 1].tolist()
            if self._stored is None:
                anchors = self._choose_anchors(edges)
                self._anchors[edges[0] : edges[-1]] = np.repeat(anchors, self._sizes[first:last])
            points, residues = self._load(np.arange(edges[0], edges[-1]))
            stop = 0
            for start, end in pairwise(edges):
                shape = end - start, int(lengths[self._anchors[start]])
                cells, stop = slice(stop, stop + shape[0] * shape[1]), stop + shape[0] * shape[1]
                arrays = points[cells].reshape(*shape, 3), residues[cells].reshape(shape)
                yield AlignedProtein(slice(start, end), *arrays)
                progress(end, len(self._numbers))

    def alignment_columns(self) -> dict[str, pl.Series]:
        """After the iteration: each chain's ``anchor``, and its ``matching`` with that."""
        matching = matching_column(join_alignments(self._made))
        return {"anchor": pl.Series(self._anchors), "matching": matching}

    def _choose_anchors(self, edges: list[int]) -> Integers:
        proteins = [even_sample(self._numbers[i:j], _ANCHOR_CANDIDATES) for i, j in pairwise(edges)]
        numbers = np.concatenate(proteins)
        groups = np.repeat(np.arange(len(proteins)), list(map(len, proteins)))
        keys = groups << 32 | self._catalogue.sequences[numbers]
        _, distinct, n_chains = np.unique(keys, return_index=True, return_counts=True)
        sequences = self._catalogue.gather(numbers[distinct], coded=False).sequences
        return np.asarray(
            numbers[distinct][choose_references(sequences, groups[distinct], n_chains)]
        )

    def _load(self, rows: Integers) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
        """The points and residues of some chains on their anchors' columns, concatenated."""
        widths = self._catalogue.lengths[self._anchors[rows]]
        starts = np.r_[0, np.cumsum(widths)]
        points, residues = np.empty((starts[-1], 3), np.float32), np.empty(starts[-1], np.int32)
        # In pieces, since a long trajectory is one protein.
        for piece in np.array_split(
            np.arange(len(rows)), 1 + starts[-1] // (2 * _RESIDUES_AT_ONCE)
        ):
            pair = self._anchors[rows[piece]], self._numbers[rows[piece]]
            chains, anchors, members = self._catalogue.gather_pairs(*pair, coded=False)
            if self._stored is None:
                self._made.append(alignments := match_pairs(chains, anchors, members, "sequence"))
            else:
                alignments = select_alignments(self._stored, rows[piece])
            cells = slice(starts[piece[0]], starts[piece[-1] + 1])
            residues[cells], points[cells] = on_reference_columns(
                chains, members, alignments, widths[piece]
            )
        return points, residues
