"""From a protein's conformations to its domains, states and angles.

``find_states`` and the rule ``states`` both call ``analyse``. Its steps are:

1. Find the domains, from the pairs of a few conformers (``motion.ensemble_domains``).
2. Build the tree on at most a few hundred conformations, and cut it (``states.tree``).
3. Give every other conformation the state of the nearest of those, so that the cost is linear.
4. Say how each state differs from its nearest (``states.differences``).
5. Choose the reference, and measure the domains' rotations from it (``motion.domain_angles``).

Identical conformations are one leaf of the tree. A leaf with n copies has max(n - 1, 1) votes, so a
structure that was given twice counts once.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers, squared_lengths
from hingescreen.motion.conformations import Conformations, even_sample, observed
from hingescreen.motion.domain_angles import CommonHinge, DomainAngles, measure_angles
from hingescreen.motion.ensemble_domains import ProteinDomains, find_domains
from hingescreen.motion.pair_motion import Hinge
from hingescreen.motion.profiles import Survey, bridging_rows, farthest_rows
from hingescreen.motion.records import Rules
from hingescreen.states.conformers import MAX_COMPARED, Conformers
from hingescreen.states.differences import (
    DIFFERENCES,
    Difference,
    DomainMotion,
    Loop,
    difference_of,
    domain_motions,
    min_rotation,
)
from hingescreen.states.distance import domain_frames, euclidean_distances
from hingescreen.states.tree import Leaves, cluster

_EVEN_LEAVES, _FARTHEST_LEAVES = 250, 30
"""The tree of a larger protein has an even sample, and the farthest from those for rare states."""
_COMPONENTS = 20
"""Conformations outside the tree are placed by this many principal components."""
_ROWS_AT_ONCE = 2000
_MISSING_PENALTY = 5.0
"""In Å of RMSD, for a representative that would lack all residues. A judgement."""
_CONTINUUM_CHAINS, _CONTINUUM_ANGLE, _CONTINUUM_GAP = 5, 15.0, 0.4
"""A continuum has this many chains over this many degrees, and no gap of this share of them.
The angle is twice what tells two states apart."""


class State(NamedTuple):
    representative: int
    continuum: bool
    differs_by: str | None = None
    """How it differs from the first state."""
    nearest: int | None = None
    rmsd: float | None = None
    difference: Difference | None = None
    """How it differs from the nearest state."""


class Analysis(NamedTuple):
    """All that is found for one protein. States, substates and domains are counted from 0."""

    members: Integers
    """Each row's index in ``states``."""
    substates: Integers
    states: list[State]
    tree: str
    components: Floats
    """Each row's place on the first two principal components, in Å of RMSD."""
    reference: int
    domains: ProteinDomains
    hinges: list[CommonHinge]
    angles: DomainAngles


def analyse(
    conformations: Conformations,
    surveyed: Survey,
    conformers: Conformers,
    rules: Rules,
    n_states: int | None = None,
) -> Analysis:
    paired = surveyed.order[conformers.compared[surveyed.order]]
    if len(paired) > MAX_COMPARED:
        paired = np.array(farthest_rows(surveyed.profiles, paired, [paired[0]], MAX_COMPARED))

    def members(leader: int) -> Integers:
        return np.asarray(surveyed.order[conformers.leaders[surveyed.order] == leader])

    domains = unfiltered = find_domains(conformations, paired.tolist(), rules, members)
    if rules.min_angle:
        # The tree uses the domains found without `min_angle`. Otherwise a smaller rotation would
        # look like a change within one domain, and could make a state.
        unfiltered = find_domains(conformations, paired.tolist(), rules._replace(min_angle=0.0))

    rows, votes, leaf_of = _sample(surveyed, conformers, paired, n_states)
    leaves = Leaves(
        conformations[rows], unfiltered.labels, votes, leaf_of[conformers.leaders[rows]]
    )
    clustering = cluster(leaves, unfiltered, rules.min_angle, n_states)
    components, nearest_leaves = _place(conformations, leaves, leaf_of)
    leaf_of = nearest_leaves[conformers.leaders]

    first, order = _state_order(leaves, clustering.states, leaf_of)
    of_leaves = np.argsort(order)[clustering.states]
    substates, names = _number_substates(of_leaves, clustering.substates, leaf_of)
    is_paired = np.isin(np.arange(len(rows)), nearest_leaves[paired])
    groups = [of_leaves == state for state in range(len(order))]
    costs = _costs_as_representative(leaves, groups, is_paired)
    positions = [_continuum(leaves, group) if domains.hinges else None for group in groups]
    best = [int(rows[np.where(group, costs, np.inf).argmin()]) for group in groups]
    states = [State(row, along is not None) for row, along in zip(best, positions, strict=True)]
    if len(states) > 1:
        states = _with_differences(states, groups, conformations, leaves, domains, rules.min_angle)

    # The reference must have every domain, hinge and loop that its numbering is to name.
    loops = _switching_loops(states, domains.hinges)
    home = order.index(first)
    if (along := positions[home]) is not None:
        costs[groups[home]] = along
    lacks = _lacking(leaves.seen, domains, loops)
    reference = int(rows[np.lexsort((costs, ~groups[home], lacks))[0]])

    angles, hinges = measure_angles(conformations, domains, reference, surveyed.distinct)
    hinges += _loop_hinges(conformations, domains, loops, reference)
    return Analysis(
        members=of_leaves[leaf_of],
        substates=substates,
        states=states,
        tree=clustering.newick(names),
        components=components,
        reference=reference,
        domains=domains,
        hinges=sorted(hinges, key=lambda found: found.hinge.cut),
        angles=angles,
    )


def _sample(
    surveyed: Survey, conformers: Conformers, paired: Integers, n_states: int | None
) -> tuple[Integers, Floats, Integers]:
    """The rows that are the tree's leaves, their votes, and for every row its leaf, or else -1."""
    rows, leaders = surveyed.distinct, surveyed.originals[conformers.leaders]
    votes = np.maximum(np.bincount(surveyed.originals) - 1.0, 1)
    if len(rows) > _EVEN_LEAVES + _FARTHEST_LEAVES:
        all_leaders = rows[leaders[rows] == rows]
        count = max(_FARTHEST_LEAVES, n_states or 0)
        first = surveyed.originals[paired].tolist()
        even = even_sample(rows, _EVEN_LEAVES)
        farthest = farthest_rows(surveyed.profiles, all_leaders, first, count)
        outliers = np.setdiff1d(farthest, even)
        # An outlier must not seem to lie beyond a gap just because the rows between were not taken.
        added = np.union1d(outliers, bridging_rows(surveyed.profiles, all_leaders, outliers, even))
        # With full votes, the outliers of any large ensemble would pass for a peak of density.
        votes[np.setdiff1d(added, even)] *= _EVEN_LEAVES / len(rows)
        rows = rows[np.isin(rows, np.r_[even, leaders[even], added])]
    leaf_of = np.full(len(leaders), -1)
    leaf_of[rows] = np.arange(len(rows))
    return rows, votes[rows], leaf_of[surveyed.originals]


def _place(
    conformations: Conformations, leaves: Leaves, leaf_of: Integers
) -> tuple[Floats, Integers]:
    """Every row's first two principal components, and its own leaf or else the nearest."""
    centre = leaves.features.mean(axis=0)
    centred = leaves.features - centre
    variances, vectors = np.linalg.eigh(centred @ centred.T)
    spreads, vectors = np.sqrt(np.maximum(variances[::-1][:_COMPONENTS], 0)), vectors[:, ::-1]
    scores = vectors[:, : len(spreads)] * spreads
    scores *= np.where(scores[0] > 0, -1, 1)  # An eigenvector's sign is arbitrary.
    scores = np.hstack([scores, np.zeros((len(scores), 1))])
    components, nearest = scores[leaf_of, :2], leaf_of.copy()
    others = np.flatnonzero(leaf_of < 0)
    if len(others):
        axes = centred.T @ scores / np.maximum((scores**2).sum(axis=0), 1e-9)
        for rows in np.array_split(others, 1 + len(others) // _ROWS_AT_ONCE):
            features = leaves.metric.features(leaves.metric.superpose(conformations[rows]))
            placed = (features - centre) @ axes
            components[rows] = placed[:, :2]
            nearest[rows] = euclidean_distances(placed, scores).argmin(axis=1)
    return components, nearest


def _state_order(leaves: Leaves, states: Integers, leaf_of: Integers) -> tuple[int, list[int]]:
    """The state with most votes, where the reference is sought first, and all states by population.

    Votes discount duplicate structures, and populations do not. In a tie, the state with the larger
    radius of gyration goes first.
    """
    if not states.any():
        return 0, [0]
    extents = np.bincount(states, _squared_gyration_radii(leaves)) / np.bincount(states)
    votes, populations = np.bincount(states, leaves.votes), np.bincount(states[leaf_of])
    by_votes = np.lexsort((-extents, -votes))
    return int(by_votes[0]), sorted(by_votes.tolist(), key=lambda state: -populations[state])


def _squared_gyration_radii(leaves: Leaves) -> Floats:
    shares = leaves.metric.core / leaves.metric.core.sum()
    points = leaves.points.astype(np.float64)
    return np.asarray(squared_lengths(points) @ shares - squared_lengths(shares @ points))


def _number_substates(
    states: Integers, groups: Integers, leaf_of: Integers
) -> tuple[Integers, list[str]]:
    """Each row's substate within its state, by population, and each group's name in the tree."""
    populations = np.bincount(groups[leaf_of])
    state_of, numbers, counts = (
        np.zeros_like(populations),
        np.zeros_like(populations),
        [0] * len(populations),
    )
    state_of[groups] = states
    for group in np.argsort(-populations, kind="stable").tolist():
        numbers[group] = counts[state_of[group]]
        counts[state_of[group]] += 1
    names = [f"{state + 1}.{number + 1}" for state, number in zip(state_of, numbers, strict=True)]
    return numbers[groups[leaf_of]], names


def _costs_as_representative(leaves: Leaves, groups: list[Flags], is_paired: Flags) -> Floats:
    """Low for a complete leaf near its state's mean. A compared conformer goes before any other."""
    costs = _MISSING_PENALTY * (1 - leaves.seen.mean(axis=1))
    for group in groups:
        # The distance from the mean follows from those between the leaves (Huygens' theorem).
        squares = (leaves.distances[group][:, group] ** 2).mean(axis=1)
        costs[group] += np.sqrt(np.maximum(squares - squares.mean() / 2, 0))
    is_leader = leaves.leaders == np.arange(len(costs))
    return np.asarray(costs.round(3) + 1e3 * ~is_leader + 1e3 * ~is_paired)


def _continuum(leaves: Leaves, group: Flags) -> Floats | None:
    """If a state spreads along a domain's rotation: each chain's position, from the compact end."""
    if group.sum() < _CONTINUUM_CHAINS:
        return None
    rotations = leaves.frames.poses.relative_rotations()[group]
    chords = rotations.reshape(*rotations.shape[:2], 9) * np.degrees(1) / np.sqrt(2)
    longest, found = _CONTINUUM_ANGLE, None
    for points in chords.transpose(1, 0, 2)[1:]:
        is_known = ~np.isnan(points[:, 0])
        if is_known.sum() < _CONTINUUM_CHAINS:
            continue
        centred = points[is_known] - points[is_known].mean(axis=0)
        if (centred**2).sum(axis=1).max() < (longest / 2) ** 2:
            continue
        direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        along, trimmed = np.sort(centred @ direction), len(centred) // 20
        along = along[trimmed : len(along) - trimmed]
        span = along[-1] - along[0]
        if span >= longest and np.diff(along).max() <= _CONTINUUM_GAP * span:
            longest, found = span, points @ direction
    if found is None:
        return None
    low, high = _squared_gyration_radii(leaves)[group][[np.nanargmin(found), np.nanargmax(found)]]
    return np.asarray(np.nan_to_num(found if high >= low else -found, nan=np.inf))


def _with_differences(
    states: list[State],
    groups: list[Flags],
    conformations: Conformations,
    leaves: Leaves,
    domains: ProteinDomains,
    min_angle: float,
) -> list[State]:
    means = np.array([leaves.features[group].mean(axis=0) for group in groups])
    rmsds = euclidean_distances(means, means) + np.diag(np.full(len(states), np.inf))

    @cache
    def between(a: int, b: int) -> Difference:
        motions: list[DomainMotion] = []
        if domains.hinges:
            first, second = (conformations[states[s].representative].astype(float) for s in (a, b))
            threshold = min_rotation(domains, min_angle)
            # Small rotations against the fixed domain may add up between two others.
            for least in (threshold, max(threshold / 2, min_angle)):
                motions = motions or domain_motions(
                    first, second, domains, least, between_all=False
                )
        displacements = leaves.local_displacements(groups[a], groups[b])
        return difference_of(motions, displacements, leaves.metric.weights, leaves.labels)

    return [
        state._replace(
            differs_by=between(0, number).kind if number else None,
            nearest=nearest,
            rmsd=float(rmsds[number, nearest]),
            difference=between(*sorted((number, nearest))),
        )
        for number, (state, nearest) in enumerate(
            zip(states, rmsds.argmin(axis=1).tolist(), strict=True)
        )
    ]


def _switching_loops(states: list[State], hinges: list[Hinge]) -> list[Loop]:
    """The loops that make states, without overlaps. A linker between two domains is not one."""
    differences = [state.difference for state in states if state.difference]
    candidates = [loop for found in differences if found.kind == "loops" for loop in found.loops]
    loops: list[Loop] = []
    for loop in sorted(candidates, key=lambda loop: -loop.displacement):
        is_linker = any(loop.start <= hinge.cut <= loop.end for hinge in hinges)
        if not is_linker and all(
            loop.end < other.start or other.end < loop.start for other in loops
        ):
            loops.append(loop)
    return loops


def _lacking(seen: Flags, domains: ProteinDomains, loops: list[Loop]) -> Integers:
    """For each leaf, how many of the domains, hinges and loops it has less than half of."""
    parts = [domains.labels == domain for domain in range(domains.labels.max() + 1)]
    lacks = (~seen[:, [hinge.cut for hinge in domains.hinges]]).sum(axis=1)
    for columns in [*parts, *(slice(loop.start, loop.end) for loop in loops)]:
        lacks += seen[:, columns].mean(axis=1) < 0.5
    return np.asarray(lacks)


def _loop_hinges(
    conformations: Conformations, domains: ProteinDomains, loops: list[Loop], reference: int
) -> list[CommonHinge]:
    """The hinges on either side of each loop, or at the base of a terminus."""
    if not loops:
        return []
    n, local, hinges = len(domains.labels), domain_frames(conformations, domains.labels).local, []
    for start, end, displacement, kind in loops:
        squares = ((local[:, start:end] - local[reference, start:end]) ** 2).sum(axis=-1)
        peaks = np.sqrt(np.fmax.reduce(squares, axis=1))
        seen = observed(local[:, start:end]).mean(axis=1) >= 0.5
        bent = seen & (peaks >= max(displacement / 2, DIFFERENCES.min_displacement))
        cuts = [start, end] if kind == "loop" else [start if n - end < start else end]
        hinges += [
            CommonHinge(
                Hinge(cut, kind, max(cut - 1, 1), min(cut + 1, n - 1), displacement), bent, seen
            )
            for cut in cuts
            if 0 < cut < n
        ]
    return hinges
