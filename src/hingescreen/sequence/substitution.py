"""The BLOSUM62 substitution matrix (Henikoff and Henikoff 1992), for the alignment kernels."""

import numpy as np
from numpy.typing import NDArray

UNIT = 4
"""Scores are in quarters of a BLOSUM unit, so that a gap can cost less than one."""
LETTER = 31
"""``amino_acid & LETTER`` numbers the alphabet from 1, in either case."""
UNKNOWN = ord("X") & LETTER

_BLOSUM62 = """
A  4
R -1  5
N -2  0  6
D -2 -2  1  6
C  0 -3 -3 -3  9
Q -1  1  0  0 -3  5
E -1  0  0  2 -4  2  5
G  0 -2  0 -1 -3 -2 -2  6
H -2  0  1 -1 -3  0  0 -2  8
I -1 -3 -3 -3 -1 -3 -3 -4 -3  4
L -1 -2 -3 -4 -1 -2 -3 -4 -3  2  4
K -1  2  0 -1 -3  1  1 -2 -1 -3 -2  5
M -1 -1 -2 -3 -1  0 -2 -3 -2  1  2 -1  5
F -2 -3 -3 -3 -2 -3 -3 -3 -1  0  0 -3  0  6
P -1 -2 -2 -1 -3 -1 -1 -2 -2 -3 -3 -1 -2 -4  7
S  1 -1  1  0 -1  0  0  0 -1 -2 -2  0 -1 -2 -1  4
T  0 -1  0 -1 -1 -1 -1 -2 -2 -1 -1 -1 -1 -2 -1  1  5
W -3 -3 -4 -4 -2 -2 -3 -2 -2 -3 -2 -3 -1  1 -4 -3 -2 11
Y -2 -2 -2 -3 -2 -1 -2 -3  2 -1 -1 -2 -1  3 -3 -2 -2  2  7
V  0 -3 -3 -3 -1 -2 -2 -3 -3  3  1 -2  1 -1 -2 -2  0 -3 -1  4
"""


def _scores() -> NDArray[np.int32]:
    scores = np.zeros((LETTER + 1, LETTER + 1), np.int32)
    rows = [line.split() for line in _BLOSUM62.strip().splitlines()]
    amino_acids = [ord(row[0]) & LETTER for row in rows]
    for amino_acid, row in zip(amino_acids, rows, strict=True):
        for other, score in zip(amino_acids, row[1:], strict=False):
            scores[amino_acid, other] = scores[other, amino_acid] = UNIT * int(score)
    scores.flags.writeable = False  # As kernels see a global, so that they compile only once.
    return scores


SCORES = _scores()
"""By ``amino_acid & LETTER``. Unknown residues score 0."""
