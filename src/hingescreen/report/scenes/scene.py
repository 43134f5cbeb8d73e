"""Conformations on common residue columns, superposed on the fixed domain.

The columns are the residues of the first conformation, and the frame is that of its file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.structures.chain import Chain

FIXED, NO_DOMAIN, MOVING_LOOP = 1, 0, -1
"""Labels of columns. The other domains follow ``FIXED``."""
FEWEST_TO_FIT = 3


class Part(NamedTuple):
    """One chain of a conformation. Its residue ``rows[i]`` is in the column ``columns[i]``."""

    name: str
    chain: Chain
    columns: Integers
    rows: Integers
    matrix: Floats = np.eye(3, 4)
    """From its file's frame to the scene's: a rotation, with the translation as a fourth column."""


class Conformation(NamedTuple):
    name: str
    parts: Sequence[Part]
    state: int | None = None

    def points(self, n_columns: int) -> Coordinates:
        """C-alpha positions in the scene's frame, NaN where it has no residue."""
        points = np.full((n_columns, 3), np.nan)
        for part in self.parts:
            points[part.columns] = moved(part.chain.coordinates[part.rows], part.matrix)
        return points


class Domain(NamedTuple):
    """A domain of a chain, or a rigid body of an assembly, with the figures of its table."""

    number: int
    residues: str
    angle: float | None
    angle_error: float | None
    shift: float | None
    slides: bool | None
    extreme: str | None
    """The chain that ``angle`` is measured in, where there are more than two."""
    axis: Floats | None
    point: Floats | None

    @classmethod
    def of(cls, row: Mapping[str, Any], number: int, residues: str) -> "Domain":
        axis, point = (
            np.array([row[f"{name}_{x}"] for x in "xyz"], float) for name in ("axis", "point")
        )
        figures = (row.get(name) for name in ("angle", "angle_error", "shift", "slides", "extreme"))
        angle, error, shift, slides, extreme = figures
        screw = (axis, point) if np.isfinite([axis, point]).all() else (None, None)
        return cls(number, residues, angle, error, shift, slides, extreme, *screw)


class Hinge(NamedTuple):
    """The column of the first residue after a hinge, and those of its plausible range."""

    column: int
    earliest: int
    latest: int
    kind: str
    in_gap: bool
    support: int | None = None
    n_observed: int | None = None


@dataclass(eq=False)
class Scene:
    name: str
    """What ``show`` takes to draw it."""
    verdict: str
    meaning: str
    labels: Integers
    conformations: list[Conformation]
    domains: list[Domain] = field(default_factory=list)
    hinges: list[Hinge] = field(default_factory=list)
    opening: tuple[int, int] = (0, 1)
    """The two conformations that are shown first."""
    measured: Sequence[str] = ()
    """The two conformations that the domains' figures are of, if not the first two."""
    title: str | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """What only the page shows, by the names that its scripts know."""

    def __post_init__(self) -> None:
        first, *others = self.conformations
        target = first.points(len(self.labels))
        self.conformations = [first, *(self._laid_on(target, other) for other in others)]

    @property
    def entries(self) -> set[str]:
        return {part.chain.entry for own in self.conformations for part in own.parts}

    def _laid_on(self, target: Coordinates, conformation: Conformation) -> Conformation:
        points = conformation.points(len(target))
        shared = ~np.isnan(points[:, 0])
        if (fixed := shared & (self.labels == FIXED)).sum() >= FEWEST_TO_FIT:
            shared = fixed
        rotation, translation, _ = superpose(target[shared], points[shared])
        parts = []
        for part in conformation.parts:
            matrix = rotation @ part.matrix
            matrix[:, 3] += translation
            parts.append(part._replace(matrix=matrix))
        return conformation._replace(parts=parts)


def moved(points: Any, matrix: Floats) -> Coordinates:
    return np.asarray(points @ matrix[:, :3].T + matrix[:, 3])


def whole(chain: Chain) -> Part:
    """A chain whose residues are the columns."""
    return Part(chain.chain_id, chain, np.arange(len(chain)), np.arange(len(chain)))
