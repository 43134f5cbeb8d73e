"""Where to look from, and the axes that are drawn."""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Floats
from hingescreen.report.scenes.scene import Scene

_HALF_AXIS = 25.0
_TILT = np.radians(20)
"""Seen exactly along it, an axis would be a dot."""


class Axis(NamedTuple):
    domain: int
    start: list[float]
    end: list[float]


class Camera(NamedTuple):
    centre: Floats
    radius: float
    rotation: Floats
    """Its rows are the directions to the right, upwards, and towards the viewer."""


def axes_of(scene: Scene) -> list[Axis]:
    axes = []
    for domain in scene.domains:
        if domain.axis is not None and domain.point is not None:
            ends = domain.point + np.outer([-_HALF_AXIS, _HALF_AXIS], domain.axis)
            axes.append(Axis(domain.number, *ends.round(2).tolist()))
    return axes


def camera_of(scene: Scene) -> Camera:
    """Nearly along the axis of the largest motion, with the molecule's long side level."""
    both = np.vstack([scene.conformations[at].points(len(scene.labels)) for at in scene.opening])
    points = both[~np.isnan(both[:, 0])]
    centre = points.mean(axis=0)
    points = points - centre
    towards = np.linalg.eigh(points.T @ points)[1][:, 0]
    turning = [own for own in scene.domains if own.axis is not None and not own.slides]
    if turning:
        largest = max(
            turning, key=lambda d: (d.angle or 0) * (scene.labels == d.number).sum() ** 0.5
        )
        towards = np.asarray(largest.axis) / np.linalg.norm(np.asarray(largest.axis))
    plane = np.linalg.svd(towards[None])[2][1:]
    flat = points @ plane.T
    right = np.linalg.eigh(flat.T @ flat)[1][:, 1] @ plane
    towards = np.cos(_TILT) * towards + np.sin(_TILT) * np.cross(towards, right)
    radius = float(np.linalg.norm(points, axis=1).max())
    return Camera(centre, radius, np.array([right, np.cross(towards, right), towards]))
