"""Which assemblies to compare: those of listed entries, or those made of the same proteins.

A *complex* is all the assemblies that hold two given proteins, or two copies of one. So any two of
its members have at least two chains in common, whatever partners each has besides.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

_MAIN_PROTEINS = 3
"""An assembly joins the complexes of this many of its proteins, so of at most six complexes."""

Task = tuple[int, ...]
"""Members by number: a pair to compare, or the many of a complex to survey."""
_Item = TypeVar("_Item")


class Share(NamedTuple):
    """How much of an assembly one protein is."""

    copies: int
    residues: int


class Member(NamedTuple):
    """What a screen knows of an assembly before it looks at coordinates."""

    chains: frozenset[str]
    """The names of the chains that it is built from."""
    proteins: Mapping[int, Share]


def screen_tasks(members: Sequence[Member], most: int | None) -> list[Task]:
    """Every pair in each complex of up to ``most`` members, and each larger complex whole."""
    complexes: dict[tuple[int, int], list[int]] = {}
    for number, member in enumerate(members):
        by_mass = sorted(member.proteins, key=lambda p: (-member.proteins[p].residues, p))
        for key in _keys(member, by_mass[:_MAIN_PROTEINS]):
            complexes.setdefault(key, []).append(number)
    tasks: set[Task] = set()
    for numbers in {tuple(own) for own in complexes.values()}:
        if most is None or len(numbers) <= max(most, 2):
            pairs = itertools.combinations(numbers, 2)
            tasks.update((p, q) for p, q in pairs if are_independent(members[p], members[q]))
        else:
            tasks.add(numbers)
    return sorted(tasks)


def query_tasks(members: Sequence[Member], queries: Collection[str]) -> list[Task]:
    """Each assembly of a query chain, with every other that has two chains in common with it."""
    holders: dict[int, list[int]] = {}
    for number, member in enumerate(members):
        for protein in member.proteins:
            holders.setdefault(protein, []).append(number)
    asked = {number for number, own in enumerate(members) if not own.chains.isdisjoint(queries)}
    tasks: list[Task] = []
    for p in sorted(asked):
        own = members[p].proteins
        # The query's partners are in no protein if only its own chain was asked for.
        needed = min(2, sum(share.copies for share in own.values()))
        for q in sorted({number for protein in own for number in holders[protein]}):
            other = members[q].proteins
            common = sum(min(own[x].copies, other[x].copies) for x in own.keys() & other.keys())
            is_new = q not in asked or p < q
            if is_new and common >= needed and are_independent(members[p], members[q]):
                tasks.append((p, q))
    return tasks


def worth_listing(assemblies: Mapping[_Item, int]) -> list[_Item]:
    """Of an entry's assemblies, with the copies in each, those that a listed pair compares.

    Single chains are left to ``pairs``, unless the entry has nothing else. An assembly that could
    not be built has no copies, and stays so that its row can say why.
    """
    return [own for own, n_copies in assemblies.items() if n_copies != 1] or list(assemblies)[:1]


def listed_pairs(a: Sequence[_Item], b: Sequence[_Item]) -> Iterable[tuple[_Item, _Item]]:
    """Each of one entry with each of the other, or each two of an entry that is listed twice."""
    return itertools.combinations(a, 2) if a == b and len(a) > 1 else itertools.product(a, b)


def are_independent(a: Member, b: Member) -> bool:
    """Assemblies built from one chain of one file are two guesses at one state."""
    return a.chains.isdisjoint(b.chains)


def _keys(member: Member, proteins: list[int]) -> Iterator[tuple[int, int]]:
    for p, q in itertools.combinations_with_replacement(sorted(proteins), 2):
        if p != q or member.proteins[p].copies > 1:
            yield p, q
