"""From histograms of differences to scores."""

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.local_structure import SCALE
from hingescreen.geometry.shape.alphabet import N_LOCAL, UNIT

_SMOOTHING_BINS = 1.5
_TRUSTED_COUNT = 30
_STEPS_APART = 2
_KNEE, _AGREEMENT = -1.0, 0.05
"""Above the knee a score grows slowly. How closely two windows agree says more about resolution and
helix content than about kinship: in full, it lets unrelated helices outscore blurred relatives."""
_UNRELATED_SHARE = 0.005
"""Similar chains differ at random in this share of their windows, which bounds the lowest score."""


def log_odds(similar: Integers, random: Integers) -> NDArray[np.int16]:
    """``SCALE`` × ln(P(difference | similar) / P(difference | random)), flattened at the top."""
    background = _density(random + 1)
    odds = (1 - _UNRELATED_SHARE) * _density(similar) / background + _UNRELATED_SHARE
    above = np.maximum(np.log(odds) - _KNEE, 0)
    scores = np.round(SCALE * (np.log(odds) - (1 - _AGREEMENT) * above))
    mirrored = np.roll(scores[::-1, ::-1], 1, axis=1)
    return np.asarray(np.maximum(scores, mirrored), np.int16)  # Rounding must not break symmetry.


def shape_odds(letters: Integers) -> NDArray[np.int16]:
    """Scores for distant relatives: the changes between close ones, applied several times over."""
    scores = np.zeros(letters.shape)
    for kind in (np.s_[:N_LOCAL], np.s_[N_LOCAL:]):
        joint = letters[kind, kind] + 1.0
        frequencies = joint.sum(axis=1)
        changes = np.linalg.matrix_power(joint / frequencies[:, np.newaxis], _STEPS_APART)
        odds = np.log(changes * frequencies.sum() / frequencies)
        scores[kind, kind] = (odds + odds.T) / 2
    return np.asarray(np.round(UNIT * scores), np.int16)


def _density(counts: Integers) -> Floats:
    """Cells with few counts lean on their neighbours. The sharp peak at no difference does not."""
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(counts.astype(float), _SMOOTHING_BINS, mode=("nearest", "wrap"))
    trust = counts / (counts + _TRUSTED_COUNT)
    blended = trust * counts + (1 - trust) * smooth
    return np.asarray(blended / blended.sum())
