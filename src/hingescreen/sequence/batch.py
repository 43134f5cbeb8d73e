"""Batches of sequences, chains and alignments, concatenated into the flat arrays that kernels take.

A sequence is an array of one-letter amino acid codes in ASCII. A residue that follows a chain break
is in lower case, as in ``Chain.marked_sequence``. An alignment is a list of ungapped blocks.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.geometry.local_structure import Codes, window_codes
from hingescreen.jit.compiler import inline, kernel
from hingescreen.structures.chain import Chain

Residues: TypeAlias = NDArray[np.uint8]
"""One-letter amino acid codes in ASCII, in lower case after a chain break."""
Blocks: TypeAlias = NDArray[np.int32]
"""An alignment, shape (m, 3): each row is a start in a, a start in b and a length.

Rows ascend in a. In b they need not, since b may be a circular permutant of a."""

AMINO_ACID = 31
"""A bit mask: ``residue & AMINO_ACID`` is 1 for A and 26 for Z, in upper or lower case."""
UNKNOWN = ord("X") & AMINO_ACID
LOWER_CASE = 32
NO_BACKBONE = np.empty((0, 2, 3), np.float32)


class Sequences(NamedTuple):
    """Sequence i is ``amino_acids[offsets[i] : offsets[i + 1]]``."""

    offsets: Integers
    amino_acids: Residues

    def read_only(self) -> "Sequences":
        """Views that are read-only, as memory-mapped arrays are.

        numba compiles a kernel separately for writeable arrays, which these views avoid.
        """
        offsets, residues = self.offsets.view(), self.amino_acids.view()
        offsets.flags.writeable = residues.flags.writeable = False
        return Sequences(offsets, residues)


class Chains(NamedTuple):
    """Chain i has the rows ``offsets[i] : offsets[i + 1]`` of every other array."""

    offsets: Integers
    amino_acids: Residues
    coordinates: Coordinates
    codes: Codes
    """The bin of each residue's window, for the local-structure similarity score (SS)."""
    numbers: NDArray[np.int32]
    insertion_codes: NDArray[np.uint8]
    backbone: NDArray[np.float32]
    """N and C, shape (n, 2, 3). Empty unless every chain was read with them."""

    @property
    def sequences(self) -> Sequences:
        return Sequences(self.offsets, self.amino_acids)


class Alignments(NamedTuple):
    """Alignment i is ``blocks[offsets[i] : offsets[i + 1]]``."""

    offsets: Integers
    blocks: Blocks


def pack(chains: Sequence[Chain]) -> Chains:
    """Concatenate chains into one batch."""
    return with_codes(
        pack_sequences([chain.marked_sequence for chain in chains]),
        np.concatenate([chain.coordinates for chain in chains]),
        np.concatenate([chain.numbers for chain in chains]),
        ascii_codes("".join(chain.insertion_codes for chain in chains)),
        np.concatenate([NO_BACKBONE if c.backbone is None else c.backbone for c in chains]),
    )


def pack_sequences(sequences: Sequence[str]) -> Sequences:
    return Sequences(np.cumsum([0, *map(len, sequences)]), ascii_codes("".join(sequences)))


def with_codes(
    sequences: Sequences,
    coordinates: NDArray[np.float32],
    numbers: NDArray[np.int32],
    insertion_codes: NDArray[np.uint8],
    backbone: NDArray[np.float32],
) -> Chains:
    """Make a batch of flat arrays, adding the SS codes so that each chain's are computed once."""
    points = np.array(coordinates, np.float64).reshape(-1, 3)
    codes = _all_codes(sequences.offsets, points)
    backbone = np.array(backbone if backbone.size == 2 * points.size else NO_BACKBONE)
    numbering = np.array(numbers), np.array(insertion_codes)
    return Chains(*sequences, points, codes, *numbering, backbone.reshape(-1, 2, 3))


def ascii_codes(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8).copy()


def select_sequences(sequences: Sequences, which: Integers) -> Sequences:
    starts, stops = sequences.offsets[which], sequences.offsets[which + 1]
    text = sequences.amino_acids.data
    residues = bytearray().join(
        text[i:j] for i, j in zip(starts.tolist(), stops.tolist(), strict=True)
    )
    return Sequences(np.r_[0, np.cumsum(stops - starts)], np.frombuffer(residues, np.uint8))


def select_alignments(
    alignments: Alignments, which: Integers, swap: Flags | None = None
) -> Alignments:
    """Some of the alignments, with the two chains exchanged where ``swap`` is set."""
    offsets, rows = select_ranges(alignments.offsets, which)
    blocks = alignments.blocks[rows]
    if swap is not None and swap.any():
        pairs = np.repeat(np.arange(len(which)), np.diff(offsets))
        blocks = np.where(swap[pairs, np.newaxis], blocks[:, [1, 0, 2]], blocks)
        blocks = blocks[np.argsort(pairs << 32 | blocks[:, 0], kind="stable")]
    return Alignments(offsets, np.ascontiguousarray(blocks))


def join_alignments(parts: Sequence[Alignments]) -> Alignments:
    sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    blocks = np.concatenate([np.empty((0, 3), np.int32), *(part.blocks for part in parts)])
    return Alignments(np.cumsum(sizes), blocks)


def select_ranges(offsets: Integers, which: Integers) -> tuple[Integers, Integers]:
    """Select from a flat array whose item i has the rows ``offsets[i] : offsets[i + 1]``.

    Returns the offsets of the selection, and the rows to take.
    """
    sizes = offsets[which + 1] - offsets[which]
    ends = np.concatenate([[0], np.cumsum(sizes)])
    return ends, np.arange(ends[-1]) + np.repeat(offsets[which] - ends[:-1], sizes)


def rank_in_group(groups: Integers) -> Integers:
    """For each item, how many earlier items are in the same group."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


@inline
def follows_break(residue: int) -> bool:
    return residue & LOWER_CASE != 0


@kernel
def sequence_of(chains: Chains, chain: int) -> Residues:
    return chains.amino_acids[chains.offsets[chain] : chains.offsets[chain + 1]]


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
def _all_codes(offsets: Integers, coordinates: Coordinates) -> Codes:
    codes = np.empty(len(coordinates), np.int16)
    for chain in range(len(offsets) - 1):
        chain_codes = window_codes(coordinates[offsets[chain] : offsets[chain + 1]])
        for i in range(len(chain_codes)):
            codes[offsets[chain] + i] = chain_codes[i]
    return codes
