"""Splitting conformations into states, by one joint or one part at a time."""

from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Integers
from hingescreen.states.switches import Part, split_by_places
from hingescreen.states.turns import UNKNOWN, Joint, split_by_turns


class Group(NamedTuple):
    rows: Integers
    path: tuple[tuple[int, str], ...]
    """The branch taken at each split, and what made that split."""

    def differs_by(self, other: "Group") -> str | None:
        """What made the split at which the two parted."""
        return next((a[1] for a, b in zip(self.path, other.path, strict=False) if a != b), None)


def split_into_states(
    rows: Integers, joints: list[Joint], parts: list[Part]
) -> tuple[list[Group], list[Part]]:
    """The groups that nothing splits further, and the parts that made splits.

    Domains come first. A row that lacks what a split goes by joins the largest side.
    """
    waiting, done, switches = [Group(rows, ())], [], set()
    while waiting:
        group = waiting.pop()
        if len(group.rows) == 1:
            done.append(group)
            continue
        sides, kind = _by_domains(joints, group.rows), "domains"
        if sides is None and (found := _by_parts(parts, group.rows)):
            place, sides = found
            kind = "fold" if parts[place].kind == "fold" else "loops"
            switches.add(place)
        if sides is None:
            done.append(group)
            continue
        sides[sides == UNKNOWN] = np.bincount(sides[sides != UNKNOWN]).argmax()
        waiting += [
            Group(group.rows[sides == side], (*group.path, (side, kind)))
            for side in np.unique(sides).tolist()
        ]
    return done, [parts[place] for place in sorted(switches)]


def _by_domains(joints: list[Joint], rows: Integers) -> Integers | None:
    # The joint that most rows show, so that few of them have to be placed blindly.
    for joint in sorted(joints, key=lambda joint: -joint.sure[rows].sum()):
        if (sides := split_by_turns(joint, rows)) is not None:
            return sides
    return None


def _by_parts(parts: list[Part], rows: Integers) -> tuple[int, Integers] | None:
    """The part that moves most rows out of its commonest place, but a change of fold first."""
    best, most = None, 0
    for place, part in enumerate(parts):
        if (sides := split_by_places(part, rows)) is not None:
            sizes = np.bincount(sides[sides != UNKNOWN], minlength=1)
            if (moved := sizes.sum() - sizes.max()) > most:
                best, most = (place, sides), moved
                if part.kind == "fold":
                    break
    return best
