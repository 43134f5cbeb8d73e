"""Which assemblies are compared with which: in a screen, for a query, or for a list of pairs.

A *complex* is the set of all assemblies that contain two given proteins, or two copies of one. Any
two of its members have at least two chains in common, whatever other partners each has. All pairs
of a small complex are compared. A large one is sampled, in time linear in its size.
"""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from hingescreen.assemblies.chain_map import ChainMapper
from hingescreen.assemblies.construction import BuiltAssembly
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.settings import Settings

# These three bound the cost, and are judgements. With them a screen finds every listed pair of
# validation.assemblies.
_MAIN_PROTEINS = 3
"""Only an assembly's largest proteins put it in complexes, so that a ribosome is in at most six."""
_MAX_REFERENCES = 3
"""How many different packings of a large complex get a reference."""
_REFERENCE_SAMPLE = 7
"""A reference is the medoid of a sample of this many assemblies."""

Task = tuple[int, ...]
"""The indices of two assemblies to compare, or of all the assemblies of a large complex."""
_Item = TypeVar("_Item")


class Stoichiometry(NamedTuple):
    """How many copies of one protein an assembly has, and how many residues they have in all."""

    copies: int
    residues: int


class Composition(NamedTuple):
    """What a screen knows of an assembly before it reads any coordinates."""

    chains: frozenset[str]
    """The names of the deposited chains that it is built from."""
    proteins: Mapping[int, Stoichiometry]


def screen_tasks(assemblies: Sequence[Composition], max_size: int | None) -> list[Task]:
    """A task for each pair in a complex of up to ``max_size``, and one for each larger complex."""
    complexes: dict[tuple[int, int], list[int]] = {}
    for index, (_, proteins) in enumerate(assemblies):
        largest = sorted(proteins, key=lambda p: (-proteins[p].residues, p))[:_MAIN_PROTEINS]
        for p, q in itertools.combinations_with_replacement(sorted(largest), 2):
            if p != q or proteins[p].copies > 1:
                complexes.setdefault((p, q), []).append(index)
    tasks: set[Task] = set()
    for members in set(map(tuple, complexes.values())):
        if max_size is None or len(members) <= max(max_size, 2):
            pairs = itertools.combinations(members, 2)
            tasks.update((p, q) for p, q in pairs if _are_independent(assemblies[p], assemblies[q]))
        else:
            tasks.add(members)
    return sorted(tasks)


def query_tasks(assemblies: Sequence[Composition], queries: Collection[str]) -> list[Task]:
    """Each assembly of a query chain, with every other that has two chains in common with it."""
    containing: dict[int, list[int]] = {}
    for index, assembly in enumerate(assemblies):
        for protein in assembly.proteins:
            containing.setdefault(protein, []).append(index)
    queried = {i for i, (chains, _) in enumerate(assemblies) if not chains.isdisjoint(queries)}
    tasks: list[Task] = []
    for p in sorted(queried):
        query = assemblies[p].proteins
        # If only the query chain of its entry was read, its partners have no protein, and one
        # chain in common must do.
        needed = min(2, sum(protein.copies for protein in query.values()))
        for q in sorted({index for protein in query for index in containing[protein]}):
            other = assemblies[q].proteins
            common = sum(min(query[x].copies, other[x].copies) for x in query.keys() & other.keys())
            is_new = q not in queried or p < q
            if is_new and common >= needed and _are_independent(assemblies[p], assemblies[q]):
                tasks.append((p, q))
    return tasks


def worth_listing(assemblies: Mapping[_Item, int]) -> list[_Item]:
    """Which assemblies of an entry a listed pair compares, given the number of subunits in each.

    Monomers are left to the table ``pairs``, unless the entry has nothing else. An assembly that
    could not be built has no subunits, and is kept so that its row can say why.
    """
    return [item for item, size in assemblies.items() if size != 1] or list(assemblies)[:1]


def listed_pairs(a: Sequence[_Item], b: Sequence[_Item]) -> Iterable[tuple[_Item, _Item]]:
    """Every assembly of one entry with every one of the other, or all pairs within one entry."""
    return itertools.combinations(a, 2) if a == b and len(a) > 1 else itertools.product(a, b)


def compare_large_complex(
    members: Sequence[BuiltAssembly], settings: Settings
) -> Iterator[AssemblyMotion]:
    """Compare each member with a reference, and up to ``max_conformers`` with each other.

    Those few are chosen by farthest-point sampling among the members that differ from the
    reference. Members that are packed in another way than the reference get a reference of their
    own. In each pair the earlier member comes first. Two that share a chain are not compared.
    """
    max_size, remaining = settings["max_conformers"], list(range(len(members)))
    chains = [{subunit.chain.name for subunit in member.copies} for member in members]

    def compare(p: int, q: int) -> AssemblyMotion:
        return compare_assemblies(members[min(p, q)], members[max(p, q)], settings)

    def all_pairs(indices: list[int]) -> Iterator[AssemblyMotion]:
        pairs = itertools.combinations(indices, 2)
        return (compare(p, q) for p, q in pairs if chains[p].isdisjoint(chains[q]))

    for _ in range(_MAX_REFERENCES):
        if len(remaining) <= max_size:
            break
        reference = remaining.pop(_medoid([members[index] for index in remaining], settings))
        rmsds, unexplained = {}, []
        for index in remaining:
            if not chains[reference].isdisjoint(chains[index]):
                unexplained.append(index)
                continue
            motion = compare(reference, index)
            yield motion
            member = motion.a if index < reference else motion.b
            if motion.verdict == "unmatched" or member.has_spare_copies:
                unexplained.append(index)
            elif motion.verdict != "rigid":
                rmsds[index] = motion.rmsd
        yield from all_pairs(_farthest_points(members, rmsds, max_size - 1, settings))
        remaining = unexplained
    if len(remaining) <= max_size:
        yield from all_pairs(remaining)


def _are_independent(a: Composition, b: Composition) -> bool:
    """Two assemblies that are built from one deposited chain are not two observations."""
    return a.chains.isdisjoint(b.chains)


def _medoid(members: list[BuiltAssembly], settings: Settings) -> int:
    """The index of a member with the commonest number of subunits and a typical packing."""
    sizes = Counter(len(member.copies) for member in members)
    commonest = max(sizes, key=lambda size: (sizes[size], size))
    usual = [index for index, member in enumerate(members) if len(member.copies) == commonest]
    sample = usual[:: -(-len(usual) // _REFERENCE_SAMPLE)]
    rmsds = np.zeros((len(sample), len(sample)))
    for p, q in itertools.combinations(range(len(sample)), 2):
        rmsds[p, q] = rmsds[q, p] = _rmsd(members[sample[p]], members[sample[q]], settings)
    return sample[int(np.median(rmsds, axis=1).round(3).argmin())]


def _farthest_points(
    members: Sequence[BuiltAssembly], rmsds: dict[int, float], count: int, settings: Settings
) -> list[int]:
    """Farthest-point sampling, which starts from the members' ``rmsds`` to the reference."""
    chosen: list[int] = []
    while rmsds and len(chosen) < count:
        chosen.append(farthest := max(rmsds, key=lambda index: round(rmsds[index], 3)))
        nearest = {
            index: min(rmsd, _rmsd(members[farthest], members[index], settings))
            for index, rmsd in rmsds.items()
            if index != farthest
        }
        rmsds = {index: rmsd for index, rmsd in nearest.items() if rmsd >= settings["rigid_rmsd"]}
    return chosen


def _rmsd(a: BuiltAssembly, b: BuiltAssembly, settings: Settings) -> float:
    rmsd = ChainMapper(a.copies, b.copies, settings["min_matched"]).map().rmsd
    return np.inf if np.isnan(rmsd) else rmsd
