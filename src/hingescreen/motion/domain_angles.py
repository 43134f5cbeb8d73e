"""Each domain's rotation from a protein's reference, and which conformations bend at each hinge."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.motion.conformations import Conformations, observed
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.motion.pair_motion import Domain, Hinge, measure_bodies
from hingescreen.motion.poses import angles_about, fit_poses, rotation_angles
from hingescreen.motion.records import NO_DOMAIN

_MIN_ROTATION = 2.0
"""In degrees. A domain that never rotates this far is measured by its translation."""
_BENT_ANGLE, _BENT_TRANSLATION = 6.3, 4.0
"""A conformation bends at a hinge if it moves by these degrees or Å, a little less than makes a
state, or else by half as much as the one that moves most."""


class CommonHinge(NamedTuple):
    """A hinge of a protein, with its position as a column."""

    hinge: Hinge
    bent: Flags
    """The rows that bend here against the reference."""
    seen: Flags
    """The rows that have both sides."""


class DomainAngles(NamedTuple):
    """Angles have shape (rows, domains), are in degrees, and are NaN for an unobserved domain."""

    unsigned: Floats
    signed: Floats
    """About the domain's axis in ``extremes``, so positive towards the row ``furthest``."""
    furthest: Integers
    """For each domain, the row in which it has moved furthest from the reference."""
    extremes: tuple[Domain, ...]
    """Each domain, with its motion from the reference to that row."""


def measure_angles(
    conformations: Conformations, domains: ProteinDomains, reference: int, distinct: Integers
) -> tuple[DomainAngles, list[CommonHinge]]:
    """``distinct`` has the rows without copies, in an order that does not depend on their names."""
    labels, target = domains.rigid_labels, conformations[reference].astype(np.float64)
    if not domains.hinges:
        zeros = np.zeros((len(conformations), 1))
        whole = _motion(conformations, labels, reference, reference, 0, 0.0)
        return DomainAngles(zeros, zeros, np.array([reference]), (whole,)), []
    poses = fit_poses(conformations, target, labels, domains.max_rmsd)
    rotations = poses.relative_rotations()
    angles = rotation_angles(rotations)
    angles[:, 0] = 0
    angles[reference] *= 0
    members = (labels == np.arange(angles.shape[1])[:, None]) & observed(target)
    centres = members @ np.nan_to_num(target) / np.maximum(members.sum(axis=1), 1)[:, None]

    travels = np.linalg.norm(poses.displacements(centres), axis=-1)
    moves = np.where((angles >= _MIN_ROTATION).any(axis=0), angles, travels)
    furthest = distinct[np.fmax(moves[distinct], -1).argmax(axis=0)]
    furthest[0] = furthest[1]
    extremes = tuple(
        _motion(conformations, labels, reference, row, domain, float(angles[row, domain]))
        for domain, row in enumerate(furthest.tolist())
    )
    signed = angles_about(rotations, np.array([domain.axis for domain in extremes]))
    signed[:, 0] = 0

    hinges = []
    for hinge in domains.hinges:
        fixed, moving = domains.labels[hinge.cut - 1 : hinge.cut + 1]
        # Measured midway between the domains, where a pure rotation shifts things least.
        middle = np.broadcast_to((centres[fixed] + centres[moving]) / 2, centres.shape)
        angle = rotation_angles(poses.relative_rotations(fixed)[:, moving])
        travel = np.linalg.norm(poses.displacements(middle, fixed)[:, moving], axis=1)
        bends = np.hypot(angle / _BENT_ANGLE, travel / _BENT_TRANSLATION)
        enough = min(1.0, np.fmax.reduce(bends, initial=1e-3) / 2)
        hinges.append(CommonHinge(hinge, bends >= enough, ~np.isnan(bends)))
    return DomainAngles(angles, signed, furthest, extremes), hinges


def _motion(
    conformations: Conformations,
    labels: Integers,
    first: int,
    second: int,
    domain: int,
    angle: float,
) -> Domain:
    """The screw motion of one domain against domain 0, between two rows."""
    both = observed(conformations[first]) & observed(conformations[second])
    a, b = conformations[first, both].astype(float), conformations[second, both].astype(float)
    sides = np.where(labels == 0, 0, np.where(labels == domain, 1, NO_DOMAIN))[both]
    return replace(
        measure_bodies(a, b, sides)[-1], indices=np.flatnonzero(labels == domain), angle=angle
    )
