"""Recognising sequences that cannot fix an alignment, and describing such chains by their shape.

These are tandem repeats, and low-complexity sequences such as poly-alanine or poly-glycine
backbones. ``matching`` aligns them by their C-alpha traces and numbering. An alignment of two
traces is an array of *partners*: each residue's index in b, or -1.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.jit.compiler import kernel
from hingescreen.sequence.batch import Chains, Residues, Sequences
from hingescreen.sequence.substitution import LETTER, UNKNOWN

_WORD = 6
_SLOTS = 1 << 14
_ALANINE, _GLYCINE = ord("A") & LETTER, ord("G") & LETTER

_BLANK_SHARE = 0.75  # Collagen is at most two thirds proline.
_LEAST_REPEATS = 12  # More than a histidine tag or a linker has.


class Complexity(NamedTuple):
    """One flag for each sequence."""

    low_complexity: Flags
    """It is mostly unknown, alanine and glycine, or one amino acid, so it identifies no protein."""
    repetitive: Flags
    """It is low-complexity, or some stretch of it would fit in several places."""


def complexity_of(sequences: Sequences) -> Complexity:
    offsets, amino_acids = sequences.offsets.view(), sequences.amino_acids.view()
    offsets.flags.writeable = amino_acids.flags.writeable = False
    lengths = np.diff(offsets)
    counts, repeats = np.zeros((len(lengths), LETTER + 1), np.int32), np.zeros_like(lengths)
    _count_amino_acids(offsets, amino_acids, np.full(_SLOTS, -1), counts, repeats)
    bare = counts[:, [UNKNOWN, _ALANINE, _GLYCINE]].sum(axis=1)
    low_complexity = np.maximum(bare, counts.max(axis=1)) >= _BLANK_SHARE * lengths
    low_complexity |= 2 * counts[:, UNKNOWN] >= lengths
    return Complexity(low_complexity, low_complexity | (repeats >= _LEAST_REPEATS))


def informative_residues(amino_acids: Residues) -> Flags:
    """The residues that are known, and lie in no k-mer that the sequence has twice."""
    plain = (amino_acids & LETTER).astype(np.int64)
    if len(plain) < _WORD:
        return np.asarray(plain != UNKNOWN)
    words = np.convolve(plain, (LETTER + 1) ** np.arange(_WORD), "valid")
    _, kinds, counts = np.unique(words, return_inverse=True, return_counts=True)
    covered = np.convolve(counts[kinds] > 1, np.ones(_WORD, bool))
    return np.asarray(~covered & (plain != UNKNOWN))


@kernel
def _count_amino_acids(
    offsets: Integers,
    amino_acids: Residues,
    seen: Integers,
    counts: NDArray[np.int32],
    repeats: Integers,
) -> None:
    """Count each sequence's amino acids, and its k-mers that have come before in it."""
    for sequence in range(len(repeats)):
        word = again = 0
        for place in range(offsets[sequence], offsets[sequence + 1]):
            amino_acid = amino_acids[np.uint64(place)] & LETTER
            counts[sequence, np.uint64(amino_acid)] += 1
            word = (word << 5 | amino_acid) & (1 << 5 * _WORD) - 1
            slot, stamp = np.uint64(word * 2654435761 >> 24 & _SLOTS - 1), sequence << 32 | word
            again, seen[slot] = again + (seen[slot] == stamp), stamp
        repeats[sequence] = again


# A residue's local shape is the distances between these pairs of its neighbours. A hinge changes
# them only nearby. Long spans move more with noise, so they are scaled down.
_SPANS = np.array([(-1, 2), (-2, 1), (0, 4), (-4, 0), (-3, 3), (-6, 1), (-1, 6), (-8, 8)])
_SCALES = 2 / np.sqrt(np.maximum(np.diff(_SPANS).ravel(), 4))
_UNKNOWN_MISFIT = 0.8  # In Å², where a stretch is too short to have a shape: just inside agreement.

_STRETCHED_LINK = 4.8
"""In Å. Noise makes a link this long, but a missing residue leaves over 5 Å."""

_CONTACT, _NEAREST_CONTACT = 10.0, 8  # In Å, and in residues: beyond the turns of a helix.
_CONTACT_TOLERANCE = 2.0  # In Å.


@dataclass(frozen=True, eq=False)
class NumberedTrace:
    """A C-alpha trace and its numbering, for aligning low-complexity sequences."""

    amino_acids: Residues
    points: Coordinates
    numbers: NDArray[np.int32]
    insertion_codes: Residues
    low_complexity: bool

    @classmethod
    def of(cls, chains: Chains, chain: int, low_complexity: bool) -> "NumberedTrace":
        own = slice(chains.offsets[chain], chains.offsets[chain + 1])
        labels = chains.numbers[own], chains.insertion_codes[own]
        return cls(chains.amino_acids[own], chains.coordinates[own], *labels, low_complexity)

    def __len__(self) -> int:
        return len(self.amino_acids)

    def stretch_around(self, residue: int) -> Integers:
        """The start and stop of the unbroken stretch that holds a residue."""
        return np.asarray(np.searchsorted(self.stretches, self.stretches[residue] + np.arange(2)))

    @cached_property
    def digest(self) -> int:
        """Something to order chains by that is not their names."""
        return zlib.crc32(
            self.amino_acids.tobytes() + self.numbers.tobytes() + self.points.tobytes()
        )

    @cached_property
    def informative(self) -> Flags:
        """The residues whose amino acids say where in the chain they are."""
        return (
            np.zeros(len(self), bool)
            if self.low_complexity
            else informative_residues(self.amino_acids)
        )

    @cached_property
    def stretches(self) -> Integers:
        """For each residue, how many breaks lie before it."""
        links = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        stretched = (links < _STRETCHED_LINK) & (np.diff(self.numbers) == 1)
        return np.cumsum((self.amino_acids >= ord("a")) & np.r_[False, ~stretched])

    @cached_property
    def steps_at_breaks(self) -> Integers:
        """How far the numbering jumps at each break."""
        return np.asarray(np.diff(self.numbers)[np.diff(self.stretches) > 0], np.int64)

    @cached_property
    def shapes(self) -> Floats:
        """A row of distances a residue, NaN where a span leaves its unbroken stretch."""
        ends = np.arange(len(self))[:, np.newaxis, np.newaxis] + _SPANS
        inside = (ends[..., 0] >= 0) & (ends[..., 1] < len(self))
        first, last = np.moveaxis(ends.clip(0, len(self) - 1), 2, 0)
        distances = _SCALES * np.linalg.norm(self.points[first] - self.points[last], axis=2)
        return np.where(inside & (self.stretches[first] == self.stretches[last]), distances, np.nan)

    @cached_property
    def contacts(self) -> Integers:
        """The pairs of residues that are close in space but not in the chain, shape (m, 2)."""
        from scipy.spatial import KDTree

        pairs = KDTree(self.points).query_pairs(_CONTACT, output_type="ndarray")
        return np.asarray(pairs[pairs[:, 1] - pairs[:, 0] >= _NEAREST_CONTACT])


def by_number(a: NumberedTrace, b: NumberedTrace, shift: int = 0) -> Integers:
    """Match residues whose insertion codes are equal, and whose number in b is ``shift`` more."""
    labels_a = (a.numbers.astype(np.int64) + shift) << 8 | a.insertion_codes
    labels_b = b.numbers.astype(np.int64) << 8 | b.insertion_codes
    _, in_a, in_b = np.intersect1d(labels_a, labels_b, return_indices=True)
    partners = np.full(len(a), -1)
    partners[in_a] = in_b
    return partners


def reverse(partners: Integers, length: int) -> Integers:
    """The same matching as seen from b, which has ``length`` residues."""
    backwards = np.full(length, -1)
    backwards[partners[partners >= 0]] = np.flatnonzero(partners >= 0)
    return backwards


def shape_residuals(a: NumberedTrace, b: NumberedTrace, partners: Integers) -> Floats:
    """For each matched residue, the mean squared difference of the local shapes in Å²."""
    squares = (a.shapes[partners >= 0] - b.shapes[partners[partners >= 0]]) ** 2
    counts = np.isfinite(squares).sum(axis=1)
    return np.where(counts, np.nansum(squares, axis=1) / np.maximum(counts, 1), _UNKNOWN_MISFIT)


def residual_table(a: NumberedTrace, b: NumberedTrace) -> NDArray[np.float32]:
    """``shape_residuals`` of every residue of a with every residue of b."""
    has_a, has_b = (np.isfinite(trace.shapes).astype(np.float32) for trace in (a, b))
    x, y = (np.nan_to_num(trace.shapes).astype(np.float32) for trace in (a, b))
    table, counts = np.c_[x * x, has_a, -2 * x] @ np.c_[has_b, y * y, y].T, has_a @ has_b.T
    table[counts == 0] = _UNKNOWN_MISFIT
    table /= np.maximum(counts, 1, out=counts)
    return np.asarray(table)


def kept_contacts(a: NumberedTrace, b: NumberedTrace, partners: Integers) -> Flags:
    """For each contact of matched residues in either chain, whether the other has it too."""
    changes = []
    for own, other, mapping in ((a, b, partners), (b, a, reverse(partners, len(b)))):
        pairs = own.contacts[(mapping[own.contacts] >= 0).all(axis=1)]
        changes.append(_spans(own, pairs) - _spans(other, mapping[pairs]))
    return np.asarray(np.abs(np.concatenate(changes)) < _CONTACT_TOLERANCE)


def _spans(trace: NumberedTrace, pairs: Integers) -> Floats:
    return np.asarray(np.linalg.norm(trace.points[pairs[:, 0]] - trace.points[pairs[:, 1]], axis=1))
