"""Aligning many chains to one reference chain, whose residues become their common columns.

This is a star alignment: every chain is matched to the reference alone, so the cost is linear in
the number of chains. Residues that the reference lacks have no column.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.jit.compiler import kernel
from hingescreen.sequence.batch import LOWER_CASE, Alignments, Chains, Sequences, pack
from hingescreen.sequence.kmers import kmer_codes
from hingescreen.sequence.matching import match_pairs
from hingescreen.structures.chain import Chain

NO_RESIDUE = -1

# How a candidate for the reference is scored. All three values are judgements.
_K = 5
_COMMON_BONUS = 0.5
"""A k-mer that another chain has scores 1, and up to this much more if all of them have it."""
_UNSHARED_SCORE = -0.01
"""For a k-mer that no other chain has, so that a tag or a fusion partner loses a tie."""


class ReferenceColumns(NamedTuple):
    """Where the residues of some chains lie on the columns of their references."""

    residues: NDArray[np.int32]
    """For each column, the index of the chain's residue there, or ``NO_RESIDUE``."""
    points: NDArray[np.float32]
    """The C-alpha position of that residue, or NaN. The last axis is x, y, z."""


def on_reference_columns(
    chains: Chains, members: Integers, alignments: Alignments, widths: Integers
) -> ReferenceColumns:
    """Put chain ``members[i]`` on the ``widths[i]`` columns of its reference, by alignment i.

    The members' rows are concatenated. So those of one reference of n residues reshape to (-1, n)
    and (-1, n, 3).
    """
    starts = np.r_[0, np.cumsum(widths)]
    columns = ReferenceColumns(
        np.full(starts[-1], NO_RESIDUE, np.int32), np.full((starts[-1], 3), np.nan, np.float32)
    )
    _fill_columns(alignments, chains.coordinates, chains.offsets[members], starts, columns)
    return columns


def align_to_references(
    chains: Chains, references: Integers, members: Integers
) -> ReferenceColumns:
    """Align chain ``members[i]`` to chain ``references[i]``, and put it on that one's columns."""
    alignments = match_pairs(chains, references, members, "sequence")
    return on_reference_columns(chains, members, alignments, np.diff(chains.offsets)[references])


def align_to_chain(reference: Chain, chains: Sequence[Chain]) -> ReferenceColumns:
    """Put ``Chain`` objects on the columns of one. The result has a row for each of ``chains``."""
    members = np.arange(1, len(chains) + 1)
    residues, points = align_to_references(pack([reference, *chains]), 0 * members, members)
    width = len(reference)
    return ReferenceColumns(residues.reshape(-1, width), points.reshape(-1, width, 3))


def choose_references(sequences: Sequences, groups: Integers, n_chains: Integers) -> Integers:
    """For each group in ascending order, the sequence that covers most of what the others observe.

    Sequence i belongs to ``groups[i]`` and stands for ``n_chains[i]`` chains. Coverage is counted
    in k-mers that span no chain break. A tie goes to the earlier sequence.
    """
    offsets, residues = sequences
    kmers = kmer_codes(residues, _K)
    starts_segment = residues & LOWER_CASE != 0
    starts_segment[offsets[:-1]] = True
    segments = np.cumsum(starts_segment)
    is_unbroken = segments[: len(kmers)] == segments[_K - 1 :]
    sequence = np.repeat(np.arange(len(groups)), np.diff(offsets))[: len(kmers)][is_unbroken]

    kmer = _dense_ranks(groups[sequence] << 5 * _K | kmers[is_unbroken])
    n_others = np.bincount(kmer, n_chains[sequence])[kmer] - 1
    group_sizes = np.bincount(groups, n_chains)[groups[sequence]]
    kmer_scores = np.where(
        n_others > 0, 1 + _COMMON_BONUS * n_others / group_sizes, _UNSHARED_SCORE
    )
    scores = np.bincount(sequence, kmer_scores, len(groups)).round(6)
    best_first = np.lexsort((-scores, groups))
    return best_first[np.unique(groups[best_first], return_index=True)[1]]


def _dense_ranks(keys: Integers) -> Integers:
    """A small number for each distinct key. Faster than ``np.unique``, which needs an argsort."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)[1]
    packed, ranks = np.sort(keys << bits | np.arange(len(keys))), np.empty_like(keys)
    ranks[packed & (1 << bits) - 1] = np.cumsum(np.diff(packed >> bits, prepend=0) > 0)
    return ranks


@kernel
def _fill_columns(
    alignments: Alignments,
    coordinates: NDArray[np.float64],
    first_rows: Integers,
    starts: Integers,
    columns: ReferenceColumns,
) -> None:
    offsets, blocks = alignments
    for member in range(len(first_rows)):
        for block in range(offsets[member], offsets[member + 1]):
            for step in range(blocks[block, 2]):
                cell, residue = starts[member] + blocks[block, 0] + step, blocks[block, 1] + step
                columns.residues[cell] = residue
                for axis in range(3):
                    columns.points[cell, axis] = coordinates[first_rows[member] + residue, axis]
