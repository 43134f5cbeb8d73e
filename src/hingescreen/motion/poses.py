"""The pose of each domain in each conformation, and the rotations between domains."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.rigid_fits import (
    OBSERVED,
    empty_fits,
    fit_bodies,
    matched_residues,
    robust_weights,
)
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import MIN_RESIDUES, Conformations, copy_row
from hingescreen.motion.records import CALLING

_ROBUST_ROUNDS = 3
_MIN_INLIERS = 0.1
"""With a smaller share of its residues observed and in place, a domain counts as unobserved."""


class Poses(NamedTuple):
    """``points @ rotations[row, domain].T + translations[row, domain]`` superposes a row's domain
    on that of the target. Both are NaN where the domain is unobserved."""

    rotations: Floats
    translations: Floats

    def relative_rotations(self, fixed: int = 0) -> Floats:
        """Each domain's rotation from the target, with one held fixed. Shape (m, domains, 3, 3)."""
        return np.asarray(self.rotations[:, fixed, None] @ self.rotations.mT)

    def displacements(self, centres: Floats, fixed: int = 0) -> Floats:
        """How one point of each domain has moved from the target. Shape (m, domains, 3)."""
        in_row = ((centres - self.translations)[:, :, None] @ self.rotations)[:, :, 0]
        held = in_row @ self.rotations[:, fixed].mT + self.translations[:, fixed, None]
        return np.asarray(held - centres)


def fit_poses(
    conformations: Conformations, target: Coordinates, labels: Integers, max_rmsd: float
) -> Poses:
    """Superpose each domain of each conformation on ``target``. Negative labels are in no domain.

    A fit is by least squares, as for a pair. If its RMSD is over ``max_rmsd``, because a loop has
    moved in that conformation, it is repeated robustly at that scale.
    """
    shape = len(conformations), max(int(labels.max()), 0) + 1
    poses = Poses(np.empty((*shape, 3, 3)), np.empty((*shape, 3)))
    _fit(conformations, target, labels, max_rmsd, poses)
    return poses


def rotation_angles(rotations: Floats) -> Floats:
    """In degrees. The chord, unlike the trace, is accurate near 0."""
    chords = np.sqrt(((rotations - _IDENTITY) ** 2).sum(axis=(-2, -1)) / 8)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chords, 1))))


def angles_about(rotations: Floats, axes: Floats) -> Floats:
    """The signed angle in degrees of each domain's rotation about its unit axis.

    That is the twist of the swing-twist decomposition. ``axes`` has shape (domains, 3).
    """
    skew = (rotations - rotations.mT)[..., (2, 0, 1), (1, 2, 0)]
    along = np.einsum("dp,mdpq,dq->md", axes, rotations, axes)
    trace = np.einsum("mdpp->md", rotations)
    return np.asarray(np.degrees(np.arctan2((skew * axes).sum(axis=-1), trace - along)))


_IDENTITY = np.eye(3)


@kernel
def _fit(
    conformations: Conformations, target: Coordinates, labels: Integers, scale: float, poses: Poses
) -> None:
    n, count = len(labels), poses.rotations.shape[1]
    points, weights, fits = np.empty((n, 3)), np.empty(n), empty_fits(count, n)
    for row in range(len(conformations)):
        copy_row(conformations, row, points)
        residues, tallies = matched_residues(target, points), np.zeros((4, count))
        sizes, seen, costs, inliers = tallies[0], tallies[1], tallies[2], tallies[3]
        fit_bodies(residues, labels, np.ones(n), fits)
        for i in range(n):
            if labels[i] >= 0:
                sizes[labels[i]] += 1
                seen[labels[i]] += residues.points[OBSERVED, i]
                costs[labels[i]] += fits.squares[labels[i], i]
        is_poor = False
        for domain in range(count):
            is_poor |= costs[domain] > seen[domain] * scale**2
        for shrinking in range(_ROBUST_ROUNDS if is_poor else 0, 0, -1):
            robust_weights(fits.squares, labels, shrinking * scale, weights)
            fit_bodies(residues, labels, weights, fits)
        for i in range(n):
            if labels[i] >= 0 and fits.squares[labels[i], i] < (CALLING.outlier * scale) ** 2:
                inliers[labels[i]] += residues.points[OBSERVED, i]
        for domain in range(count):
            is_known = inliers[domain] >= max(_MIN_INLIERS * sizes[domain], MIN_RESIDUES)
            factor = 1.0 if is_known else math.nan
            for p in range(3):
                poses.translations[row, domain, p] = factor * fits.translations[domain, p]
                for q in range(3):
                    poses.rotations[row, domain, p, q] = factor * fits.rotations[domain, p, q]
