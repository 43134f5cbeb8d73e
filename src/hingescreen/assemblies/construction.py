"""From a file's chains and operators to the copies that make up an assembly."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain, chain_name
from hingescreen.structures.formats.assembly_records import Assembly, Generator

# A human ribosome has about 80 protein chains and 12,000 residues.
MAX_CHAINS, MAX_RESIDUES = 300, 60_000
_SAME_PLACE = 0.1
"""In Å. Copies of a chain that lie closer than this are one copy, listed twice."""


class Copy(NamedTuple):
    """One chain under one operator."""

    name: str
    """The chain's id, with ``#2`` for its second copy, and so on."""
    chain: Chain
    operator: str
    """The operator's id in the file. A product is written ``1x61``."""
    matrix: Floats
    """The rotation, with the translation as a fourth column."""

    def place(self, points: NDArray[np.floating[Any]]) -> Coordinates:
        """Move points from where the file has the chain to where this copy is."""
        return np.asarray(points @ self.matrix[:, :3].T + self.matrix[:, 3])


class Obstacle(NamedTuple):
    """Why an assembly cannot be compared."""

    reason: str
    detail: str


@dataclass(frozen=True, eq=False)
class BuiltAssembly:
    entry: str
    """With ``@MODEL`` added for every model after the first."""
    id: str | None
    """None if the entry itself is missing."""
    copies: tuple[Copy, ...] = ()
    """In an order that follows from sequence and position, so that names decide no tie."""
    obstacle: Obstacle | None = None

    @property
    def label(self) -> str:
        return self.entry if self.id is None else f"{self.entry} assembly {self.id}"


def usable_chains(chains: Sequence[Chain], settings: Settings) -> dict[str, list[Chain]]:
    """The chains that can be matched, for each model of each entry, by ``ENTRY[@MODEL]``.

    The filters of a screen do not apply: a chain that is too short to screen is still a subunit.
    """
    models: dict[str, list[Chain]] = {}
    for chain in chains:
        own = models.setdefault(chain_name(chain.entry, None, chain.model), [])
        if len(confident := chain.confident(settings["min_plddt"])) >= settings["min_matched"]:
            own.append(confident)
    return models


def build_assembly(entry: str, assembly: Assembly, chains: Sequence[Chain]) -> BuiltAssembly:
    """Place the protein chains of one model. No coordinates are copied.

    An assembly with bad operators, no protein, or more than ``MAX_CHAINS`` chains or
    ``MAX_RESIDUES`` residues gets an ``obstacle`` and no copies.
    """
    parts = [(own, _chosen(own, chains, assembly.by_label)) for own in assembly.generators]
    n_chains = sum(own.n_copies * len(chosen) for own, chosen in parts)
    n_residues = sum(own.n_copies * sum(map(len, chosen)) for own, chosen in parts)
    if assembly.problem:
        obstacle = Obstacle("bad_operators", assembly.problem)
    elif not n_chains:
        obstacle = Obstacle(
            "empty_assembly", "It has no protein chain that is long enough to match."
        )
    elif n_chains > MAX_CHAINS or n_residues > MAX_RESIDUES:
        obstacle = Obstacle(
            "large_assembly",
            f"It has {n_chains:,} chains and {n_residues:,} residues. "
            f"The limits are {MAX_CHAINS:,} and {MAX_RESIDUES:,}.",
        )
    else:
        return BuiltAssembly(entry, assembly.id, tuple(sorted(_copies(parts), key=_rank)))
    return BuiltAssembly(entry, assembly.id, obstacle=obstacle)


def name_list(copies: Sequence[Copy]) -> str:
    return " ".join(copy.name for copy in sorted(copies, key=name_order))


def name_order(copy: Copy) -> tuple[int, str]:
    """Sorts first copies before second ones, and those by chain id."""
    return int(copy.name[len(copy.chain.chain_id) + 1 :] or 1), copy.chain.chain_id


def _chosen(generator: Generator, chains: Sequence[Chain], by_label: bool) -> list[Chain]:
    if generator.chains is None:
        return list(chains)
    names = set(generator.chains)
    return [c for c in chains if (c.label_chain_id if by_label else c.chain_id) in names]


def _copies(parts: list[tuple[Generator, list[Chain]]]) -> Iterator[Copy]:
    places: dict[str, Floats] = {}
    for generator, chains in parts:
        for operators in itertools.product(*generator.factors) if chains else ():
            squares = (np.reshape([*own.matrix, 0, 0, 0, 1], (4, 4)) for own in operators)
            matrix = reduce(np.matmul, squares)[:3]
            for chain in chains:
                landmarks = chain.coordinates[[0, len(chain) // 2, -1]]
                place = (landmarks @ matrix[:, :3].T + matrix[:, 3]).reshape(1, 9)
                taken = places.get(chain.chain_id, np.empty((0, 9)))
                if (abs(taken - place).max(axis=1) < _SAME_PLACE).any():
                    continue
                places[chain.chain_id] = np.vstack([taken, place])
                name = f"{chain.chain_id}#{len(taken) + 1}" if len(taken) else chain.chain_id
                yield Copy(name, chain, "x".join(own.id for own in operators), matrix)


def _rank(copy: Copy) -> tuple[int, str, list[float]]:
    middle = copy.place(copy.chain.coordinates[len(copy.chain) // 2])
    return -len(copy.chain), copy.chain.sequence, middle.round(2).tolist()
