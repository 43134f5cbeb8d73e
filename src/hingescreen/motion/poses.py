"""Where each rigid body of the reference lies in each conformation."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import FEWEST_RESIDUES, Conformations

NO_BODY = -1
STRAY = 2.0
"""A residue that deviates by more than this many scales does not move with its body."""
WELL_HELD = 0.5
"""The share of a body that a conformation must hold for its pose to found a state."""

_ROUNDS = 3


class Bodies(NamedTuple):
    reference: Coordinates
    labels: Integers
    """The body of each column, or ``NO_BODY``."""
    scale: float
    """The deviation in Å at which a residue counts a quarter. Infinite for plain least squares."""


class Poses(NamedTuple):
    """``reference @ rotations[row, body].T + translations[row, body]`` lays a body on a row."""

    rotations: Floats
    translations: Floats
    held: Floats
    """The share of the body's residues that are observed and do not stray. Too few: NaN poses."""

    def take(self, rows: Integers) -> "Poses":
        return Poses(self.rotations[rows], self.translations[rows], self.held[rows])

    def place(self, points: Coordinates) -> Floats:
        """Points of the reference as each body carries them, shape (rows, bodies, points, 3)."""
        return np.asarray(points @ self.rotations.mT + self.translations[:, :, None])

    def undo(self, body: int, points: Conformations) -> Floats:
        """Each row's points in the frame of the reference, superposed on one body."""
        return np.asarray((points - self.translations[:, body, None]) @ self.rotations[:, body])


def fit_poses(conformations: Conformations, rows: Integers, bodies: Bodies) -> Poses:
    sizes = np.bincount(bodies.labels[bodies.labels != NO_BODY], minlength=1)
    shape = (len(rows), len(sizes))
    poses = Poses(np.empty((*shape, 3, 3)), np.empty((*shape, 3)), np.zeros(shape))
    _fit(conformations, rows, bodies._replace(scale=float(bodies.scale)), poses)
    poses.held[:] /= np.maximum(sizes, 1)
    return poses


def relative_motion(
    poses: Poses, fixed: int, moving: int, point: Floats
) -> tuple[Floats, Coordinates]:
    """With one body held, how another has turned in each row, and where it has taken ``point``."""
    back = poses.rotations[:, fixed].mT
    carried = poses.rotations[:, moving] @ point + poses.translations[:, moving]
    places = back @ (carried - poses.translations[:, fixed])[..., None]
    return back @ poses.rotations[:, moving], places[..., 0]


def angles_between(rotations: Floats, other: Floats) -> Floats:
    """In degrees. The chord, unlike the trace, is accurate near 0."""
    chords = np.sqrt(((rotations - other) ** 2).sum(axis=(-2, -1)) / 8)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chords, 1))))


def well_held(poses: Poses, *bodies: int) -> Flags:
    """The rows in which all these bodies are known well enough to found a state."""
    return np.asarray((poses.held[:, bodies] >= WELL_HELD).all(axis=1))


@kernel
def _fit(conformations: Conformations, rows: Integers, bodies: Bodies, poses: Poses) -> None:
    """Least squares, then Geman and McClure's weights at a scale that shrinks to the bodies'."""
    reference, labels, scale = bodies
    count, points = poses.held.shape[1], np.empty(reference.shape)
    squares, rounds = np.empty(len(labels)), _ROUNDS if math.isfinite(scale) else 1
    for place in range(len(rows)):
        rotations, translations = poses.rotations[place], poses.translations[place]
        for i in range(len(labels)):
            for axis in range(3):
                points[i, axis] = conformations[rows[place], i, axis]
            # NaN for a residue that takes no part, now and in every round.
            squares[i] = 0 * (points[i, 0] + reference[i, 0]) if labels[i] >= 0 else np.nan
        for step in range(rounds):
            moments, weights = np.zeros((count, N_MOMENTS)), np.zeros(count)
            width = (scale * (rounds - step)) ** 2
            for i in range(len(labels)):
                if not math.isnan(squares[i]):
                    weight = 1 / (1 + squares[i] / width) ** 2
                    add_point(moments[labels[i]], points, reference, i, weight)
                    weights[labels[i]] += weight
            for body in range(count):
                total = max(weights[body], 1e-300)
                fit_moments(moments[body], total, rotations[body], translations[body])
            for i in range(len(labels)):
                if not math.isnan(squares[i]):
                    body, squares[i] = labels[i], 0.0
                    for p in range(3):
                        off = translations[body, p] - points[i, p]
                        for q in range(3):
                            off += rotations[body, p, q] * reference[i, q]
                        squares[i] += off * off
        seen = np.zeros(count)
        for i in range(len(labels)):
            if not math.isnan(squares[i]):
                seen[labels[i]] += 1
                poses.held[place, labels[i]] += squares[i] < (STRAY * scale) ** 2
        for body in range(count):
            if seen[body] < FEWEST_RESIDUES:
                for p in range(3):
                    translations[body, p] = np.nan
                    for q in range(3):
                        rotations[body, p, q] = np.nan


@kernel
def cheapest_labels(misfits: Floats, prices: Floats) -> Integers:
    """A body for each column, with the least sum of ``misfits[body, column]`` and of
    ``prices[before, after]`` at boundaries, by Viterbi's method."""
    count, n = misfits.shape
    totals, came_from = np.zeros((n + 1, count)), np.zeros((n, count), np.int64)
    for i in range(n):
        for body in range(count):
            least, came_from[i, body] = totals[i, body], body
            for before in range(count):
                if totals[i, before] + prices[before, body] < least:
                    least, came_from[i, body] = totals[i, before] + prices[before, body], before
            totals[i + 1, body] = least + misfits[body, i]
    labels, body = np.empty(n, np.int64), 0
    for other in range(count):
        if totals[n, other] < totals[n, body]:
            body = other
    for i in range(n - 1, -1, -1):
        labels[i], body = body, came_from[i, body]
    return labels
