"""Building a biological assembly: applying a file's symmetry operators to its chains.

An assembly is kept as references to the chains as read, each with an operator, so building one
copies no coordinates.
"""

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

# About four human ribosomes, each of which has some 80 protein chains and 12,000 residues.
MAX_CHAINS, MAX_RESIDUES = 300, 60_000
_DUPLICATE_DISTANCE = 0.1
"""In Å. Two operators that put a chain this close to one place are one operator, listed twice."""


class Subunit(NamedTuple):
    """One copy of a chain in an assembly."""

    name: str
    """The chain's id, with ``#2`` for its second copy, and so on."""
    chain: Chain
    operator: str
    """The operator's id in the file. A product of two operators is written ``1x61``."""
    matrix: Floats
    """The operator's rotation, with its translation as a fourth column."""

    def transform(self, points: NDArray[np.floating[Any]]) -> Coordinates:
        """Move points from the chain's deposited position to this copy's."""
        return np.asarray(points @ self.matrix[:, :3].T + self.matrix[:, 3])


class BuildFailure(NamedTuple):
    """Why an assembly was not built, as the table ``skipped`` gives it."""

    reason: str
    detail: str


@dataclass(frozen=True, eq=False)
class BuiltAssembly:
    """The subunits of one assembly, or the reason why it has none."""

    entry: str
    """With ``@MODEL`` added for every model after the first."""
    id: str | None
    """The assembly's id in the file. None if the entry itself is missing."""
    copies: tuple[Subunit, ...] = ()
    """Sorted by sequence and position, so that no result depends on the chains' names."""
    failure: BuildFailure | None = None

    @property
    def label(self) -> str:
        return self.entry if self.id is None else f"{self.entry} assembly {self.id}"


def usable_chains(chains: Sequence[Chain], settings: Settings) -> dict[str, list[Chain]]:
    """The chains that are long enough to match, for each model of each entry, by ``ENTRY[@MODEL]``.

    The filters of a screen do not apply: a chain that is too short to screen is still a subunit.
    """
    models: dict[str, list[Chain]] = {}
    for chain in chains:
        usable = models.setdefault(chain_name(chain.entry, None, chain.model), [])
        if len(confident := chain.confident(settings["min_plddt"])) >= settings["min_matched"]:
            usable.append(confident)
    return models


def build_assembly(entry: str, assembly: Assembly, chains: Sequence[Chain]) -> BuiltAssembly:
    """Apply an assembly's operators to the protein chains of one model.

    An assembly with bad operators, no protein, or more than ``MAX_CHAINS`` chains or
    ``MAX_RESIDUES`` residues gets a ``failure`` and no subunits.
    """
    parts = [
        (generator, _chains_of(generator, chains, assembly.by_label))
        for generator in assembly.generators
    ]
    n_chains = sum(generator.n_copies * len(chosen) for generator, chosen in parts)
    n_residues = sum(generator.n_copies * sum(map(len, chosen)) for generator, chosen in parts)
    if assembly.problem:
        failure = BuildFailure("bad_operators", assembly.problem)
    elif not n_chains:
        failure = BuildFailure(
            "empty_assembly", "It has no protein chain that is long enough to match."
        )
    elif n_chains > MAX_CHAINS or n_residues > MAX_RESIDUES:
        failure = BuildFailure(
            "large_assembly",
            f"It has {n_chains:,} chains and {n_residues:,} residues. "
            f"The limits are {MAX_CHAINS:,} and {MAX_RESIDUES:,}.",
        )
    else:
        subunits = sorted(_subunits(parts), key=_by_sequence_and_position)
        return BuiltAssembly(entry, assembly.id, tuple(subunits))
    return BuiltAssembly(entry, assembly.id, failure=failure)


def name_list(subunits: Sequence[Subunit]) -> str:
    """The names of some subunits, as in ``A B A#2 B#2``."""
    return " ".join(subunit.name for subunit in sorted(subunits, key=name_order))


def name_order(subunit: Subunit) -> tuple[int, str]:
    """A sort key: first copies before second ones, and then by chain id."""
    return int(subunit.name[len(subunit.chain.chain_id) + 1 :] or 1), subunit.chain.chain_id


def _chains_of(generator: Generator, chains: Sequence[Chain], by_label: bool) -> list[Chain]:
    if generator.chains is None:
        return list(chains)
    names = set(generator.chains)
    return [c for c in chains if (c.label_chain_id if by_label else c.chain_id) in names]


def _subunits(parts: list[tuple[Generator, list[Chain]]]) -> Iterator[Subunit]:
    # For each chain, a row a copy: the positions of its first, middle and last residue.
    positions: dict[str, Floats] = {}
    for generator, chains in parts:
        for operators in itertools.product(*generator.factors) if chains else ():
            factors = (np.reshape([*operator.matrix, 0, 0, 0, 1], (4, 4)) for operator in operators)
            matrix = reduce(np.matmul, factors)[:3]
            for chain in chains:
                landmarks = chain.coordinates[[0, len(chain) // 2, -1]]
                position = (landmarks @ matrix[:, :3].T + matrix[:, 3]).reshape(1, 9)
                earlier = positions.get(chain.chain_id, np.empty((0, 9)))
                if (abs(earlier - position).max(axis=1) < _DUPLICATE_DISTANCE).any():
                    continue
                positions[chain.chain_id] = np.vstack([earlier, position])
                name = f"{chain.chain_id}#{len(earlier) + 1}" if len(earlier) else chain.chain_id
                yield Subunit(name, chain, "x".join(operator.id for operator in operators), matrix)


def _by_sequence_and_position(subunit: Subunit) -> tuple[int, str, list[float]]:
    middle = subunit.transform(subunit.chain.coordinates[len(subunit.chain) // 2])
    return -len(subunit.chain), subunit.chain.sequence, middle.round(2).tolist()
