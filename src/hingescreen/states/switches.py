"""States that differ by loops, ends or folds: parts that settle in a few distinct places.

A floppy loop is somewhere else in every conformation, and makes no states.
"""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.motion.conformations import Conformations, observed, runs, thinned
from hingescreen.motion.poses import NO_BODY, Bodies, Poses, fit_poses
from hingescreen.states.turns import UNKNOWN

_MOST_COMPARED = 200
"""Places are sought in an even sample of this many, and then given to all."""
_FEWEST, _LEAST_SHARE, _LEAST_SHARE_OF_ALL = 3, 0.1, 0.04
"""A place needs this many chains, and these shares of those that are being split and of all."""
_PEAK, _EDGE = 3.0, 2.0
"""In Å. A loop is a run of residues that stray by the second, somewhere by the first."""
_SHORTEST_LOOP, _SHORTEST_END = 4, 12
_SURROUNDINGS = 12.0
"""In Å. A loop is judged against what is near it, so a slight turn of its domain is no switch."""
_APART, _FOR_FEW, _LEAST_RMSD = 5.5, 12.0, 1.5
"""In Å. Two places, the rarer with m chains, differ by 5.5 + 12 / m as the root of the summed
squares, and by that RMSD: a small switch needs many witnesses. The first switch of Ras has 7 Å.
These and the next were chosen on validation.states."""
_GAP, _CONTRAST = 0.33, 1.8
"""The widest step on the easiest way between two places must be this share of their distance,
and this many times the radius of the looser one."""
_REFOLDED_SHARE, _KEPT_ITS_SHAPE = 0.3, 0.7
"""A fold differs if this share of a chain strays, and under that share of it is one rigid body."""
_REFOLDED_APART, _TIGHT = 5.0, 2.5
"""RMSDs in Å, between folds and within one."""


class Part(NamedTuple):
    """Columns that stray from their domain in some conformations."""

    kind: str
    """``loop``, ``terminus`` or ``fold``."""
    columns: Integers
    points: Conformations
    """Those columns of every row, superposed on their surroundings."""


def mobile_parts(
    conformations: Conformations, order: Integers, bodies: Bodies, labels: Integers, poses: Poses
) -> list[Part]:
    """The parts that might switch. ``labels`` has a domain for every column, loose or not."""
    rows = thinned(order, 5 * _MOST_COMPARED)
    squares = np.empty((len(rows), len(labels)))
    for domain in range(labels.max() + 1):
        own = labels == domain
        points = poses.take(rows).undo(domain, conformations[rows[:, None], np.flatnonzero(own)])
        squares[:, own] = ((points - bodies.reference[own]) ** 2).sum(axis=-1)
    far, seen = squares > _PEAK**2, ~np.isnan(squares)
    stretches: list[tuple[str, Integers]] = []
    refolded = far.sum(axis=1) >= np.maximum(_REFOLDED_SHARE * seen.sum(axis=1), 2 * _SHORTEST_END)
    if refolded.any():
        changed = far[refolded].mean(axis=0) >= 0.5
        # A part that has kept its shape has only turned, by too little to be a domain.
        alone = Bodies(bodies.reference, np.where(changed, 0, NO_BODY), _PEAK / 2)
        if fit_poses(conformations, rows[refolded], alone).held.min() < _KEPT_ITS_SHAPE:
            stretches.append(("fold", np.flatnonzero(changed)))
    enough = max(_FEWEST, _LEAST_SHARE_OF_ALL * len(rows))
    mobile = (squares > _EDGE**2).sum(axis=0) >= enough
    mobile[1:-1] |= mobile[:-2] & mobile[2:]
    firm = np.flatnonzero(~mobile & (2 * seen.sum(axis=0) >= len(rows)))
    for start, end in runs(mobile) if len(rows) >= 2 * _FEWEST else ():
        inner = min((firm < start).sum(), (firm >= end).sum()) >= _SHORTEST_LOOP
        long = end - start >= (_SHORTEST_LOOP if inner else _SHORTEST_END)
        if long and far[:, start:end].sum(axis=0).max() >= enough:
            stretches.append(("loop" if inner else "terminus", np.arange(start, end)))
    return [
        Part(kind, columns, _superposed(conformations, bodies, labels, mobile, columns))
        for kind, columns in stretches
        if len(columns)
    ]


def split_by_places(part: Part, rows: Integers) -> Integers | None:
    """A place for each of ``rows``, or ``UNKNOWN``. None if the part does not switch among them."""
    shares = observed(part.points[rows]).mean(axis=1)
    sure = rows[shares >= 0.7 * max(shares.max(), 0.7)]
    sample = part.points[thinned(sure, _MOST_COMPARED)]
    if part.kind == "fold":
        places = _folds(_rmsds(sample, sample)) if len(sample) > 1 else []
    else:
        share = max(_LEAST_SHARE, _LEAST_SHARE_OF_ALL * len(part.points) / max(len(sure), 1))
        fewest = max(_FEWEST, round(share * len(sample)))
        if len(sample) < 2 * fewest:
            return None
        places = _places(_rmsds(sample, sample), fewest, len(part.columns))
    if len(places) < 2:
        return None
    distances = _rmsds(part.points[rows], sample[places])
    known = (shares > 0.2) & np.isfinite(distances).all(axis=1)
    return np.where(known, distances.argmin(axis=1), UNKNOWN)


def switched(part: Part, row: int) -> tuple[Flags, Flags]:
    """The rows that have the part somewhere else than ``row`` has, and those that have it."""
    distances = _rmsds(part.points, part.points[row, None])[:, 0]
    return np.isfinite(distances) & (
        distances >= 0.8 * _least_rmsd(len(part.columns), np.inf)
    ), np.isfinite(distances)


def _superposed(
    conformations: Conformations, bodies: Bodies, labels: Integers, mobile: Flags, columns: Integers
) -> Conformations:
    reference = bodies.reference
    firm = (labels == np.bincount(labels[columns]).argmax()) & observed(reference)
    others = firm & ~mobile
    others[columns] = False
    squares = ((reference[:, None] - reference[thinned(columns, 30)]) ** 2).sum(axis=-1)
    near = others & (squares < _SURROUNDINGS**2).any(axis=1)
    frame = next((own for own in (near, others) if own.sum() >= 2 * _SHORTEST_END), firm)
    around = Bodies(reference, np.where(frame, 0, NO_BODY), min(bodies.scale, _EDGE))
    poses = fit_poses(conformations, np.arange(len(conformations)), around)
    points = np.empty((len(conformations), len(columns), 3), np.float32)
    for rows in np.array_split(np.arange(len(points)), 1 + points.size // 3_000_000):
        points[rows] = poses.take(rows).undo(0, conformations[rows[:, None], columns])
    return points - np.nan_to_num(reference[columns]).astype(np.float32)


def _rmsds(these: Conformations, those: Conformations) -> Floats:
    """Between each two, on the residues that both have. Infinite if there are none."""
    has_a, has_b = (observed(side).astype(np.float32) for side in (these, those))
    a, b = np.nan_to_num(these), np.nan_to_num(those)
    squares = np.einsum("ijk,ijk->ij", a, a) @ has_b.T + has_a @ np.einsum("ijk,ijk->ji", b, b)
    squares -= 2 * a.reshape(len(a), -1) @ b.reshape(len(b), -1).T
    shared = has_a @ has_b.T
    return np.where(shared > 0, np.sqrt(np.maximum(squares, 0) / np.maximum(shared, 1)), np.inf)


def _least_rmsd(length: int, witnesses: Integers | float) -> Floats:
    return np.asarray(np.maximum((_APART + _FOR_FEW / witnesses) / np.sqrt(length), _LEAST_RMSD))


def _places(distances: Floats, fewest: int, length: int) -> list[int]:
    """The densest member of each clump that a gap sets apart from all denser ones.

    Steps are mutual reachabilities, as in HDBSCAN, so a few strays between clumps bridge nothing.
    """
    radii = np.partition(distances, fewest - 1, axis=1)[:, fewest - 1]
    steps = np.maximum(distances, np.maximum(radii, radii[:, None]))
    first = int(radii.argmin())
    places, apart, widest = [first], distances[first], _widest_steps(steps, first)
    while True:
        around = np.minimum(
            (distances <= apart / 2).sum(axis=0), (apart <= apart[:, None] / 2).sum(axis=1)
        )
        distinct = apart >= _least_rmsd(length, np.maximum(around, 1))
        distinct &= widest >= np.maximum(_GAP * apart, _CONTRAST * radii)
        if not distinct.any():
            return places
        places.append(int(np.where(distinct, radii, np.inf).argmin()))
        apart = np.minimum(apart, distances[places[-1]])
        widest = np.minimum(widest, _widest_steps(steps, places[-1]))


def _widest_steps(steps: Floats, start: int) -> Floats:
    """For each member, the widest step on the way from ``start`` that has the narrowest."""
    widest = steps[start]
    while True:
        shorter = np.maximum(widest[:, None], steps).min(axis=0)
        if not (shorter < widest).any():
            return np.asarray(widest)
        widest = np.minimum(widest, shorter)


def _folds(distances: Floats) -> list[int]:
    """One member of each fold. Even one chain is a fold, if at least half keep to one other."""
    folds = [int((distances < _TIGHT).sum(axis=1).argmax())]
    if 2 * (distances[folds[0]] < _TIGHT).sum() < len(distances):
        return folds
    widest = _widest_steps(distances, folds[0])
    while (distinct := np.isfinite(widest) & (widest >= _REFOLDED_APART)).any():
        folds.append(int(distinct.argmax()))
        widest = np.minimum(widest, _widest_steps(distances, folds[-1]))
    return folds
