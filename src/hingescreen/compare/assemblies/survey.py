"""Comparing the many assemblies of one complex, in time linear in their number.

Each is compared with a typical one. Of those that differ from it, a few that lie far apart are then
compared with each other. Those that the reference cannot explain get a reference of their own.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hingescreen.compare.assemblies.building import BuiltAssembly
from hingescreen.compare.assemblies.matching import Matcher
from hingescreen.compare.assemblies.motion import AssemblyMotion, compare_assemblies
from hingescreen.settings import Settings

_REFERENCES = 3
_SAMPLE = 7
"""The reference is the most central of this many."""


def survey(members: Sequence[BuiltAssembly], settings: Settings) -> Iterator[AssemblyMotion]:
    """Compare each member with a reference, and up to ``max_conformers`` with each other.

    In each pair the earlier member comes first. Two that share a chain are not compared.
    """
    most, left = settings["max_conformers"], list(range(len(members)))

    def compare(p: int, q: int) -> AssemblyMotion:
        return compare_assemblies(members[min(p, q)], members[max(p, q)], settings)

    def each_with_each(numbers: list[int]) -> Iterator[AssemblyMotion]:
        for p, q in itertools.combinations(numbers, 2):
            if _chain_names(members[p]).isdisjoint(_chain_names(members[q])):
                yield compare(p, q)

    for _ in range(_REFERENCES):
        if len(left) <= most:
            break
        reference = left.pop(_typical([members[number] for number in left], settings))
        distances, unexplained = {}, []
        for number in left:
            if not _chain_names(members[reference]).isdisjoint(_chain_names(members[number])):
                unexplained.append(number)
                continue
            motion = compare(reference, number)
            yield motion
            own = motion.a if number < reference else motion.b
            if motion.verdict == "unmatched" or own.has_spare_copies:
                unexplained.append(number)
            elif motion.verdict != "rigid":
                distances[number] = motion.rmsd
        spread = _spread(members, distances, most - 1, settings)
        yield from each_with_each(spread)
        left = unexplained
    if len(left) <= most:
        yield from each_with_each(left)


def _chain_names(member: BuiltAssembly) -> set[str]:
    return {copy.chain.name for copy in member.copies}


def _typical(members: list[BuiltAssembly], settings: Settings) -> int:
    """The place of a member with the usual number of chains and the usual packing."""
    sizes = Counter(len(member.copies) for member in members)
    size = max(sizes, key=lambda own: (sizes[own], own))
    usual = [place for place, member in enumerate(members) if len(member.copies) == size]
    sample = usual[:: -(-len(usual) // _SAMPLE)]
    table = np.zeros((len(sample), len(sample)))
    for p, q in itertools.combinations(range(len(sample)), 2):
        table[p, q] = table[q, p] = _distance(members[sample[p]], members[sample[q]], settings)
    return sample[int(np.median(table, axis=1).round(3).argmin())]


def _spread(
    members: Sequence[BuiltAssembly], distances: dict[int, float], count: int, settings: Settings
) -> list[int]:
    """Take the member farthest from all that are taken, starting from the reference's distances."""
    chosen: list[int] = []
    while distances and len(chosen) < count:
        chosen.append(farthest := max(distances, key=lambda own: round(distances[own], 3)))
        nearest = {
            number: min(distance, _distance(members[farthest], members[number], settings))
            for number, distance in distances.items()
            if number != farthest
        }
        distances = {own: d for own, d in nearest.items() if d >= settings["rigid_rmsd"]}
    return chosen


def _distance(a: BuiltAssembly, b: BuiltAssembly, settings: Settings) -> float:
    rmsd = Matcher(a.copies, b.copies, settings["min_matched"]).map().rmsd
    return np.inf if np.isnan(rmsd) else rmsd
