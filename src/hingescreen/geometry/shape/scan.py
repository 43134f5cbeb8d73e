"""The score of the best gapped alignment of letters, without the alignment."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.shape.alphabet import UNIT, EncodedChains, Shapes, ShapeScores
from hingescreen.geometry.shape.paths import BY_LETTERS, fill_table, profile_of, set_gap_prices
from hingescreen.geometry.simd.short_lanes import WIDTH


@kernel
def scan(query: Shapes, targets: EncodedChains, which: Integers, scores: ShapeScores) -> Floats:
    """The strength of one chain against each of the targets ``which``."""
    profile, strengths = profile_of(scores, query, np.empty((0, 3)), np.int16), np.empty(len(which))
    table = np.empty((2 * profile.segments, WIDTH), np.int16)
    set_gap_prices(profile, BY_LETTERS)
    for i in range(len(which)):
        target = targets.shapes[targets.offsets[which[i]] : targets.offsets[which[i] + 1]]
        score, _ = fill_table(profile, target, None, BY_LETTERS, table)
        strengths[i] = strength(score, len(query), len(target))
    return strengths


@inline
def strength(score: float, n: int, m: int) -> float:
    """A local alignment's score over the logarithm of the places where it could have been."""
    return score / UNIT / math.log(max(n * m, 2))
