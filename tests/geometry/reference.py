"""Slow and obvious versions of the kernels, and chains to try them on."""

from itertools import combinations, pairwise

import numpy as np
from scipy.spatial.transform import Rotation


def segment_cost(a, b):
    """The least sum of squared deviations under a proper rotation, by Kabsch's SVD."""
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    u, _, vt = np.linalg.svd(b.T @ a)
    u[:, 2] *= np.sign(np.linalg.det(u @ vt))
    return float(((b @ u @ vt - a) ** 2).sum())


def cost_of_cuts(a, b, cuts):
    return sum(segment_cost(a[i:j], b[i:j]) for i, j in pairwise((0, *cuts, len(a))))


def brute_force(a, b, k):
    """The least cost over every choice of k cuts."""
    n = len(a)
    cost = {(i, j): segment_cost(a[i:j], b[i:j]) for i, j in combinations(range(n + 1), 2)}
    choices = combinations(range(1, n), k)
    return min(sum(cost[segment] for segment in pairwise((0, *cuts, n))) for cuts in choices)


def random_chain(rng, n):
    """A walk with steps of 3.8 Å."""
    steps = rng.normal(size=(n, 3))
    return np.cumsum(3.8 * steps / np.linalg.norm(steps, axis=1, keepdims=True), axis=0)


def bend(rng, points, cuts, degrees=40):
    """Turn all that follows each cut about a random axis through the residue before it."""
    points = points.copy()
    for cut in cuts:
        axis = rng.normal(size=3)
        turn = Rotation.from_rotvec(np.radians(degrees) * axis / np.linalg.norm(axis))
        points[cut:] = turn.apply(points[cut:] - points[cut - 1]) + points[cut - 1]
    return points


def move(rng, points, distance=20):
    return Rotation.random(rng=rng).apply(points) + distance * rng.normal(size=3)
