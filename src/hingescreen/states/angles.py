"""How far each domain has turned in each conformation, and which lie at the extremes."""

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.motion.ensemble_domains import Bend
from hingescreen.motion.poses import Bodies, Poses, angles_between, relative_motion
from hingescreen.states.turns import Joint

_LEAST_TURN = 2.0
"""In degrees. A domain that turns less has slid."""
_LEAST_HELD = 0.1
"""The share of a domain below which it counts as unobserved."""


def domain_angles(poses: Poses, reference: int) -> Floats:
    """Rows by domains, in degrees from the reference with domain 0 held. NaN if unobserved."""
    turns = poses.rotations[:, :1].mT @ poses.rotations
    seen = poses.held >= _LEAST_HELD
    angles = np.where(seen & seen[:, :1], angles_between(turns, turns[reference]), np.nan)
    angles[:, 0] = 0
    return angles


def furthest_rows(
    poses: Poses, bodies: Bodies, angles: Floats, reference: int, order: Integers
) -> Integers:
    """Where each domain has moved furthest: by its angle, or by its centre if it only slides."""
    rows = np.full(angles.shape[1], reference)
    for domain in range(1, len(rows)):
        moves = angles[:, domain]
        if not (moves >= _LEAST_TURN).any():
            centre = np.nanmean(bodies.reference[bodies.labels == domain], axis=0)
            places = relative_motion(poses, 0, domain, centre)[1]
            moves = np.linalg.norm(places - places[reference], axis=1) + 0 * moves
        rows[domain] = order[np.nan_to_num(moves[order], nan=-1).argmax()]
    rows[0] = rows[min(1, len(rows) - 1)]
    return rows


def extreme_rows(joints: list[Joint], order: Integers, bends: list[Bend]) -> list[int]:
    """The two ends of the widest joint's range, the clearest pair, and the other joints' ends."""
    ranges: list[tuple[float, list[int]]] = []
    for joint in joints:
        rows = order[joint.sure[order]]
        if len(rows):
            points: Coordinates = joint.places[rows]
            one = np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()
            distances = np.linalg.norm(points - points[one], axis=1)
            ranges.append((-distances.max(), rows[[one, distances.argmax()]].tolist()))
    pairs = [rows for _, rows in sorted(ranges, key=lambda found: found[0])]
    pairs[1:1] = [list(bend.rows) for bend in bends[:1]]
    return [row for pair in pairs for row in pair]
