"""Symmetric complexes of one example chain, whose neighbours touch."""

from functools import cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from tests.data import example_chain
from validation.planted_assemblies import Z, at

_TOUCHING = 3.5


def _closest(a, b):
    return KDTree(a).query(b)[0].min()


def turn_about_z(step, n):
    return Rotation.from_rotvec(2 * np.pi * step / n * Z)


@cache
def ring(n):
    """n copies of cytochrome c about the z axis, the first on the x axis."""
    chain = example_chain("1cih")
    points = chain.coordinates - chain.coordinates.mean(axis=0) + [6.0 * n + 20, 0, 0]
    while _closest(points, turn_about_z(1, n).apply(points)) > _TOUCHING:
        points = points - [0.5, 0, 0]
    return [at(chain, turn_about_z(step, n).apply(points)) for step in range(n)]


@cache
def double_ring(n):
    """Two rings, back to back: dihedral symmetry."""
    top = np.array([chain.coordinates for chain in ring(n)]) + 30 * Z
    flip = [1, -1, -1]
    while _closest(top[0], top.reshape(-1, 3) * flip) > _TOUCHING:
        top = top - 0.5 * Z
    return [at(ring(n)[0], points) for points in (*top, *(top * flip))]
