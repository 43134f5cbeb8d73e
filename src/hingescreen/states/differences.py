"""What tells two states apart: the domains that move, and the loops that change within them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.motion.conformations import runs
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.motion.poses import fit_poses, rotation_angles


class Differences(NamedTuple):
    """What counts as a difference. The values were chosen on ``validation.states``."""

    rotation: float = 7.0
    """In degrees. Crystal packing alone rotates domains by less."""
    share_of_range: float = 0.75
    """Where a protein's whole motion is slighter than that, this share of it is enough."""
    translation: float = 4.0
    """In Å: about the step from one residue to the next."""
    min_displacement: float = 1.2
    """In Å. A residue that moves less has not moved."""
    loop_edge: float = 0.2
    """A loop ends where the displacement falls under this share of its peak."""
    lesser_loop: float = 0.35
    """Another loop is named if its peak is this share of the highest."""
    loop_beside_domains: float = 5.0
    """In Å. Beside a domain motion, a loop is named if it moves this far, or further than they."""
    refolded: float = 3.0
    refolded_share: float = 0.3
    """A fold has changed if this share of the residues move by that many Å within their domains."""


DIFFERENCES = Differences()
_MAX_NAMED = 3
_DOMAIN_RADIUS = 10.0
"""In Å: that of a small domain, to say how far a rotation moves its residues."""
_BRIDGED = 2
"""A loop may pass through its old position, or be unobserved, for this many residues."""
_SHORTEST_FLANK = 4
"""A part with fewer firm residues beyond it is the end of the chain, and no loop."""


class DomainMotion(NamedTuple):
    """A domain, from 0, with its rotation in degrees and the travel of its centre in Å."""

    domain: int
    angle: float
    translation: float
    rotates: bool


class Loop(NamedTuple):
    """The columns from ``start`` up to ``end``, and their largest displacement in Å."""

    start: int
    end: int
    displacement: float
    kind: str
    """``loop`` or ``terminus``."""


class Difference(NamedTuple):
    """How two states differ. Motions and loops are listed from the largest."""

    kind: str
    """``domains``, ``loops`` or ``fold``."""
    motions: list[DomainMotion]
    loops: list[Loop]

    def columns(self, domains: ProteinDomains) -> Flags:
        """The residues that tell the states apart."""
        telling = np.zeros(len(domains.labels), bool)
        for motion in self.motions:
            telling |= (domains.labels == motion.domain) & ~domains.loose
        for loop in self.loops:
            telling[loop.start : loop.end] = True
        return telling

    def describe(self, other: int, span: Callable[[int, int], str]) -> str:
        """In words, the larger change first. ``span`` names the residues of a run of columns."""
        opening = f"differs from state {other}"
        phrases = [
            f"domain {domain + 1} "
            + (f"rotates by {angle:.0f}°" if rotates else f"translates by {translation:.0f} Å")
            for domain, angle, translation, rotates in self.motions
        ]
        motions = _listed(phrases, len(phrases), "domain") if phrases else None
        if len(phrases) > _MAX_NAMED:
            motions = f"{motions} by less"
        if not self.loops:
            return f"{opening}: {motions}" if motions else f"{opening} only slightly"
        named, peak = sorted(self.loops[:_MAX_NAMED]), self.loops[0].displacement
        if self.kind == "fold":
            spans = [span(loop.start, loop.end) for loop in named]
            where = f"the fold of {_listed(spans, len(self.loops), 'part')}"
        else:
            parts = [f"{loop.kind} {span(loop.start, loop.end)}" for loop in named]
            where = _listed(parts, len(self.loops), "loop")
        loops = f"in {where}, by up to {peak:.{int(peak < 9.5)}f} Å"
        if not motions:
            return f"{opening} {loops}"
        if peak > _travel(self.motions):
            return f"{opening} {loops}. Also, {motions}"
        return f"{opening}: {motions}. It also differs {loops}"


def min_rotation(domains: ProteinDomains, min_angle: float) -> float:
    """The least rotation in degrees that tells two states of this protein apart."""
    slight = DIFFERENCES.share_of_range * domains.largest_angle
    return max(min_angle, min(DIFFERENCES.rotation, max(slight, 2.0)))


def domain_motions(
    a: Coordinates, b: Coordinates, domains: ProteinDomains, min_angle: float, *, between_all: bool
) -> list[DomainMotion]:
    """The domains that move against domain 0, or with ``between_all`` against any other.

    A domain translates if its centre travels further than its rotation can explain.
    """
    labels = domains.rigid_labels
    poses = fit_poses(b[None].astype(np.float32), a, labels, domains.max_rmsd)
    members = (labels == np.arange(poses.rotations.shape[1])[:, None]) & ~np.isnan(a[:, 0])
    centres = members @ np.where(np.isnan(a), 0, a) / np.maximum(members.sum(axis=1), 1)[:, None]
    for fixed in range(len(centres) - 1 if between_all else 1):
        angles = rotation_angles(poses.relative_rotations(fixed))[0]
        travels = np.linalg.norm(poses.displacements(centres, fixed)[0], axis=1)
        by_rotation = np.radians(angles) * np.linalg.norm(centres - centres[fixed], axis=1)
        moves = (angles >= min_angle) | (travels - by_rotation >= DIFFERENCES.translation)
        if moves.any():
            found = [
                DomainMotion(d, float(angles[d]), float(travels[d]), bool(angles[d] >= min_angle))
                for d in np.flatnonzero(moves).tolist()
            ]
            return sorted(found, key=lambda motion: -motion.angle)
    return []


def difference_of(
    motions: list[DomainMotion], displacements: Floats, weights: Floats, labels: Integers
) -> Difference:
    """``displacements`` are within the domains ``labels``, in Å, with NaN for missing residues."""
    if not motions:
        kind = "fold" if refolded(displacements * np.sqrt(weights)) else "loops"
        return Difference(
            kind, [], moved_loops(displacements, weights, DIFFERENCES.min_displacement)
        )
    travel = _travel(motions)

    def is_its_own_change(loop: Loop) -> bool:
        # A linker between two domains bends because they move, but no further than they do.
        is_linker = np.ptp(labels[max(loop.start - _BRIDGED, 0) : loop.end + _BRIDGED]) > 0
        is_large = loop.displacement >= DIFFERENCES.loop_beside_domains
        return bool(loop.displacement > travel or (is_large and not is_linker))

    least = np.clip(travel, 2 * DIFFERENCES.min_displacement, DIFFERENCES.loop_beside_domains)
    loops = moved_loops(displacements, weights, least)
    return Difference("domains", motions, list(filter(is_its_own_change, loops)))


def refolded(displacements: Floats) -> bool:
    n_far, n_observed = (displacements >= DIFFERENCES.refolded).sum(), (displacements >= 0).sum()
    return bool(n_far >= max(DIFFERENCES.refolded_share * n_observed, 20))


def moved_loops(displacements: Floats, weights: Floats, min_peak: float) -> list[Loop]:
    """The stretches that move most, the largest displacement first. Floppy residues count less."""
    moved = np.fmax(displacements * np.sqrt(weights), 0)
    needed = max(min_peak, DIFFERENCES.lesser_loop * moved.max())
    if moved.max() < needed:
        return []
    in_play = (moved >= DIFFERENCES.min_displacement) | np.isnan(displacements)
    firm = np.flatnonzero(~in_play & (weights > 0))
    for start, end in runs(~in_play):
        in_play[start:end] = end - start <= _BRIDGED
    loops = []
    for start, end in runs(in_play):
        if (peak := moved[start:end].max()) < needed:
            continue
        edge = max(DIFFERENCES.loop_edge * peak, DIFFERENCES.min_displacement)
        inside = start + np.flatnonzero(moved[start:end] >= edge)
        first, last = int(inside[0]), int(inside[-1]) + 1
        is_inner = min((firm < first).sum(), (firm >= last).sum()) >= _SHORTEST_FLANK
        furthest = float(np.fmax.reduce(displacements[first:last]))
        loops.append(Loop(first, last, furthest, "loop" if is_inner else "terminus"))
    return sorted(loops, key=lambda loop: -loop.displacement)


def _travel(motions: list[DomainMotion]) -> float:
    """About how far in Å the domains' motions take their residues."""
    return max(m.translation + math.radians(m.angle) * _DOMAIN_RADIUS for m in motions)


def _listed(items: list[str], total: int, noun: str) -> str:
    """The first few, and how many of ``total`` are left out."""
    more = total - _MAX_NAMED
    items = items[:_MAX_NAMED] + [f"{more} more {noun}{'s' * (more > 1)}"] * (more > 0)
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
