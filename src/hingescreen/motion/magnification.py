"""Recognising a uniform difference of scale between two conformations.

A pixel size that is off by a few per cent magnifies a model from electron microscopy. Distant parts
of a large rigid chain then move apart, which looks like a hinge. The sign is that nearly all
distances between residues close in sequence change the same way, whereas a hinge changes only the
few that span it. Bond lengths are not used, because refinement restrains them whatever the scale.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.conformations import Conformations, copy_row, observed


class Magnification(NamedTuple):
    """When a difference of scale is taken out. Checked on ``validation.artefacts``."""

    separations: tuple[int, int, int] = (8, 16, 32)
    """The distances from each residue to those this far along the chain are compared."""
    min_agreement: float = 0.75
    chance: float = 4.0
    """A sign test: this share of the distances must change the same way, and in a chain of n
    residues at least a half plus ``chance`` / √n."""
    min_change: float = 0.01
    """Cooling a crystal shrinks a protein by up to this much, which makes no false hinge."""
    max_change: float = 0.15
    """A larger change is unfolding or a wrong unit, and no error of calibration."""


MAGNIFICATION = Magnification()
_BIN = 0.0002


def remove_magnification(conformations: Conformations) -> Floats:
    """Bring conformations to the scale that most of them have, in place. Returns each one's scale.

    If as many have one scale as another, the smaller is kept.
    """
    scales = _relative_scales(conformations, int(observed(conformations).sum(axis=1).argmax()))
    if (scales != 1).any():
        typical = int(np.argsort(scales, kind="stable")[(len(scales) - 1) // 2])
        scales = _relative_scales(conformations, typical)
        apply_scales(conformations, scales)
    return scales


def apply_scales(conformations: Conformations, scales: Floats) -> None:
    """Divide each conformation by its scale, in place."""
    for row in np.flatnonzero(scales != 1):
        points = conformations[row].astype(np.float64)
        rescale(points, 1 / scales[row])
        conformations[row] = points


@kernel
def _relative_scales(conformations: Conformations, base: int) -> Floats:
    scales = np.ones(len(conformations))
    a, b = np.empty(conformations.shape[1:]), np.empty(conformations.shape[1:])
    copy_row(conformations, base, a)
    for row in range(len(conformations)):
        copy_row(conformations, row, b)
        scales[row] = relative_scale(a, b)
    return scales


@kernel
def relative_scale(a: Coordinates, b: Coordinates) -> float:
    """How many times larger b is than a, or exactly 1 if no uniform scale is evident.

    Residues that are NaN in either are passed over.
    """
    ratios = np.empty(len(a) * len(MAGNIFICATION.separations))
    count = n_longer = n_shorter = 0
    for separation in MAGNIFICATION.separations:
        for i in range(len(a) - separation):
            ratio = _squared_distance(b, i, i + separation) / _squared_distance(
                a, i, i + separation
            )
            if 0 < ratio < math.inf:
                ratios[count], count = ratio, count + 1
                n_longer, n_shorter = n_longer + (ratio > 1), n_shorter + (ratio < 1)
    by_chance = 0.5 + MAGNIFICATION.chance / math.sqrt(count / len(MAGNIFICATION.separations) + 1)
    if max(n_longer, n_shorter) <= count * max(MAGNIFICATION.min_agreement, by_chance):
        return 1.0
    change = _median_log_ratio(ratios[:count])
    is_scale = MAGNIFICATION.min_change <= abs(change) <= MAGNIFICATION.max_change
    return math.exp(change) if is_scale else 1.0


@kernel
def rescale(points: Coordinates, factor: float) -> None:
    """Scale points about their centre, in place. NaN stays NaN."""
    for axis in range(3):
        total, count = 0.0, 0
        for i in range(len(points)):
            if not math.isnan(points[i, axis]):
                total, count = total + points[i, axis], count + 1
        for i in range(len(points)):
            points[i, axis] = total / count + factor * (points[i, axis] - total / count)


@kernel
def _median_log_ratio(squared_ratios: Floats) -> float:
    """By a histogram that is symmetric about 0, so that swapping a and b only changes the sign."""
    limit = int(2 * MAGNIFICATION.max_change / _BIN)
    counts, sign = np.zeros(2 * limit + 1, np.int64), 0.0
    for ratio in squared_ratios:
        sign += 1.0 if ratio > 1 else -1.0
    sign = math.copysign(1.0, sign)
    for ratio in squared_ratios:
        steps = min(max(sign * math.log(ratio) / 2 / _BIN, -limit), limit)
        counts[int(steps + limit + 0.5)] += 1
    below, step = 0, -1
    while 2 * below < len(squared_ratios):
        step += 1
        below += counts[step]
    return sign * (step - limit) * _BIN


@inline
def _squared_distance(points: Coordinates, i: int, j: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[i, axis] - points[j, axis]) ** 2
    return total
