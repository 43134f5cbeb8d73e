"""The tree of a protein's conformations, and where it is cut into states and substates.

The tree is Ward's (1963) hierarchical clustering under the distance of ``states.distance``. Its
nodes are examined from the root down. A node splits a state if two things hold:

1. Its branches differ enough. A difference that many chains share may be as small as one switched
   loop. One that few chains show must be a domain motion, a long way for a loop, or a new fold.
   Either must be large in proportion to the protein's whole range of motion.
2. They are separated: by a gap, by a valley of density, or because one is scattered and lies apart
   from a tight cluster of the rest. Otherwise they are parts of a continuum. With four leaves or
   fewer, separation cannot be tested and is assumed.

Substates need a smaller difference, and no separation.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers, squared_lengths
from hingescreen.motion.conformations import Conformations, observed
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.states.differences import DIFFERENCES, domain_motions, min_rotation, refolded
from hingescreen.states.distance import (
    DomainFrames,
    Metric,
    domain_frames,
    euclidean_distances,
    fit_metric,
    largest_rms,
    observed_mean,
)


class Cutting(NamedTuple):
    """Where the tree is cut. The values were chosen on ``validation.states``.

    The *shift* between two groups is the RMS displacement of the ten residues that move most, so
    that one loop counts like a domain. Its *weight* is Ward's factor √(2pq / (p + q)), where p and
    q are the groups' shares of the chains. That does not change as more structures are solved.
    """

    min_chains: int = 3
    min_weighted_shift: float = 1.35
    """In Å, within the state that is split. The two forms of inactive CDK2 have 1.7, and the
    crystal forms of lysozyme up to 1.2."""
    share_of_largest: float = 0.17
    """Weighted among all chains, a shift must also be this share of the protein's largest."""
    rare_loop_shift: float = 8.0
    """In Å. A loop that is seen elsewhere in only a few chains must move this far."""
    rare_share: float = 0.1
    """A rare shift must be this share of the largest, for each state found after the first."""
    gap_to_step: float = 3.5
    gap_to_distance: float = 1 / 3
    """Two groups have a gap if their closest pair is at least ``gap_to_step`` times the usual
    distance between neighbouring chains, and ``gap_to_distance`` of the groups' mean distance."""
    valley_depth: float = 0.75
    valley_errors: float = 1.2
    """A valley has fewer chains than ``valley_depth * peak - valley_errors * √peak``, for the lower
    peak. So it must be empty between two groups of three, and half empty between two of 25."""
    substate_shift: float = 2.0
    substate_weighted_shift: float = 0.5
    """In Å: about what a surface loop moves between crystal forms."""


CUTTING = Cutting()
_EXAMINED_NODES, _TOO_FEW = 60, 4
_MIN_COVERAGE = 0.3
"""A residue counts in a shift if this share of the chains on each side have it."""


class Leaves:
    """The conformations that the tree is built on, in the forms in which they are compared.

    ``votes`` is each leaf's weight, in chains. ``leaders`` gives the leaf that represents each
    one's conformer, from which it is never separated.
    """

    def __init__(
        self, conformations: Conformations, labels: Integers, votes: Floats, leaders: Integers
    ) -> None:
        self.labels, self.votes, self.leaders = labels, votes, leaders
        self.frames: DomainFrames = domain_frames(conformations, labels)
        self.metric: Metric = fit_metric(conformations, self.frames.local)
        self.points, self.seen = self.metric.superpose(conformations), observed(conformations)
        self.features = self.metric.features(self.points)
        self.distances = euclidean_distances(self.features, self.features)

    @cached_property
    def rigid_features(self) -> Floats:
        """``features`` without the changes within domains, and so without most of the noise."""
        poses, _, target = domain_frames(self.points, self.labels)
        placed = np.empty(self.points.shape)
        for start, end in pairwise([0, *np.flatnonzero(np.diff(self.labels)) + 1, len(target)]):
            rotations, translations = (part[:, self.labels[start]] for part in poses)
            placed[:, start:end] = target[start:end] @ rotations - translations[:, None] @ rotations
        return self.metric.features(np.where(np.isnan(placed), self.points, placed))

    @cached_property
    def observed_points(self) -> Conformations:
        """``points`` without the imputed residues."""
        points = self.points.copy()
        points[~self.seen] = np.nan
        return points

    def local_displacements(self, first: Flags, second: Flags) -> Floats:
        """How far each residue's mean position within its domain differs between two groups."""
        local = self.frames.local
        squares = squared_lengths(observed_mean(local[first]) - observed_mean(local[second]))
        coverage = np.minimum(self.seen[first].mean(axis=0), self.seen[second].mean(axis=0))
        return np.sqrt(np.where(coverage >= _MIN_COVERAGE, squares, np.nan))


class Cut(NamedTuple):
    """One cut of the tree: it takes a new group out of the group ``parent``."""

    parent: int
    rmsd: float
    """Between the means of the two, in Å."""


class Clustering(NamedTuple):
    """The group of each leaf. Group i + 1 was made by ``cuts[i]``, and states were made first."""

    states: Integers
    substates: Integers
    cuts: list[Cut]

    def newick(self, names: list[str]) -> str:
        """The tree of the substates in Newick format, with ``names`` by substate."""
        nodes = [(name, 0.0) for name in names]
        for new, (parent, rmsd) in reversed(list(enumerate(self.cuts, 1))):
            height = max(rmsd, nodes[parent][1], nodes[new][1])
            branches = (
                f"{text}:{height - below:.2f}" for text, below in (nodes[parent], nodes[new])
            )
            nodes[parent] = f"({','.join(branches)})", height
        return f"{nodes[0][0]};"


class _Node(NamedTuple):
    smaller: Flags
    larger: Flags
    """The leaves of its two branches."""
    shift: float
    weight: float


def cluster(
    leaves: Leaves, domains: ProteinDomains, min_angle: float, n_states: int | None
) -> Clustering:
    """Cut the tree into ``n_states``, or without that into as many as the data show."""
    nodes = _ward_nodes(leaves, _EXAMINED_NODES if n_states is None else len(leaves.votes))
    groups, cuts = np.zeros(len(leaves.votes), np.int64), list[Cut]()

    def cut(members: Flags) -> None:
        parent = int(groups[members.argmax()])
        groups[members] = len(cuts) + 1
        means = [leaves.features[side].mean(axis=0) for side in (members, groups == parent)]
        cuts.append(Cut(parent, float(np.linalg.norm(means[0] - means[1]))))

    judge = _Judge(leaves, domains, min_angle, nodes[:_EXAMINED_NODES])
    for node in nodes[:_EXAMINED_NODES]:
        if len(cuts) + 1 != n_states and (members := judge.new_state(node, groups)) is not None:
            cut(members)
    for node in nodes if n_states else ():
        for members in _divisions(node, groups):
            if len(cuts) + 1 != n_states:
                cut(members)
    states = groups.copy()
    for node in nodes[:_EXAMINED_NODES]:
        weighted = node.weight * node.shift
        if node.shift >= CUTTING.substate_shift and weighted >= CUTTING.substate_weighted_shift:
            for members in _divisions(node, groups):
                cut(members)
    return Clustering(states, groups, cuts)


def linkage_matrix(distances: Floats, method: str = "ward") -> Floats:
    """SciPy's linkage matrix for a square matrix of distances."""
    if len(distances) <= 2:
        return np.array([[0, 1, distances[0, -1], 2]])[: len(distances) - 1]
    from scipy.cluster.hierarchy import linkage

    return np.asarray(linkage(distances[~np.tri(len(distances), dtype=bool)], method))


def _ward_nodes(leaves: Leaves, count: int) -> list[_Node]:
    """The highest nodes that have conformers in both branches, from the root down."""
    m = len(leaves.votes)
    if (leaves.leaders == leaves.leaders[0]).all():
        return []
    children = linkage_matrix(leaves.distances)[:, :2].astype(np.int64)
    below = np.eye(2 * m - 1, m, dtype=bool)
    for node, (left, right) in enumerate(children.tolist(), m):
        below[node] = below[left] | below[right]
    branches = below[children[::-1]][..., leaves.leaders]
    branches = branches[np.all(branches.any(axis=2), axis=1)][:count]

    shares = branches @ leaves.votes / leaves.votes.sum()
    weights = np.sqrt(2 * shares.prod(axis=1) / shares.sum(axis=1))
    members = branches.reshape(-1, m).astype(np.float32)
    counts = members @ leaves.seen.astype(np.float32)
    counts[counts < _MIN_COVERAGE * members.sum(axis=1, keepdims=True)] = np.nan
    sums = members @ (leaves.points.reshape(m, -1) * leaves.seen.repeat(3, axis=1))
    means = sums.reshape(*counts.shape, 3) / counts[..., None]
    shifts = leaves.metric.shift(means[::2] - means[1::2])
    smaller = (shares[:, 1] < shares[:, 0]).tolist()
    return [
        _Node(pair[int(side)], pair[int(not side)], shift, weight)
        for pair, side, shift, weight in zip(
            branches, smaller, shifts.tolist(), weights.tolist(), strict=True
        )
    ]


def _divisions(node: _Node, groups: Integers) -> Iterator[Flags]:
    """For each group that reaches into both branches of a node, its leaves in the smaller."""
    for group in sorted(set(groups[node.smaller].tolist()) & set(groups[node.larger].tolist())):
        yield node.smaller & (groups == group)


class _Judge:
    """Decides whether a node of the tree makes a new state."""

    def __init__(
        self, leaves: Leaves, domains: ProteinDomains, min_angle: float, nodes: list[_Node]
    ) -> None:
        self._leaves, self._domains, self._min_angle = leaves, domains, min_angle
        self._largest = max((node.shift for node in nodes), default=0)
        largest_weighted = max((node.weight * node.shift for node in nodes), default=0)
        self._min_relative_shift = CUTTING.share_of_largest * largest_weighted

    def new_state(self, node: _Node, groups: Integers) -> Flags | None:
        """The branch that becomes a new state, or None.

        A node is *common* if its smaller branch has ``min_chains`` votes and its weighted shift is
        large enough. Otherwise it is *rare*, and a small shift is rejected at once. The branches
        are then tested for separation by domain motion alone, and failing that on all coordinates.
        """
        leaves, state = self._leaves, groups == groups[node.smaller.argmax()]
        share = float(leaves.votes @ state / leaves.votes.sum())
        needed = max(CUTTING.min_weighted_shift * math.sqrt(share), self._min_relative_shift)
        is_common = self._is_populated(node) and node.weight * node.shift >= needed
        smallest = DIFFERENCES.min_displacement if self._domains.hinges else DIFFERENCES.refolded
        if not is_common and node.shift < max(
            smallest, CUTTING.rare_share * groups.max() * self._largest
        ):
            return None
        by_domains = self._domains_move(node)
        if (
            by_domains
            and (branch := self._separated_branch(node, state, leaves.rigid_features)) is not None
        ):
            return branch
        # With `min_angle`, a common shift may be a rotation that is to make no state.
        is_enough = is_common and not by_domains and not self._min_angle
        if not is_enough and not self._changes_within_domains(
            node, needed if is_common else np.inf
        ):
            return None
        if is_common and not by_domains and _has_come_loose(leaves.features, node, state):
            return node.smaller
        return self._separated_branch(node, state, leaves.features)

    def _is_populated(self, node: _Node) -> bool:
        return float(self._leaves.votes @ node.smaller) >= CUTTING.min_chains

    def _separated_branch(self, node: _Node, state: Flags, features: Floats) -> Flags | None:
        """The branch that a gap or a valley separates from the rest of its state, if any."""
        for branch in (node.smaller, node.larger):
            if _has_gap(features, state, branch):
                return branch
        if not self._is_populated(node):
            return None
        along = features @ _discriminant(features[node.smaller], features[node.larger])
        ends = np.median(along[node.smaller]), np.median(along[node.larger])
        return node.smaller if _has_valley(along[state], self._leaves.votes[state], *ends) else None

    def _domains_move(self, node: _Node) -> bool:
        if not self._domains.hinges:
            return False
        points = self._leaves.observed_points
        a, b = observed_mean(points[node.smaller]), observed_mean(points[node.larger])
        threshold = min_rotation(self._domains, self._min_angle)
        # Packing can rotate a domain slightly in one or two chains of many.
        if len(points) > _TOO_FEW and not self._is_populated(node):
            threshold = max(threshold, DIFFERENCES.rotation)
        return bool(domain_motions(a, b, self._domains, threshold, between_all=True))

    def _changes_within_domains(self, node: _Node, needed: float) -> bool:
        metric = self._leaves.metric
        moved = self._leaves.local_displacements(node.smaller, node.larger) * np.sqrt(
            metric.weights
        )
        squares = np.fmax(moved, 0) ** 2
        if refolded(moved) or node.weight * largest_rms(squares) >= needed:
            return True
        # An end can be anywhere in one crystal, so a rare change must lie between two firm parts.
        firm = np.flatnonzero(metric.core & (moved < DIFFERENCES.min_displacement))
        inner = squares[firm[0] : firm[-1]] if len(firm) > 1 else squares[:0]
        return len(inner) > 0 and bool(largest_rms(inner) >= CUTTING.rare_loop_shift)


def _has_gap(features: Floats, state: Flags, branch: Flags) -> bool:
    """Whether no chain lies near the way between a branch and the rest of its state.

    The usual step is a long edge of the minimum spanning tree, but not one of the longest few,
    which may be gaps themselves. Four chains or fewer cannot show it, so a state of so few takes
    the step of the whole protein.
    """
    if len(features) <= _TOO_FEW:
        return True
    across = euclidean_distances(features[state & branch], features[state & ~branch])
    if across.min() < CUTTING.gap_to_distance * across.mean():
        return False
    points = features[state] if state.sum() > _TOO_FEW else features
    edges = linkage_matrix(euclidean_distances(points, points), "single")[:, 2]
    return bool(across.min() >= CUTTING.gap_to_step * edges[-max(_TOO_FEW, len(points) // 5)])


def _has_come_loose(features: Floats, node: _Node, state: Flags) -> bool:
    """Whether a branch is scattered, but wholly apart from a tight cluster of the other chains.

    A switch loop often has one ordered conformation and many disordered ones, which make no peak.
    """
    rest = features[state & ~node.smaller]
    if len(rest) <= 2 * _TOO_FEW:
        return False
    across = euclidean_distances(features[node.smaller], rest)
    step = np.median(linkage_matrix(euclidean_distances(rest, rest), "single")[:, 2])
    needed = max(CUTTING.gap_to_step * step, CUTTING.gap_to_distance * across.mean())
    return bool(across.min() >= needed)


def _discriminant(first: Floats, second: Floats) -> Floats:
    """The direction that tells two groups apart: Fisher's, with one variance for each residue.

    So a loop that switches cleanly is not blurred by another that wanders within both groups.
    """
    variances = (first.var(axis=0) + second.var(axis=0)).reshape(-1, 3).sum(axis=1)
    floor = np.median(variances) + 1e-6
    return np.asarray((second.mean(axis=0) - first.mean(axis=0)) / np.repeat(variances + floor, 3))


def _has_valley(positions: Floats, votes: Floats, start: float, end: float) -> bool:
    """Whether the density of chains along a line dips between peaks at ``start`` and ``end``."""
    if end <= start:
        return False
    windows = np.linspace(0, 1, 13)[:, None]
    counts = (np.abs((positions - start) / (end - start) - windows) <= 1 / 6) @ votes
    peak, valley = min(counts[:2].max(), counts[-2:].max()), counts[2:-2].min()
    return bool(valley < CUTTING.valley_depth * peak - CUTTING.valley_errors * math.sqrt(peak))
