"""The starting view in the viewer files, and the rods that mark the screw axes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Floats
from hingescreen.motion.records import NO_DOMAIN
from hingescreen.motion.screw_axes import measure_domains
from hingescreen.report.scenes.scene import FIXED_DOMAIN, MIN_TO_SUPERPOSE, Scene

_HALF_ROD = 25.0
"""In Å, which is about the radius of a domain."""
_TILT = np.radians(20)
"""The view is tilted off the axis by this much. Seen exactly end on, a rod would be a dot."""


class AxisRod(NamedTuple):
    """The two ends of the rod along a domain's screw axis."""

    domain: int
    start: list[float]
    end: list[float]
    prominence: float
    """Greater for a larger domain and a larger rotation. 0 for a pure translation."""


class Camera(NamedTuple):
    centre: Floats
    radius: float
    """Of a sphere about ``centre`` that holds every C-alpha atom."""
    rotation: Floats
    """Its rows are the directions to the right, upwards, and towards the viewer."""


def axis_rods(scene: Scene) -> list[AxisRod]:
    """The screw axis of each domain, between the two conformations that the scene opens on."""
    first, second = scene.points[list(scene.opening)]
    is_shared = ~np.isnan(first[:, 0] + second[:, 0])
    domains = scene.column_domains[is_shared]
    numbers, sizes = np.unique(domains[domains >= FIXED_DOMAIN], return_counts=True)
    numbers, sizes = numbers[sizes >= MIN_TO_SUPERPOSE], sizes[sizes >= MIN_TO_SUPERPOSE]
    if len(numbers) < 2 or numbers[0] != FIXED_DOMAIN or len(set(scene.opening)) < 2:
        return []
    labels = np.where(np.isin(domains, numbers), numbers.searchsorted(domains), NO_DOMAIN)
    motions, _ = measure_domains(first[is_shared], second[is_shared], labels, len(numbers))
    rods = []
    for number, size, motion in zip(numbers.tolist(), sizes, motions, strict=True):
        ends = motion["point"] + np.outer([-_HALF_ROD, _HALF_ROD], motion["axis"])
        if np.isfinite(ends).all():
            start, end = ends.round(2).tolist()
            prominence = 0.0 if motion["slides"] else motion["angle"] * np.sqrt(size)
            rods.append(AxisRod(number, start, end, prominence))
    return rods


def starting_camera(scene: Scene, rods: Sequence[AxisRod]) -> Camera:
    """Look nearly along the axis of the largest motion, with the molecule's long side level.

    If no domain rotates, look along the direction in which the molecule is thinnest.
    """
    points = scene.points[list(scene.opening)].reshape(-1, 3)
    points = points[~np.isnan(points[:, 0])]
    centre = points.mean(axis=0)
    points = points - centre
    towards = np.linalg.eigh(points.T @ points)[1][:, 0]
    if rotations := [rod for rod in rods if rod.prominence]:
        largest = max(rotations, key=lambda rod: rod.prominence)
        axis = np.subtract(largest.end, largest.start)
        towards = axis / np.linalg.norm(axis)
    plane = np.linalg.svd(towards[None])[2][1:]
    projected = points @ plane.T
    right = np.linalg.eigh(projected.T @ projected)[1][:, 1] @ plane
    towards = np.cos(_TILT) * towards + np.sin(_TILT) * np.cross(towards, right)
    radius = float(np.linalg.norm(points, axis=1).max())
    return Camera(centre, radius, np.array([right, np.cross(towards, right), towards]))
