"""A scene: conformations on common residue columns, superposed on the fixed domain.

The page and the viewer files are both drawn from a scene. Its columns are the residues of its first
conformation, and its coordinate frame is that of the first conformation's file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.structures.chain import Chain

FIXED_DOMAIN, NO_DOMAIN, MOVING_LOOP = 1, 0, -1
"""Values of ``Scene.column_domains``. The moving domains are numbered from 2."""
MIN_TO_SUPERPOSE = 3
"""Fewer residues do not determine a rotation."""


class PlacedChain(NamedTuple):
    """One chain of a conformation. Its residue ``rows[i]`` lies in the column ``columns[i]``."""

    name: str
    chain: Chain
    columns: Integers
    rows: Integers
    operator: Floats | None = None
    """For a copy in an assembly: its rotation, with the translation as a fourth column."""

    @classmethod
    def as_reference(cls, chain: Chain) -> "PlacedChain":
        """A chain whose residues are the columns."""
        rows = np.arange(len(chain))
        return cls(chain.chain_id, chain, rows, rows)


class Conformation(NamedTuple):
    """One chain, or the chains of one assembly."""

    name: str
    chains: Sequence[PlacedChain]
    state: int | None = None


class DrawnDomain(NamedTuple):
    """A domain of a chain, or a rigid body of an assembly, with the figures of its table."""

    number: int
    residues: str
    between: Sequence[str]
    """The names of the two conformations that the figures compare."""
    angle: float | None
    angle_error: float | None = None
    shift: float | None = None
    slides: bool | None = None

    @classmethod
    def of(
        cls, row: Mapping[str, Any], number: int, residues: str, between: Sequence[str]
    ) -> "DrawnDomain":
        """From a row of ``domains``, ``protein_domains`` or ``assembly_bodies``."""
        angle, error, shift, slides = map(row.get, ("angle", "angle_error", "shift", "slides"))
        return cls(number, residues, between, angle, error, shift, slides)


class DrawnHinge(NamedTuple):
    """The column of the first residue after a hinge, and the columns of its plausible range."""

    column: int
    earliest: int
    latest: int
    kind: str
    in_gap: bool
    support: int | None = None
    n_observed: int | None = None


class DrawnState(NamedTuple):
    """A state of the protein that is drawn."""

    row: Mapping[str, Any]
    """Its row of the table ``states``."""
    description: str | None
    """What tells it from its nearest state, in words."""
    columns: Flags
    """Which columns hold the residues that tell it from its nearest state."""


@dataclass(eq=False)
class Scene:
    """What is drawn of a protein, a pair of chains, or a pair of assemblies."""

    name: str
    """The name that ``hingescreen show`` takes to draw it."""
    verdict: str
    meaning: str
    column_domains: Integers
    """For each column, the number of its domain, or ``NO_DOMAIN`` or ``MOVING_LOOP``."""
    conformations: list[Conformation]
    domains: list[DrawnDomain] = field(default_factory=list)
    hinges: list[DrawnHinge] = field(default_factory=list)
    states: list[DrawnState] = field(default_factory=list)
    opening: tuple[int, int] = (0, 1)
    """The indices of the two conformations that are shown first."""
    title: str | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """What only the page shows, under the names that its scripts use."""
    points: Floats = field(init=False)
    """Superposed C-alpha positions, shape (conformations, columns, 3), NaN where not observed."""
    superpositions: Floats = field(init=False)
    """The transform of each conformation into the scene's frame, shape (conformations, 3, 4)."""

    def __post_init__(self) -> None:
        points = np.full((len(self.conformations), len(self.column_domains), 3), np.nan)
        for positions, conformation in zip(points, self.conformations, strict=True):
            for _, chain, columns, rows, operator in conformation.chains:
                atoms = chain.coordinates.take(rows, axis=0)
                positions[columns] = atoms if operator is None else transformed(atoms, operator)
        self.superpositions = _superpositions(points, self.column_domains == FIXED_DOMAIN)
        self.points = transformed(points, self.superpositions)

    @property
    def entries(self) -> set[str]:
        return {placed.chain.entry for drawn in self.conformations for placed in drawn.chains}

    @property
    def names(self) -> list[str]:
        """The names of the conformations."""
        return [conformation.name for conformation in self.conformations]


def transformed(points: Any, transform: Floats) -> Coordinates:
    """Apply a rotation that has its translation as a fourth column, or a stack of them."""
    return np.asarray(points @ transform[..., :3].mT + transform[..., None, :, 3])


def _superpositions(points: Floats, is_fixed: Flags) -> Floats:
    """Fit each conformation to the first by the fixed domain, or whole if it lacks that domain."""
    transforms = np.zeros((len(points), 3, 4))
    transforms[0] = np.eye(3, 4)
    observed = ~np.isnan(points[..., 0])
    for index in range(1, len(points)):
        columns = (observed[index] & is_fixed).nonzero()[0]
        if len(columns) < MIN_TO_SUPERPOSE:
            columns = observed[index].nonzero()[0]
        fixed, mobile = points[0].take(columns, axis=0), points[index].take(columns, axis=0)
        transforms[index, :, :3], transforms[index, :, 3], _ = superpose(fixed, mobile)
    return transforms
