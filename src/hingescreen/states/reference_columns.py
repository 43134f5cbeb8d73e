"""Laying the chains of each protein on common residue columns.

The columns are the residues of one of its chains, the *anchor*: the one that has most of what any
other has. Every chain is matched to that one alone, so the cost is linear.

The chains of one shard of the proteins.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.motion.conformations import Conformations, thinned
from hingescreen.process import progress
from hingescreen.sequence.batch import Chains
from hingescreen.sequence.matching import match_pairs
from hingescreen.sharding import Shard
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame

NO_RESIDUE = -1

_RESIDUES_AT_ONCE = 500_000
_MOST_VOTERS = 2000
"""The anchor of a protein with more chains is chosen from an even sample."""
_WORD = 5
_POPULAR, _UNSHARED = 0.5, -0.01
"""A word that another chain has counts 1, and up to a half more if many do. Others cost."""


class Laid(NamedTuple):
    """The chains of one protein."""

    rows: slice
    """Where they are in the frame that was given."""
    conformations: Conformations
    residues: NDArray[np.int32]
    """For each chain and column, the index of its residue there, or ``NO_RESIDUE``."""


def lay_out(catalogue: Catalogue, chains: pl.DataFrame) -> Iterator[Laid]:
    """Each protein of ``chains``, which has the columns ``number`` and ``protein`` in runs."""
    numbers = chains["number"].to_numpy()
    sizes = chains["protein"].rle().struct.field("len").cast(pl.Int64).to_numpy()
    bounds = np.r_[0, np.cumsum(sizes)]
    before = np.r_[0, np.cumsum(catalogue.lengths[numbers])][bounds[:-1]]
    firsts = np.unique(before // _RESIDUES_AT_ONCE, return_index=True)[1].tolist()
    for first, last in pairwise([*firsts, len(sizes)]):
        edges = bounds[first : last + 1].tolist()
        proteins = [numbers[start:end] for start, end in pairwise(edges)]
        anchors = _anchors(catalogue, [thinned(own, _MOST_VOTERS) for own in proteins])
        partners = np.repeat(anchors, sizes[first:last])
        points, residues = _on_anchors(catalogue, numbers[edges[0] : edges[-1]], partners)
        at = 0
        for (start, end), width in zip(pairwise(edges), catalogue.lengths[anchors], strict=True):
            cells, at = slice(at, at + (end - start) * width), at + (end - start) * width
            own = points[cells].reshape(-1, width, 3), residues[cells].reshape(-1, width)
            yield Laid(slice(start, end), *own)
            progress(end, len(numbers))


def _anchors(catalogue: Catalogue, proteins: list[Integers]) -> Integers:
    numbers = np.concatenate(proteins)
    owners = np.repeat(np.arange(len(proteins)), list(map(len, proteins)))
    kinds = owners << 32 | catalogue.sequences[numbers]
    _, distinct, copies = np.unique(kinds, return_index=True, return_counts=True)
    sizes, numbers, owners = np.bincount(owners), numbers[distinct], owners[distinct]
    rivals = np.flatnonzero(np.bincount(owners)[owners] > 1)
    if not len(rivals):
        return numbers
    sequence, words = _words(catalogue.gather(numbers[rivals], coded=False))
    sequence = rivals[sequence]
    _, same = np.unique(owners[sequence] << 5 * _WORD | words, return_inverse=True)
    others = np.bincount(same, copies[sequence])[same] - 1
    worth = np.where(others > 0, 1 + _POPULAR * others / sizes[owners[sequence]], _UNSHARED)
    scores = np.bincount(sequence, worth, len(numbers)).round(6)
    best_first = np.lexsort((-scores, owners))
    return numbers[best_first[np.unique(owners[best_first], return_index=True)[1]]]


def _words(chains: Chains) -> tuple[Integers, Integers]:
    """The words that span no break, and which chain each is in."""
    letters = chains.letters.astype(np.int64)
    breaks = letters & 32 != 0
    breaks[chains.offsets[:-1]] = True
    count = max(len(letters) - _WORD + 1, 0)
    words, whole = letters[:count] & 31, np.ones(count, bool)
    for step in range(1, _WORD):
        words = words << 5 | letters[step : step + count] & 31
        whole &= ~breaks[step : step + count]
    owners = np.repeat(np.arange(len(chains.offsets) - 1), np.diff(chains.offsets))
    return owners[:count][whole], words[whole]


def _on_anchors(
    catalogue: Catalogue, numbers: Integers, anchors: Integers
) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """Each chain's points and residues on its anchor's columns, end to end."""
    starts = np.r_[0, np.cumsum(catalogue.lengths[anchors])]
    points = np.full((starts[-1], 3), np.nan, np.float32)
    residues = np.full(starts[-1], NO_RESIDUE, np.int32)
    # In pieces, as a long trajectory is one protein.
    for piece in np.array_split(np.arange(len(numbers)), 1 + starts[-1] // (2 * _RESIDUES_AT_ONCE)):
        chains, a, b = catalogue.gather_pairs(anchors[piece], numbers[piece], coded=False)
        offsets, blocks = match_pairs(chains, a, b, "sequence")
        pairs, lengths = np.repeat(np.arange(len(piece)), np.diff(offsets)), blocks[:, 2]
        steps = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        cells = np.repeat(starts[piece][pairs] + blocks[:, 0], lengths) + steps
        residues[cells] = own = np.repeat(blocks[:, 1], lengths) + steps
        points[cells] = chains.coordinates[np.repeat(chains.offsets[b][pairs], lengths) + own]
    return points, residues


LONGEST_PIECE = pl.col("number").get(pl.col("length").arg_max()).over("name")
"""A chain that was asked for in several ways has a row for each. This one stands for it."""
IS_ORIGINAL = pl.col("number") == pl.col("original")
HAS_COMPANY = IS_ORIGINAL & (IS_ORIGINAL.sum().over("protein") > 1)
"""Whether a chain has others of its protein to be compared with."""


def members_of(catalogue: Path, shard: Shard, *columns: str) -> pl.DataFrame:
    """By protein, with ``number``, ``original``, ``name``, ``length`` and some more columns."""
    return (
        read_frame(catalogue, ["protein", "name", "length", *columns])
        .with_columns(number=pl.int_range(pl.len()))
        .filter(pl.col("protein") % shard.total == shard.number)
        .sort("protein", "number")
        .with_columns(original=LONGEST_PIECE)
    )
