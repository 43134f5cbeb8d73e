"""Conformations of one protein with known motions, made from the example's chains."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.geometry.reference import move


def turned(points, cut, degrees, axis=(0.6, 0.0, 0.8)):
    """All from ``cut`` on, turned about an axis through that residue."""
    turn, points = Rotation.from_rotvec(np.multiply(axis, degrees), degrees=True), points.copy()
    points[cut:] = turn.apply(points[cut:] - points[cut]) + points[cut]
    return points


def loop_moved(points, start, end, shift):
    """A loop pushed by ``shift`` at its tip, and less towards its ends."""
    points = points.copy()
    points[start:end] += np.outer(np.sin(np.linspace(0, np.pi, end - start + 2)[1:-1]), shift)
    return points


def solved(conformations, noise=0.2, seed=0):
    """Each with noise of its own, and in a frame of its own."""
    rng = np.random.default_rng(seed)
    return np.array([move(rng, c + rng.normal(0, noise, c.shape)) for c in conformations])
