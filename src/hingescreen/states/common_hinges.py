"""Where the common hinges lie exactly, and which conformations bend at each."""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.motion.conformations import Conformations
from hingescreen.motion.ensemble_domains import Partition
from hingescreen.motion.pair_motion import Hinge
from hingescreen.motion.poses import Poses
from hingescreen.states.switches import Part
from hingescreen.states.turns import Joint

_REACH = 12
_PLAUSIBLE = 1.5
"""A place is plausible if its log loss is within this of the best, as for a pair."""
_FLOOR = 0.5
"""In scales. Deviations under this are all alike."""


class CommonHinge(NamedTuple):
    hinge: Hinge
    bent: Flags
    """The rows that bend here against the reference."""
    seen: Flags
    """The rows that have both sides."""


def settle_hinges(
    conformations: Conformations,
    reference: Coordinates,
    rows: Integers,
    poses: Poses,
    partition: Partition,
) -> list[Hinge]:
    """Move each boundary of ``partition`` to its best place. ``poses`` are those of ``rows``.

    Each residue votes by the log odds of its deviations with the two domains, averaged over the
    conformations by how far they bend there.
    """
    labels, scale, hinges = partition.labels, partition.scale, []
    bounds = [0, *partition.cuts, len(labels)]
    for place in range(1, len(bounds) - 1):
        start, cut, end = bounds[place - 1 : place + 2]
        first, last = cut - min((cut - start) // 2, _REACH), cut + min((end - cut) // 2, _REACH)
        sides = [labels[cut - 1], labels[cut]]
        two = Poses(*(array[:, sides] for array in poses))
        carried = two.place(reference[first:last])
        squares = ((carried - conformations[rows, None, first:last]) ** 2).sum(axis=-1)
        squares += (_FLOOR * scale) ** 2
        apart = _apart(two, reference[start:cut], reference[cut:end])
        odds = np.log(squares[:, 0] / squares[:, 1])
        weights = (apart**2 / (apart**2 + 4 * scale**2))[:, None] ** 2 * ~np.isnan(odds)
        votes = np.nansum(weights * odds, axis=0) / np.maximum(weights.sum(axis=0), 0.1)
        losses = np.r_[0, votes.cumsum()]
        # In a stretch that nobody has observed, all places tie.
        ties = np.flatnonzero(losses == losses.min())
        best = bounds[place] = first + int(ties[len(ties) // 2])
        plausible = first + np.flatnonzero(losses < losses.min() + _PLAUSIBLE)
        labels[start:best], labels[best:end] = sides
        strength = float(apart.max() / scale)
        hinges.append(Hinge(best, "domain", int(plausible[0]), int(plausible[-1]), strength))
    return hinges


def hinges_of_switches(
    switches: list[Part], hinges: list[Hinge], n: int
) -> list[tuple[Hinge, Part]]:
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


def with_support(
    hinge: Hinge, joints: list[Joint], labels: Integers, reference: int
) -> CommonHinge:
    """A row bends if it is a resolution from the reference, or half as far as the farthest."""
    sides = tuple(sorted(labels[hinge.cut - 1 : hinge.cut + 1].tolist()))
    places = next(joint.places for joint in joints if joint.domains == sides)
    distances = np.linalg.norm(places - places[reference], axis=1)
    enough = min(1.0, np.fmax.reduce(distances, initial=1e-9) / 2)
    return CommonHinge(hinge, distances >= enough, ~np.isnan(distances))


def _apart(two: Poses, before: Coordinates, after: Coordinates) -> Floats:
    """For each row, the RMS distance in Å by which two bodies would misplace each other."""
    points = np.r_[before[-4 * _REACH :: 4], after[: 4 * _REACH : 4]]
    carried = two.place(points[~np.isnan(points[:, 0])])
    squares = ((carried[:, 0] - carried[:, 1]) ** 2).sum(axis=(1, 2))
    return np.asarray(np.nan_to_num(np.sqrt(squares / max(carried.shape[2], 1))))
