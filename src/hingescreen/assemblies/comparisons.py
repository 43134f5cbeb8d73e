"""Comparing the many assemblies of one complex, in time linear in their number.

Each is compared with a typical one. Of those that differ from it, a few that lie far apart are then
compared with each other. Those that the reference cannot explain get a reference of their own.

The motion behind a row of ``assembly_pairs``, with its coordinates, for drawing.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hingescreen.assemblies.chain_map import Matcher
from hingescreen.assemblies.construction import BuiltAssembly, build_assembly, usable_chains
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.errors import InputError
from hingescreen.settings import Settings
from hingescreen.store.chain_files import read_store
from hingescreen.store.parquet import read_frame
from hingescreen.structures.chain import chain_name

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


def stored_motions(
    rows: Sequence[Mapping[str, Any]], store: Iterable[Path], settings: Settings
) -> list[AssemblyMotion]:
    """Compare again, from the chain store, the assemblies that rows of ``assembly_pairs`` name.

    ``store`` is the run's files ``store/chains-*.parquet``, and ``settings`` are the run's, with
    which the answer is the row's. Each file is read at most once, so ask for all rows together.

    An ``AssemblyMotion`` has, for each matched residue i:

    - ``a.points[i]`` and ``b.points[i]``, its C-alpha position in each built assembly.
      ``superposition()`` lays b on a by the fixed body.
    - ``a.copies[chains[i]]``, its ``Copy``: a ``name`` such as ``A#2``, the ``chain`` as read,
      and the ``operator`` by id and as a 3 × 4 ``matrix``. The same holds for b.
    - ``a.residues[i]``, its index in that chain, which ``chain.residue`` turns into a number.
    - ``labels[i]``, its place in ``bodies``, or -1. That is the table's ``body`` less 1.

    ``bodies`` has the fields ``angle``, ``shift``, ``axis`` and ``point``, in the frame of a.
    ``a.unmatched`` and ``b.unmatched`` are the copies that only one of the two has.
    """
    sides = [[(row[f"entry_{x}"], row[f"assembly_{x}"]) for x in "ab"] for row in rows]
    wanted = {key for pair in sides for key in pair}
    built = _build(wanted, store, settings)
    for entry, name in sorted(wanted - built.keys(), key=str):
        raise InputError(
            f"The chain store has no assembly {name} of {entry}. Run with --assemblies."
        )
    return [compare_assemblies(built[a], built[b], settings) for a, b in sides]


def _build(
    wanted: set[tuple[str, str]], store: Iterable[Path], settings: Settings
) -> dict[tuple[str, str], BuiltAssembly]:
    entries, built = {entry for entry, _ in wanted}, {}
    for path in store if wanted else ():
        models = read_frame(path, ["entry", "model"]).unique().rows()
        if not (here := {e for e, model in models if chain_name(e, None, model) in entries}):
            continue
        files, chains = read_store(path)
        recipes = {file.entry: file.assemblies or [] for file in files}
        for name, own in usable_chains([c for c in chains if c.entry in here], settings).items():
            for recipe in recipes[own[0].entry] if own else ():
                if (name, recipe.id) in wanted:
                    built[name, recipe.id] = build_assembly(name, recipe, own)
    return built
