"""Many chains, and many alignments, in the flat arrays that kernels take.

Picking from and joining flat arrays of sequences and alignments, with nothing to compile.

From chains as objects to the flat arrays that kernels take.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.geometry.local_structure import Codes, window_codes
from hingescreen.jit.compiler import inline, kernel
from hingescreen.structures.chain import Chain

Letters: TypeAlias = NDArray[np.uint8]
Blocks: TypeAlias = NDArray[np.int32]
"""An alignment, shape (m, 3): each row is a start in a, a start in b and a length.

Rows ascend in a. In b they need not, since it may be a circular permutant."""

NO_BACKBONE = np.empty((0, 2, 3), np.float32)


class Sequences(NamedTuple):
    """Sequence i is ``letters[offsets[i] : offsets[i + 1]]``, as ``Chain.marked_sequence``."""

    offsets: Integers
    letters: Letters


class Chains(NamedTuple):
    """Chain i owns the rows ``offsets[i] : offsets[i + 1]`` of every other array."""

    offsets: Integers
    letters: Letters
    coordinates: Coordinates
    codes: Codes
    numbers: NDArray[np.int32]
    insertion_codes: Letters
    backbone: NDArray[np.float32]
    """N and C, shape (n, 2, 3). Empty unless every chain was read with them."""


class Alignments(NamedTuple):
    """Alignment i is ``blocks[offsets[i] : offsets[i + 1]]``."""

    offsets: Integers
    blocks: Blocks


def pack_sequences(sequences: Sequence[str]) -> Sequences:
    return Sequences(np.cumsum([0, *map(len, sequences)]), as_letters("".join(sequences)))


def with_codes(
    sequences: Sequences,
    coordinates: NDArray[np.float32],
    numbers: NDArray[np.int32],
    insertion_codes: Letters,
    backbone: NDArray[np.float32],
) -> Chains:
    """Complete flat arrays with the SS codes, which are computed here once a chain."""
    points = np.array(coordinates, np.float64).reshape(-1, 3)
    codes = _all_codes(sequences.offsets, points)
    backbone = np.array(backbone if backbone.size == 2 * points.size else NO_BACKBONE)
    labels = np.array(numbers), np.array(insertion_codes)
    return Chains(*sequences, points, codes, *labels, backbone.reshape(-1, 2, 3))


def as_letters(text: str) -> Letters:
    return np.frombuffer(text.encode(), np.uint8).copy()


@inline
def follows_break(letter: int) -> bool:
    return letter & 32 != 0


@kernel
def matched_rows(blocks: Blocks, start_a: int, start_b: int) -> tuple[Integers, Integers, Flags]:
    """The rows of the matched residues of two chains, and which of them follow a gap."""
    n = 0
    for block in range(len(blocks)):
        n += blocks[block, 2]
    rows_a, rows_b, after_gap = np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.bool_)
    n = 0
    for block in range(len(blocks)):
        after_gap[n] = block > 0
        for i in range(blocks[block, 2]):
            rows_a[n], rows_b[n] = start_a + blocks[block, 0] + i, start_b + blocks[block, 1] + i
            n += 1
    return rows_a, rows_b, after_gap


@kernel
def take_points(coordinates: Coordinates, rows: Integers) -> Coordinates:
    points = np.empty((len(rows), 3))
    for i in range(len(rows)):
        for axis in range(3):
            points[i, axis] = coordinates[np.uint64(rows[i]), axis]
    return points


@kernel
def append_rows(table: Blocks, count: int, rows: Blocks) -> Blocks:
    """Write ``rows`` after the first ``count`` of ``table``, or of a larger copy of it."""
    if count + len(rows) > len(table):
        full, table = table, np.empty((2 * (count + len(rows)), table.shape[1]), np.int32)
        _copy_rows(table, 0, full[:count])
    _copy_rows(table, count, rows)
    return table


@inline
def swap_sides(blocks: Blocks) -> None:
    """Exchange the two chains of an alignment, and sort its blocks by the new first chain."""
    for block in range(len(blocks)):
        start_b, start_a, length = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        at = block
        while at and blocks[at - 1, 0] > start_a:
            for column in range(3):
                blocks[at, column] = blocks[at - 1, column]
            at -= 1
        blocks[at, 0], blocks[at, 1], blocks[at, 2] = start_a, start_b, length


@inline
def _copy_rows(table: Blocks, at: int, rows: Blocks) -> None:
    for row in range(len(rows)):
        for column in range(table.shape[1]):
            table[at + row, column] = rows[row, column]


@kernel
def _all_codes(offsets: Integers, coordinates: Coordinates) -> Codes:
    codes = np.empty(len(coordinates), np.int16)
    for chain in range(len(offsets) - 1):
        own = window_codes(coordinates[offsets[chain] : offsets[chain + 1]])
        for i in range(len(own)):
            codes[offsets[chain] + i] = own[i]
    return codes


def select_alignments(
    alignments: Alignments, which: Integers, swap: Flags | None = None
) -> Alignments:
    """Some of the alignments, with the two chains exchanged where ``swap`` says so."""
    offsets, rows = select_runs(alignments.offsets, which)
    blocks = alignments.blocks[rows]
    if swap is not None and swap.any():
        owners = np.repeat(np.arange(len(which)), np.diff(offsets))
        blocks = np.where(swap[owners, np.newaxis], blocks[:, [1, 0, 2]], blocks)
        blocks = blocks[np.argsort(owners << 32 | blocks[:, 0], kind="stable")]
    return Alignments(offsets, np.ascontiguousarray(blocks))


def join_alignments(parts: Sequence[Alignments]) -> Alignments:
    sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    blocks = np.concatenate([np.empty((0, 3), np.int32), *(part.blocks for part in parts)])
    return Alignments(np.cumsum(sizes), blocks)


def select_sequences(sequences: Sequences, which: Integers) -> Sequences:
    starts, stops = sequences.offsets[which], sequences.offsets[which + 1]
    text = sequences.letters.data
    letters = bytearray().join(
        text[i:j] for i, j in zip(starts.tolist(), stops.tolist(), strict=True)
    )
    return Sequences(np.r_[0, np.cumsum(stops - starts)], np.frombuffer(letters, np.uint8))


def select_runs(offsets: Integers, which: Integers) -> tuple[Integers, Integers]:
    """The new offsets and the old rows of some runs, where run i starts at row ``offsets[i]``."""
    sizes = offsets[which + 1] - offsets[which]
    ends = np.concatenate([[0], np.cumsum(sizes)])
    return ends, np.arange(ends[-1]) + np.repeat(offsets[which] - ends[:-1], sizes)


def rank_in_group(groups: Integers) -> Integers:
    """How many earlier items are in the same group as each."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def pack(chains: Sequence[Chain]) -> Chains:
    """Lay chains end to end."""
    return with_codes(
        pack_sequences([chain.marked_sequence for chain in chains]),
        np.concatenate([chain.coordinates for chain in chains]),
        np.concatenate([chain.numbers for chain in chains]),
        as_letters("".join(chain.insertion_codes for chain in chains)),
        np.concatenate([NO_BACKBONE if c.backbone is None else c.backbone for c in chains]),
    )
