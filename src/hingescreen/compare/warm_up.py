"""Compiling the kernels of the fits ahead of time, while files are still being read."""

import numpy as np

from hingescreen.compare.criteria import Criteria
from hingescreen.compare.fitting import MatchedPairs, fit_pairs
from hingescreen.compare.flexibility import flexibility_of
from hingescreen.geometry.motion.records import Rules
from hingescreen.sequence.batch import Alignments, Sequences, as_letters, with_codes

_LENGTH = 40


def compile_fits() -> None:
    """Fit a helix to itself, by the default rule."""
    steps, letters = np.arange(_LENGTH, dtype=np.int32), as_letters("A" * _LENGTH)
    helix = np.c_[2.3 * np.cos(1.745 * steps), 2.3 * np.sin(1.745 * steps), 1.5 * steps]
    points = helix.astype(np.float32)
    chains = with_codes(
        Sequences(np.array([0, _LENGTH]), letters), points, steps, letters, points[:0]
    )
    whole = Alignments(np.array([0, 1]), np.array([[0, 0, _LENGTH]], np.int32))
    first, rules = np.zeros(1, np.int64), Rules()
    out = fit_pairs(MatchedPairs(chains, first, first, whole), rules, listed=True)
    flexibility_of(chains, out, Criteria(rules, sigma=1.0, gamma=0.5, backbone=False, listed=True))
