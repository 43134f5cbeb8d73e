"""The rigid domains that all conformations of a protein share.

The common fit says where the chain is best cut. Whether two of its fragments are different
domains is left to the calls on a few well-spread pairs, so that a protein and its pairs obey the
same rules. Residues then go to the domain that carries them best in all those conformations.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.conformations import Conformations, observed, runs
from hingescreen.motion.ensemble_rmsdh import common_rmsdh
from hingescreen.motion.pair_motion import Hinge, motion_of
from hingescreen.motion.poses import NO_BODY, Bodies, cheapest_labels, fit_poses
from hingescreen.motion.records import Rules
from hingescreen.motion.sampling import Spread

MOST_FITTED = 3000
"""Beyond this many conformations, which no protein of the archive has, an even sample is fitted."""

_FEWEST_SHARED = 20
_SCALE_PER_NOISE, _LEAST_SCALE = 2.5, 1.0
_UNBENT_WEIGHT = 0.1
"""Conformations near one that does not bend would spend the common cuts on their loops."""
_SAME_CUT = 8
_SWITCH = 2.0
"""The price of a boundary, in residues that fit no body, for each pair that bends there."""
_LEAST_GAIN = 0.35
"""A domain must carry this share of ``min_domain_size`` residues that no other can."""
_UNBROKEN = 0.8
"""And this share of them in one run."""
_SHORTEST_RUN, _SHORTEST_END = 6, 10
_LOOSE = 0.7
"""The mean misfit, from 0 to 1, of a residue that hangs from its domain and is no part of it."""
_ROUNDS = 12


class Bend(NamedTuple):
    """A pair of rows with the verdict ``hinge``, with its domains and hinges by column."""

    rows: tuple[int, int]
    labels: Integers
    hinges: list[Hinge]
    scale: float
    score: float


class Partition(NamedTuple):
    labels: Integers
    """The domain that each column belongs to or hangs from. Domain 0 is the largest."""
    loose: Flags
    scale: float
    """As in ``Bodies``."""

    def bodies(self, reference: Coordinates) -> Bodies:
        return Bodies(reference, np.where(self.loose, NO_BODY, self.labels), self.scale)

    @property
    def cuts(self) -> list[int]:
        return [int(cut) + 1 for cut in np.flatnonzero(np.diff(self.labels))]


def find_bends(conformations: Conformations, centres: Integers, rules: Rules) -> list[Bend]:
    """The hinge pairs of the first centre, or else of the second. The clearest comes first."""
    for place, row in enumerate(centres[:2].tolist()):
        others = centres[place + 1 :].tolist()
        if bends := [b for other in others if (b := _bend(conformations, row, other, rules))]:
            return sorted(bends, key=lambda bend: -bend.score)
    return []


def domains_of_pair(bend: Bend, scale: float) -> Partition:
    n = len(bend.labels)
    bounds = [0, *(hinge.cut for hinge in bend.hinges), n]
    labels = np.zeros(n, np.int64)
    for start, end in pairwise(bounds):
        own = bend.labels[start:end]
        labels[start:end] = np.bincount(own[own != NO_BODY], minlength=1).argmax()
    return _by_size(labels, labels != bend.labels, scale)


def common_domains(
    conformations: Conformations,
    reference: Coordinates,
    cells: list[Integers],
    bends: list[Bend],
    rules: Rules,
) -> Partition:
    """``cells`` are as from ``cells_to_fit``, and ``bends`` pairs of their first rows."""
    bent = np.unique([bend.rows for bend in bends])
    # Each cell counts the same, or one closed chain would be lost among many open ones.
    weights = [
        np.full(len(cell), (1 if cell[0] in bent else _UNBENT_WEIGHT) / len(cell)) for cell in cells
    ]
    fitted = conformations[np.concatenate(cells)]
    cuts = [*common_rmsdh(fitted, reference, rules.max_hinges, np.concatenate(weights)).cuts[-1]]
    for hinge in (hinge for bend in bends for hinge in bend.hinges):
        if all(abs(hinge.cut - cut) > _SAME_CUT for cut in cuts):
            cuts.append(hinge.cut)
    labels = np.searchsorted(sorted(cuts), np.arange(len(reference)), side="right")
    votes, scale = np.array([bend.labels for bend in bends]), max(bend.scale for bend in bends)
    rows = bent[[not np.array_equal(conformations[row], reference) for row in bent]]
    for _ in range(_ROUNDS):
        seeds, differences = _join(labels, votes)
        if len(differences) < 2:
            break
        poses = fit_poses(conformations, rows, Bodies(reference, seeds, scale))
        squares = ((poses.place(reference) - conformations[rows, None]) ** 2).sum(axis=-1)
        misfits = np.nan_to_num(squares / (squares + scale**2), nan=1.0)
        labels = cheapest_labels(misfits.sum(axis=0), _SWITCH * differences)
        seen = observed(conformations[rows]) & observed(reference)
        own = misfits[:, labels, np.arange(len(labels))]
        loose = (own * seen).sum(axis=0) >= _LOOSE * seen.sum(axis=0)
        needless = _needless(misfits, labels, loose, rules.min_domain_size)
        if needless != NO_BODY:
            labels[labels == needless] = NO_BODY
        elif np.array_equal(labels, seeds) or len(_join(labels, votes)[1]) == len(differences):
            tidy = _without_scraps(labels)
            return _by_size(tidy, loose | (tidy != labels), scale)
    return domains_of_pair(bends[0], scale)


def cells_to_fit(spread: Spread, rows: Integers) -> list[Integers]:
    """The rows nearest to each centre, that centre first, and about ``MOST_FITTED`` in all."""
    step = math.ceil(len(rows) / MOST_FITTED)
    return [
        np.r_[centre, rows[(spread.cells == cell) & (rows != centre)][::step]]
        for cell, centre in enumerate(spread.centres)
    ]


def _bend(conformations: Conformations, row: int, other: int, rules: Rules) -> Bend | None:
    columns = np.flatnonzero(observed(conformations[row]) & observed(conformations[other]))
    if len(columns) < _FEWEST_SHARED:
        return None
    a, b = (conformations[side, columns].astype(np.float64) for side in (row, other))
    if (
        superpose(a, b)[2] < rules.rigid_rmsd
        or (motion := motion_of(a, b, rules)).verdict != "hinge"
    ):
        return None
    labels = np.full(conformations.shape[1], NO_BODY)
    for number, domain in enumerate(motion.domains):
        labels[columns[domain.indices]] = number
    places = np.r_[columns, columns[-1]].tolist()
    hinges = [
        Hinge(places[h.cut], h.kind, places[h.earliest], places[h.latest], h.strength)
        for h in motion.hinges
        if h.kind == "domain"
    ]
    within = max(domain.rmsd for domain in motion.domains)
    scale = max(_SCALE_PER_NOISE * motion.noise, within, _LEAST_SCALE)
    return Bend((row, other), labels, hinges, scale, motion.score)


def _join(labels: Integers, votes: Integers) -> tuple[Integers, Floats]:
    """Join the parts that no pair puts in different domains, the largest first.

    A part that could join several bodies, or that no pair holds rigid, is left without one. Also
    returns, for each two bodies, how many pairs tell them apart.
    """
    sizes = np.bincount(labels + 1)[1:]
    parts = labels[None] == np.arange(len(sizes))[:, None]
    counts = (votes[:, None] == np.arange(votes.max() + 1)[:, None]) @ parts.T.astype(float)
    clear = 2 * counts.max(axis=1) > np.maximum(counts.sum(axis=1), sizes / 2)
    # For each part, the domain that each pair gives it.
    marks = np.where(clear, counts.argmax(axis=1), NO_BODY).T.tolist()
    bodies: list[list[int]] = []
    numbers = np.full(len(sizes) + 1, NO_BODY)
    for part in np.argsort(-sizes, kind="stable").tolist():
        mark = marks[part]
        if max(mark) == NO_BODY:
            continue
        fitting = [number for number, body in enumerate(bodies) if not _conflicts(body, mark)]
        if not fitting:
            numbers[part] = len(bodies)
            bodies.append(mark)
        elif len(fitting) == 1:
            numbers[part] = fitting[0]
            bodies[fitting[0]] = list(map(max, bodies[fitting[0]], mark))
    return numbers[labels], np.array([[_conflicts(p, q) for q in bodies] for p in bodies], float)


def _conflicts(first: list[int], second: list[int]) -> int:
    return sum(NO_BODY != p != q != NO_BODY for p, q in zip(first, second, strict=True))


def _needless(misfits: Floats, labels: Integers, loose: Flags, min_size: int) -> int:
    """The smallest body that is too small, or whose residues others would carry as well.

    Such slivers arise where two pairs place one hinge differently.
    """
    sizes = np.bincount(labels[~loose], minlength=misfits.shape[1])
    for body in np.argsort(sizes, kind="stable").tolist():
        columns = np.flatnonzero(labels == body)
        if sizes[body] < min_size:
            return int(body)
        totals = misfits[:, :, columns].sum(axis=0)
        totals[body] = np.inf
        gains = (misfits[:, totals.argmin(axis=0), columns] - misfits[:, body, columns]).sum(axis=1)
        longest = max(end - start for start, end in runs(labels == body))
        if longest < _UNBROKEN * min_size or gains.max() < _LEAST_GAIN * min_size:
            return int(body)
    return NO_BODY


def _without_scraps(labels: Integers) -> Integers:
    """Hang each very short run from the domain before it, or at the start from the one after."""
    bounds = np.r_[0, np.flatnonzero(np.diff(labels)) + 1, len(labels)]
    lengths, least = np.diff(bounds), np.full(len(bounds) - 1, _SHORTEST_RUN)
    least[[0, -1]] = _SHORTEST_END
    longest = np.zeros(labels.max() + 1, np.int64)
    np.maximum.at(longest, labels[bounds[:-1]], lengths)
    kept = bounds[:-1][lengths >= np.minimum(least, longest[labels[bounds[:-1]]])]
    before = np.maximum(np.searchsorted(kept, np.arange(len(labels)), "right") - 1, 0)
    return np.asarray(labels[kept[before]])


def _by_size(labels: Integers, loose: Flags, scale: float) -> Partition:
    sizes = np.bincount(labels, ~loose + 1e-9)
    return Partition(np.argsort(np.argsort(-sizes, kind="stable"))[labels], loose, scale)
