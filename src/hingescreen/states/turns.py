"""States that differ by domains: groups of the ways in which two neighbouring domains meet."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.motion.poses import Bodies, Poses, relative_motion, well_held

UNKNOWN = -1

_SLIDE = 4.0
"""In Å. A slide by this much counts as a turn by the resolution."""
_FINEST, _SUBSTATES = 7.0, 10.0
"""In degrees: what crystal packing alone can do to a small motion, and beside a large one."""
_LEAST = 2.0
"""A motion that is smaller than those but was called is its own resolution, down to this."""
_SLACK = 0.9
_MOST_SEEDS = 40
_SEPARATED, _FOR_FEW = 2.0, 2.5
"""Groups of m chains are states if their centres are 2 + 2.5 / √m times the sum of their standard
deviations apart. The halves of an even continuum have √3. Chosen on validation.states."""
_BORROWED = 2
"""A group counts as if it had this many more members, as spread as those of the larger group."""
_VALLEY_WIDTH, _VALLEY_DEPTH = 0.25, 0.4
_FEWEST_IN_A_CONTINUUM, _SHORTEST_CONTINUUM = 5, 2.0


class Joint(NamedTuple):
    """Two domains that follow each other somewhere along the chain."""

    domains: tuple[int, int]
    places: Floats
    """For each row, the second's turn and shift against the first, as a point in 12 dimensions.
    The unit is the resolution: the least difference between states. NaN if unobserved."""
    sure: Flags


class _Groups(NamedTuple):
    counts: Floats
    sums: Floats
    products: Floats


def find_joints(poses: Poses, bodies: Bodies, labels: Integers, min_angle: float) -> list[Joint]:
    """``labels`` has a domain for every column, loose or not."""
    cuts = np.flatnonzero(np.diff(labels))
    pairs = {(min(two), max(two)) for two in zip(labels[cuts], labels[cuts + 1], strict=True)}
    joints = []
    for fixed, moving in sorted(pairs):
        # Between the two, where a hinge shifts things least.
        centres = [np.nanmean(bodies.reference[labels == d], axis=0) for d in (fixed, moving)]
        middle = (centres[0] + centres[1]) / 2
        turns, places = relative_motion(poses, fixed, moving, middle)
        chords = (turns - np.eye(3)).reshape(-1, 9) * math.degrees(1) / math.sqrt(2)
        largest = np.fmax.reduce(np.linalg.norm(chords, axis=1), initial=0)
        resolution = max(min_angle, min(_SUBSTATES, largest / 2), _FINEST)
        resolution = max(min(resolution, largest), _LEAST)
        points = np.c_[chords / (_SLACK * resolution), (places - middle) / _SLIDE]
        joints.append(Joint((int(fixed), int(moving)), points, well_held(poses, fixed, moving)))
    return joints


def split_by_turns(joint: Joint, rows: Integers) -> Integers | None:
    """A group for each of ``rows``, or ``UNKNOWN``. None if they are all one state."""
    sure = joint.sure[rows]
    points = joint.places[rows[sure]]
    if len(points) < 2 or (groups := _cluster(points)).max() == 0:
        return None
    sizes = np.bincount(groups)
    if _are_scattered(sizes):
        return None
    found = np.full(len(rows), UNKNOWN)
    found[sure] = groups
    doubtful = ~sure & ~np.isnan(joint.places[rows, 0])
    centres = _summed(points, groups).sums / sizes[:, None]
    offsets = joint.places[rows[doubtful], None] - centres
    found[doubtful] = (offsets**2).sum(axis=-1).argmin(axis=1)
    return found


def continuum(joints: list[Joint], rows: Integers) -> Floats | None:
    """Where each of ``rows`` lies along the motion that they spread over, if there is one."""
    longest, found = _SHORTEST_CONTINUUM, None
    for joint in joints:
        points = joint.places[rows[joint.sure[rows]]]
        if len(points) >= _FEWEST_IN_A_CONTINUUM:
            points = points - points.mean(axis=0)
            direction = np.linalg.eigh(points.T @ points)[1][:, -1]
            along, trimmed = np.sort(points @ direction), len(points) // 20
            if (span := along[-1 - trimmed] - along[trimmed]) >= longest:
                longest = span
                found = np.where(joint.sure[rows], joint.places[rows] @ direction, np.nan)
    return found


def _are_scattered(sizes: Integers) -> bool:
    """Many chains that are each alone are a sparse continuum, as a flexible linker gives."""
    alone = int((sizes == 1).sum())
    return alone >= _FEWEST_IN_A_CONTINUUM and 3 * alone > 2 * int(sizes.sum())


def _cluster(points: Floats) -> Integers:
    """Start from small groups, and merge the least separated two until all stand apart."""
    if len(points) == 2:
        return np.array([0, np.linalg.norm(points[1] - points[0]) >= 1], np.int64)
    if np.linalg.norm(points - points.mean(axis=0), axis=1).max() < 0.5:
        return np.zeros(len(points), np.int64)  # No two are a resolution apart.
    labels = _seeds(points)
    groups = _summed(points, labels)
    while len(groups.counts) > 1:
        separations = _separations(groups)
        p, q = divmod(int(separations.argmin()), len(separations))
        if separations[p, q] >= 1:
            bridged = _bridged(points, labels, groups, separations)
            if bridged is None:
                break
            p, q = bridged
        p, q = min(p, q), max(p, q)
        for array in groups:
            array[p] += array[q]
        groups = _Groups(*(np.delete(array, q, axis=0) for array in groups))
        labels = np.where(labels == q, p, labels - (labels > q))
    return labels


def _seeds(points: Floats) -> Integers:
    """Cells around points that are each the farthest from those before, to half the resolution."""
    labels, nearest = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for seed in range(_MOST_SEEDS):
        offsets = points - points[nearest.argmax()]
        squares = np.einsum("ij,ij->i", offsets, offsets)
        labels[squares < nearest] = seed
        nearest = np.minimum(nearest, squares)
        if nearest.max() < 0.25:
            break
    return labels


def _summed(points: Floats, labels: Integers) -> _Groups:
    members = [points[labels == group] for group in range(labels.max() + 1)]
    return _Groups(
        np.array([len(own) for own in members], float),
        np.array([own.sum(axis=0) for own in members]),
        np.array([own.T @ own for own in members]),
    )


def _separations(groups: _Groups) -> Floats:
    """For each two groups, how clearly they stand apart along the line between them. 1 suffices."""
    counts = groups.counts[:, None]
    centres = groups.sums / counts
    lines = centres[None] - centres[:, None]
    distances = np.maximum(np.linalg.norm(lines, axis=-1), 1e-9)
    scatter = groups.products - groups.sums[:, :, None] * centres[:, None]
    squares = np.maximum(((lines @ scatter) * lines).sum(axis=-1), 0) / distances**2
    variances = squares / np.maximum(counts - 1, 1)
    borrowing = (squares + _BORROWED * variances.T) / (counts - 1 + _BORROWED)
    deviations = np.sqrt(np.where(counts < counts.T, borrowing, variances))
    needed = (_SEPARATED + _FOR_FEW / np.sqrt(counts + counts.T)) * (deviations + deviations.T)
    separations: Floats = distances / np.maximum(needed, 1)
    np.fill_diagonal(separations, np.inf)
    return separations


def _bridged(
    points: Floats, labels: Integers, groups: _Groups, separations: Floats
) -> tuple[int, int] | None:
    """A group and its nearest, with no valley between them: the tail of a cloud is no state."""
    centres = groups.sums / groups.counts[:, None]
    windows = np.linspace(0, 1, 17)
    for p in np.argsort(separations.min(axis=1), kind="stable").tolist():
        q = int(separations[p].argmin())
        line = centres[q] - centres[p]
        along = np.sort((points[(labels == p) | (labels == q)] - centres[p]) @ line / (line @ line))
        ends = np.searchsorted(along, [windows - _VALLEY_WIDTH / 2, windows + _VALLEY_WIDTH / 2])
        heights = ends[1] - ends[0]
        if heights[2:-2].min() > _VALLEY_DEPTH * min(heights[:3].max(), heights[-3:].max()):
            return p, q
    return None
