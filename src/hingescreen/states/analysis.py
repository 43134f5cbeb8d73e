"""From conformations to domains, hinges, states and angles, for ``find_states`` and the screen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.motion.conformations import Conformations, filled, observed
from hingescreen.motion.ensemble_domains import (
    MOST_FITTED,
    Bend,
    Partition,
    cells_to_fit,
    common_domains,
    domains_of_pair,
    find_bends,
)
from hingescreen.motion.pair_motion import Domain, Hinge, measure_bodies
from hingescreen.motion.poses import (
    NO_BODY,
    WELL_HELD,
    Bodies,
    Poses,
    fit_poses,
)
from hingescreen.motion.records import Rules
from hingescreen.motion.sampling import Spread, Survey, oddness, spread_out, survey
from hingescreen.states.angles import domain_angles, extreme_rows, furthest_rows
from hingescreen.states.common_hinges import (
    CommonHinge,
    hinges_of_switches,
    settle_hinges,
    with_support,
)
from hingescreen.states.grouping import Group, split_into_states
from hingescreen.states.switches import mobile_parts, switched
from hingescreen.states.turns import continuum, find_joints

_MOST_CENTRES = 12
"""How many well-spread conformations are called pair by pair."""
_ALIKE = 0.25
"""In Å. Profiles this near are those of rigidly equal conformations."""
_SCALE_OF_ONE_BODY = 1.0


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


class _Domains(NamedTuple):
    partition: Partition
    bodies: Bodies
    poses: Poses
    hinges: list[Hinge]
    bends: list[Bend]


def analyse(
    conformations: Conformations, rules: Rules, preferences: Preferences | None = None
) -> Analysis:
    """Find the domains first, since with them each conformation is a few rotations."""
    m, n = conformations.shape[:2]
    leaders, favoured = preferences or (np.arange(m), np.ones(m, bool))
    surveyed = survey(conformations)
    profiles, order = surveyed
    odd, spread = _spread_from_typical(surveyed)
    partition, bodies, poses, hinges, bends = _find_domains(conformations, spread, order, rules)

    joints = find_joints(poses, bodies, partition.labels, rules.min_angle)
    parts = mobile_parts(conformations, order, bodies, partition.labels, poses)
    groups, switches = split_into_states(order, joints, parts)
    groups = _by_population(groups, order, leaders)
    members, states = np.empty(m, np.int64), []
    lines = [continuum(joints, group.rows) for group in groups]
    for number, (group, line) in enumerate(zip(groups, lines, strict=True)):
        rows = group.rows
        members[rows] = number
        if 1 < len(rows) < m:
            odd[rows] = oddness(profiles, rows)
        best = int(rows[np.lexsort((odd[rows], leaders[rows] != rows, ~favoured[rows]))[0]])
        states.append(State(best, group.differs_by(groups[0]), line is not None))
        odd[best] = -1

    # The reference has every hinge and domain. Next, it is of state 1, and its representative or
    # else the compact end of its continuum.
    if lines[0] is not None:
        odd[groups[0].rows] = _from_compact_end(lines[0], surveyed, groups[0].rows)
    loops = hinges_of_switches(switches, hinges, n)
    cuts = [hinge.cut for hinge in hinges] + [hinge.cut for hinge, _ in loops]
    lacks = (~observed(conformations[:, cuts])).sum(axis=1) + (poses.held < WELL_HELD).sum(axis=1)
    reference = int(order[np.lexsort((odd[order], members[order], lacks[order]))[0]])

    common = [with_support(hinge, joints, partition.labels, reference) for hinge in hinges]
    common += [CommonHinge(hinge, *switched(part, reference)) for hinge, part in loops]
    angles = domain_angles(poses, reference)
    return Analysis(
        members=members,
        states=states,
        reference=reference,
        partition=partition,
        hinges=sorted(common, key=lambda found: found.hinge.cut),
        angles=angles,
        furthest=furthest_rows(poses, bodies, angles, reference, order),
        extremes=extreme_rows(joints, order, bends),
        survey=surveyed,
    )


def hidden_bend(
    conformations: Conformations, surveyed: Survey, leaders: Integers, rules: Rules
) -> list[int]:
    """The rows of the clearest hinge pair, if the rows that they are rigidly equal to show none."""
    bends = find_bends(conformations, _spread_from_typical(surveyed)[1].centres, rules)
    rows = np.array(bends[0].rows if bends else (), np.int64)
    if np.array_equal(leaders[rows], rows) or find_bends(conformations, leaders[rows], rules):
        return []
    return list(rows.tolist())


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


def _spread_from_typical(surveyed: Survey) -> tuple[Floats, Spread]:
    """Each row's oddness, and a few rows that are well spread, from the least odd on."""
    profiles, order = surveyed
    odd = np.empty(len(order))
    odd[order] = oddness(profiles, order)
    return odd, spread_out(profiles, order, [order[odd[order].argmin()]], _MOST_CENTRES, _ALIKE)


def _find_domains(
    conformations: Conformations, spread: Spread, order: Integers, rules: Rules
) -> _Domains:
    m, n = conformations.shape[:2]
    frame = filled(conformations, spread.centres[0], spread.nearest_first[:MOST_FITTED])
    bends = find_bends(conformations, spread.centres, rules)
    if not bends or m == 2:  # Two conformations get just what their pair's own call says.
        one_body = Partition(np.zeros(n, np.int64), ~observed(frame), _SCALE_OF_ONE_BODY)
        partition = domains_of_pair(bends[0], np.inf) if bends else one_body
        bodies = partition.bodies(frame)
        hinges = [hinge for bend in bends for hinge in bend.hinges if hinge.cut in partition.cuts]
        return _Domains(
            partition, bodies, fit_poses(conformations, np.arange(m), bodies), hinges, bends
        )
    cells = cells_to_fit(spread, order)
    partition = common_domains(conformations, frame, cells, bends, rules)
    bodies, rows = partition.bodies(frame), np.concatenate(cells)
    poses = fit_poses(conformations, np.arange(m), bodies)
    hinges = settle_hinges(conformations, frame, rows, poses.take(rows), partition)
    return _Domains(partition, bodies, poses, hinges, bends)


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
