"""Which pairs go on from each step, and how unlikely a likeness is between unrelated chains.

Shared contacts need no superposition, and every rigid piece has a price. So cutting a chain into
many pieces does not make it look like another fold. ``validation.shape_fit`` fits the numbers.
"""

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.geometry.shape.evidence import EARLY_SIGNS, SIGNS, Evidence
from hingescreen.geometry.shape.words import Votes

LEAST_STRENGTH = 4.3
"""Of a scan. Under one in a thousand significant pairs of CATH's chains is weaker."""

_SEED_WEIGHTS = (4.46, -4.52, 2.25, 1.23)
_LEAST_SEED = 30.69
"""About one unrelated pair in ten has more."""
_SINGLE_DOMAIN_CELLS = 150**2
"""The fit is to single domains. Larger pairs must clear it by the logarithm of their excess, or
most would pass. That loses about one in a hundred of their significant pairs."""
_PROMISE_WEIGHTS = (-0.45, 4.44, 1.63)
_LEAST_PROMISE = 11.97
"""About one significant pair in a hundred has less."""
_WEIGHTS = (-1.71, 1.58, -0.36, 3.2, -1.27, 6.04, -6.55)
_LOG_P = (-0.249, 0.019)
_LETTERS_LOG_P = -0.35
"""Not fitted: chosen so that letters alone pass few unrelated pairs that the rest would not."""


def is_seeded(votes: Votes, cells: Integers) -> Flags:
    """Whether a pair's words are worth a scan. ``cells`` is the product of its lengths."""
    least = _LEAST_SEED + np.log(np.maximum(cells / _SINGLE_DOMAIN_CELLS, 1))
    return np.asarray(_weighted(seed_signs(votes, cells), _SEED_WEIGHTS) >= least)


def is_promising(evidence: Evidence) -> Flags:
    """Whether a pair's alignment by letters is worth refining."""
    return np.asarray(
        _weighted(log_signs(evidence, EARLY_SIGNS), _PROMISE_WEIGHTS) >= _LEAST_PROMISE
    )


def p_values(evidence: Evidence) -> Floats:
    """For each pair, the share of unrelated pairs that look as alike. 1 if it was given up."""
    slope, intercept = _LOG_P
    exponents = slope * _weighted(log_signs(evidence, SIGNS), _WEIGHTS) + intercept
    # A chain that bends in many places loses contacts and pays for pieces, but keeps its letters.
    exponents = np.minimum(exponents, _LETTERS_LOG_P * evidence["letters"])
    return np.asarray(10 ** np.round(np.minimum(np.nan_to_num(exponents), 0), 2))


def seed_signs(votes: Votes, cells: Integers) -> list[Floats]:
    """What the weights of seeds apply to. The offsets are about one word's votes."""
    return [
        np.log(votes["most"] + 30),
        np.log(votes["total"] + 100),
        np.log(votes["squares"] + 1000),
        np.log(cells),
    ]


def log_signs(evidence: Evidence, names: tuple[str, ...]) -> list[Floats]:
    """What the other weights apply to."""
    return [np.log1p(evidence[name]) for name in names]


def _weighted(signs: list[Floats], weights: tuple[float, ...]) -> Floats:
    # Not a matrix product, whose rounding can depend on how many pairs are judged at once.
    return np.asarray(sum(weight * sign for sign, weight in zip(signs, weights, strict=True)))
