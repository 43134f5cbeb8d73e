"""Which sequences say too little to fix a register: repeats, and backbones without side chains."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.batch import Letters, Sequences
from hingescreen.sequence.substitution import LETTER, UNKNOWN

_WORD = 6
_SLOTS = 1 << 14
_ALANINE, _GLYCINE = ord("A") & LETTER, ord("G") & LETTER

_BLANK_SHARE = 0.75  # Collagen is at most two thirds proline.
_LEAST_REPEATS = 12  # More than a histidine tag or a linker has.


class Complexity(NamedTuple):
    """A flag a sequence."""

    blank: Flags
    """It is mostly unknown, alanine and glycine, or one letter, so it identifies no protein."""
    repetitive: Flags
    """It is blank, or some stretch of it would fit in several places."""


def complexity_of(sequences: Sequences) -> Complexity:
    offsets, letters = sequences.offsets.view(), sequences.letters.view()
    offsets.flags.writeable = letters.flags.writeable = False
    lengths = np.diff(offsets)
    counts, repeats = np.zeros((len(lengths), LETTER + 1), np.int32), np.zeros_like(lengths)
    _count_letters(offsets, letters, np.full(_SLOTS, -1), counts, repeats)
    bare = counts[:, [UNKNOWN, _ALANINE, _GLYCINE]].sum(axis=1)
    blank = np.maximum(bare, counts.max(axis=1)) >= _BLANK_SHARE * lengths
    blank |= 2 * counts[:, UNKNOWN] >= lengths
    return Complexity(blank, blank | (repeats >= _LEAST_REPEATS))


def telling_residues(letters: Letters) -> Flags:
    """The residues that are known, and lie in no word that the sequence has twice."""
    plain = (letters & LETTER).astype(np.int64)
    if len(plain) < _WORD:
        return np.asarray(plain != UNKNOWN)
    words = np.convolve(plain, (LETTER + 1) ** np.arange(_WORD), "valid")
    _, kinds, counts = np.unique(words, return_inverse=True, return_counts=True)
    covered = np.convolve(counts[kinds] > 1, np.ones(_WORD, bool))
    return np.asarray(~covered & (plain != UNKNOWN))


@kernel
def _count_letters(
    offsets: Integers,
    letters: Letters,
    seen: Integers,
    counts: NDArray[np.int32],
    repeats: Integers,
) -> None:
    """Count each sequence's letters, and its words that have come before in it."""
    for sequence in range(len(repeats)):
        word = again = 0
        for place in range(offsets[sequence], offsets[sequence + 1]):
            letter = letters[np.uint64(place)] & LETTER
            counts[sequence, np.uint64(letter)] += 1
            word = (word << 5 | letter) & (1 << 5 * _WORD) - 1
            slot, stamp = np.uint64(word * 2654435761 >> 24 & _SLOTS - 1), sequence << 32 | word
            again, seen[slot] = again + (seen[slot] == stamp), stamp
        repeats[sequence] = again
