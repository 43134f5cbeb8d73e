"""From conformations to domains, hinges, states and angles, for ``find_states`` and the screen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.ensemble.conformations import Conformations, filled, observed, thinned
from hingescreen.geometry.ensemble.domains import (
    MOST_FITTED,
    Bend,
    Partition,
    cells_to_fit,
    common_domains,
    domains_of_pair,
    find_bends,
)
from hingescreen.geometry.ensemble.grouping import Group, split_into_states
from hingescreen.geometry.ensemble.hinges import settle_hinges
from hingescreen.geometry.ensemble.poses import (
    NO_BODY,
    Bodies,
    Poses,
    angles_between,
    fit_poses,
    relative_motion,
)
from hingescreen.geometry.ensemble.spread import Survey, oddness, spread_out, survey
from hingescreen.geometry.ensemble.switches import Part, mobile_parts, switched
from hingescreen.geometry.ensemble.turns import Joint, continuum, find_joints
from hingescreen.geometry.motion.finding import Domain, Hinge, measure_bodies
from hingescreen.geometry.motion.records import Rules

_MOST_CENTRES = 12
"""How many well-spread conformations are called pair by pair."""
_ALIKE = 0.25
"""In Å. Profiles this near are those of rigidly equal conformations."""
_SCALE_OF_ONE_BODY = 1.0
_LEAST_TURN = 5.0
_LEAST_HELD = 0.1
"""The share of a domain below which it counts as unobserved."""


class CommonHinge(NamedTuple):
    hinge: Hinge
    bent: Flags
    """The rows that bend here against the reference."""
    seen: Flags
    """The rows that have both sides."""


class State(NamedTuple):
    representative: int
    differs_by: str | None
    continuum: bool


class Analysis(NamedTuple):
    members: Integers
    """Each row's place in ``states``."""
    states: list[State]
    reference: int
    partition: Partition
    hinges: list[CommonHinge]
    angles: Floats
    """Rows by domains, in degrees. NaN where a domain is unobserved."""
    furthest: Integers
    """For each domain, the row in which it has moved furthest from the reference."""
    extremes: list[int]
    """Rows that show the motions best, the most telling first."""
    survey: Survey


class Preferences(NamedTuple):
    """What a screen knows about its chains beforehand."""

    leaders: Integers
    """The row that each is rigidly equal to, and shares its state with."""
    favoured: Flags
    """A state is represented by one of these, if it has any."""


def analyse(
    conformations: Conformations, rules: Rules, preferences: Preferences | None = None
) -> Analysis:
    m, n = conformations.shape[:2]
    leaders, favoured = preferences or (np.arange(m), np.ones(m, bool))
    surveyed = survey(conformations)
    profiles, order = surveyed
    anchor = int(order[oddness(profiles, order).argmin()])
    spread = spread_out(profiles, order, [anchor], _MOST_CENTRES, _ALIKE)
    cells = cells_to_fit(spread, order)
    frame = filled(conformations, anchor, np.concatenate(cells))
    bends = find_bends(conformations, spread.centres, rules)

    if not bends:
        partition = Partition(np.zeros(n, np.int64), ~observed(frame), _SCALE_OF_ONE_BODY)
    elif m == 2:  # Just what the pair's own call says.
        partition = domains_of_pair(bends[0], np.inf)
    else:
        partition = common_domains(conformations, frame, cells, bends, rules)
    bodies = partition.bodies(frame)
    poses = fit_poses(conformations, np.arange(m), bodies)
    if bends and m == 2:
        hinges = [hinge for hinge in bends[0].hinges if hinge.cut in partition.cuts]
    else:
        rows = thinned(np.concatenate(cells), MOST_FITTED)
        rows = np.union1d(rows, spread.centres)
        hinges = settle_hinges(conformations, frame, rows, poses.take(rows), partition)

    joints = find_joints(poses, bodies, partition.labels, rules.min_angle)
    parts = mobile_parts(conformations, order, bodies, partition.labels, poses)
    groups, switches = split_into_states(order, joints, parts)
    groups = _by_population(groups, order, leaders)
    members, odd = np.empty(m, np.int64), np.empty(m)
    states, lines = [], []
    for number, group in enumerate(groups):
        rows = group.rows
        members[rows], odd[rows] = number, oddness(profiles, rows)
        best = rows[np.lexsort((odd[rows], leaders[rows] != rows, ~favoured[rows]))[0]]
        lines.append(continuum(joints, rows))
        states.append(State(int(best), group.differs_by(groups[0]), lines[-1] is not None))

    # The reference: of state 1 if possible, and there its representative or its compact end.
    odd[[state.representative for state in states]] = -1
    if lines[0] is not None:
        odd[groups[0].rows] = _from_compact_end(lines[0], surveyed, groups[0].rows)
    loops = _edges(switches, hinges, n)
    cuts = [hinge.cut for hinge in hinges] + [hinge.cut for hinge, _ in loops]
    lacks = (~observed(conformations[:, cuts])).sum(axis=1) + (poses.held < 0.5).sum(axis=1)
    reference = int(order[np.lexsort((odd[order], members[order], lacks[order]))[0]])

    common = [_at_joint(hinge, joints, partition.labels, reference) for hinge in hinges]
    common += [CommonHinge(hinge, *switched(part, reference)) for hinge, part in loops]
    common.sort(key=lambda found: found.hinge.cut)
    angles = _angles(poses, reference)
    return Analysis(
        members=members,
        states=states,
        reference=reference,
        partition=partition,
        hinges=common,
        angles=angles,
        furthest=_furthest(poses, bodies, angles, reference, order),
        extremes=_extremes(joints, order, bends),
        survey=surveyed,
    )


def measure_furthest(conformations: Conformations, analysis: Analysis) -> tuple[Domain, ...]:
    """Each domain, with its motion from the reference to the row where it has moved furthest."""
    labels, loose, _ = analysis.partition
    fixed, domains = conformations[analysis.reference], []
    for number, row in enumerate(analysis.furthest.tolist()):
        own = (labels == number) & ~loose
        both = observed(fixed) & observed(conformations[row]) & ~loose
        a, b = fixed[both].astype(np.float64), conformations[row, both].astype(np.float64)
        sides = np.where(labels[both] == 0, 0, np.where(own[both], 1, NO_BODY))
        angle = float(analysis.angles[row, number])
        domains.append(
            replace(measure_bodies(a, b, sides)[-1], indices=np.flatnonzero(own), angle=angle)
        )
    return tuple(domains)


def _by_population(groups: list[Group], order: Integers, leaders: Integers) -> list[Group]:
    """Move each row to its leader's group, and put the largest groups first."""
    numbers = np.empty(len(order), np.int64)
    for number, group in enumerate(groups):
        numbers[group.rows] = number
    numbers = numbers[leaders[order]]
    kept, firsts, sizes = np.unique(numbers, return_index=True, return_counts=True)
    return [
        Group(order[numbers == number], groups[number].path)
        for number in kept[np.lexsort((firsts, -sizes))]
    ]


def _from_compact_end(along: Floats, surveyed: Survey, rows: Integers) -> Floats:
    """Places along a continuum, turned so that they grow as the protein opens."""
    ends = surveyed.profiles[rows[[np.nanargmin(along), np.nanargmax(along)]]]
    opens = np.nansum(ends[1] - ends[0]) >= 0
    return np.nan_to_num(along if opens else -along, nan=np.inf)


def _edges(switches: list[Part], hinges: list[Hinge], n: int) -> list[tuple[Hinge, Part]]:
    """The hinges on either side of each loop, or before each end. A linker adds none."""
    found = []
    for part in switches:
        start, end = int(part.columns[0]), int(part.columns[-1]) + 1
        if part.kind == "fold" or any(start <= hinge.cut <= end for hinge in hinges):
            continue
        cuts = [start, end] if part.kind == "loop" else [start if n - end < start else end]
        moved = float(np.sqrt(np.nanmean(part.points**2) * 3))
        found += [
            (Hinge(cut, part.kind, max(cut - 1, 1), min(cut + 1, n - 1), moved), part)
            for cut in cuts
            if 0 < cut < n
        ]
    return found


def _at_joint(hinge: Hinge, joints: list[Joint], labels: Integers, reference: int) -> CommonHinge:
    sides = tuple(sorted(labels[hinge.cut - 1 : hinge.cut + 1].tolist()))
    places = next(joint.places for joint in joints if joint.domains == sides)
    distances = np.linalg.norm(places - places[reference], axis=1)
    enough = min(1.0, np.fmax.reduce(distances, initial=1e-9) / 2)
    return CommonHinge(hinge, distances >= enough, ~np.isnan(distances))


def _angles(poses: Poses, reference: int) -> Floats:
    turns = poses.rotations[:, :1].mT @ poses.rotations
    seen = poses.held >= _LEAST_HELD
    angles = np.where(seen & seen[:, :1], angles_between(turns, turns[reference]), np.nan)
    angles[:, 0] = 0
    return angles


def _furthest(
    poses: Poses, bodies: Bodies, angles: Floats, reference: int, order: Integers
) -> Integers:
    """By angle, or by how far the centre has gone if the domain only slides."""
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


def _extremes(joints: list[Joint], order: Integers, bends: list[Bend]) -> list[int]:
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
