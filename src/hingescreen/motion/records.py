"""What the motion kernels take and give.

The settings of the comparison, in the form that its kernels take.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.settings import Settings

VERDICTS = ("hinge", "local", "complex", "rigid", "dissimilar", "unmatched", "missing")
HINGE, LOCAL, COMPLEX, RIGID, DISSIMILAR, UNMATCHED, MISSING = range(len(VERDICTS))
KINDS = ("domain", "loop", "terminus")
DOMAIN, LOOP, TERMINUS = range(len(KINDS))
HINGE_RULES = ("adaptive", "threshold", "bic")
ADAPTIVE, THRESHOLD, BIC = range(len(HINGE_RULES))

NO_DOMAIN = -1

Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any
"""One element of a structured array. Kernels and Python both read it as ``record["field"]``."""

# ``finding.Hinge`` and ``finding.Domain`` say what the fields mean.
HINGE_RECORD = np.dtype(
    [("cut", "i8"), ("kind", "i8"), ("earliest", "i8"), ("latest", "i8"), ("strength", "f8")]
)
DOMAIN_RECORD = np.dtype(
    [
        ("size", "i8"),
        ("rmsd", "f8"),
        ("angle", "f8"),
        ("angle_error", "f8"),
        ("shift", "f8"),
        ("significance", "f8"),
        ("axis", "f8", 3),
        ("point", "f8", 3),
        ("translation", "f8", 3),
        ("rotation", "f8", (3, 3)),
        ("slides", "?"),
    ],
    align=True,
)


class Rules(NamedTuple):
    """The settings of hinge calling. ``config/config.yaml`` says what each is for."""

    rule: int = ADAPTIVE
    max_hinges: int = 10
    rigid_rmsd: float = 0.5
    min_angle: float = 0.0
    min_domain_size: int = 22
    fragment_rmsd: float = 1.5
    bic_sigma: float = 0.895

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Rules":
        return cls(
            HINGE_RULES.index(settings["hinge_rule"]),
            settings["max_hinges"],
            float(settings["rigid_rmsd"]),
            float(settings["min_angle"]),
            settings["min_domain_size"],
            float(settings["fragment_rmsd"]),
            float(settings["bic_sigma"]),
        )


class FittedPair(NamedTuple):
    """Matched positions, with their table from ``prefix_moments`` and fits from ``best_cuts``."""

    a: Coordinates
    b: Coordinates
    prefix: Floats
    costs: Floats
    cuts: Integers


class Tolerances(NamedTuple):
    """What the domains of one pair are judged by."""

    noise: float
    """The median deviation in Å within rigid fragments."""
    scale: float
    """The deviation in Å at which a residue half belongs to a body."""
    min_angle: float
    min_size: int


class Partition(NamedTuple):
    """A chain cut into domains, which have yet to be measured. See ``PairMotion``."""

    n_domains: int
    labels: Integers
    loose: Flags
    hinges: Records


class PairMotion(NamedTuple):
    """The motion of one pair."""

    verdict: int
    score: float
    noise: float
    """The median deviation in Å within rigid fragments."""
    hinges: Records
    domains: Records
    """The fixed domain first, then by size."""
    labels: Integers
    """The domain that each residue belongs to or hangs from."""
    loose: Flags
    """Which residues lie in a loop or an end that moves on its own."""


@dataclass(frozen=True)
class Criteria:
    rules: Rules
    sigma: float
    gamma: float
    backbone: bool
    listed: bool
    """Whether the user named the pairs, so that rigid ones are fitted too, with fragments."""

    @classmethod
    def of(cls, settings: Settings, *, listed: bool) -> "Criteria":
        return cls(
            rules=Rules.of(settings),
            sigma=settings["sigma"],
            gamma=settings["gamma"],
            backbone=settings["flexibility_atoms"] == "backbone",
            listed=listed,
        )
