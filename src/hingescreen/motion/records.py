"""The settings and constants of hinge calling, and the records that its kernels fill."""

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

# ``pair_motion.Hinge`` and ``pair_motion.Domain`` say what the fields mean.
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


class Calling(NamedTuple):
    """The constants of the adaptive hinge rule.

    Unless a field says otherwise, its value was chosen on the tuning half of
    ``validation.hinge_calls``, whose other half is held out.
    """

    scale_per_noise: float = 2.5
    min_scale: float = 1.0
    max_scale: float = 2.5
    """A pair's scale is its noise times the first of these, kept between the other two in Å."""
    outlier: float = 2.0
    """In scales. A residue that deviates further does not move with its body."""
    boundary_penalty: float = 3.0
    """The cost of a domain boundary, in residues that fit no body."""
    min_unbroken: float = 0.7
    """A domain needs one unbroken stretch of this share of ``min_domain_size``."""
    rod_thickness: float = 3.2
    rod_size: int = 3
    """A body thinner than that in Å, such as a lone helix at 2.3, must be this many times
    larger."""
    min_weight: float = 5.0
    """A fragment of less total weight has no motion of its own."""
    min_separation: float = 1.4
    full_noise: float = 0.4
    """Domains move apart by that many scales, or less in proportion under this noise in Å."""
    translation: float = 3.0
    """In scales. A translation by this much separates domains whatever ``min_angle`` is."""
    stable_weight: float = 50.0
    small_body_power: float = 0.3
    """A body lighter than that must move further, by this power of the ratio of the weights."""
    strain_share: float = 0.4
    max_strain: float = 2.5
    """A motion under that share of the largest counts as its strain, up to this many Å."""
    significance: float = 2.5
    """Domains must move apart by this many standard errors of their positions."""
    usual_correlation: float = 0.55
    """Between the deviations of neighbouring residues, as measured in separate structures."""
    packing: float = 1.53
    packing_power: float = 0.2
    """Any protein flexes between crystals, by that many Å times the standard error to this power.
    In a precise pair that is significant, but it is no hinge."""
    plausible_loss: float = 1.5
    """A hinge position is plausible if its log loss is within this of the best position's."""
    loop_peak: float = 3.0
    loop_edge: float = 1.5
    loop_outliers: int = 3
    """A loop moves if it deviates by ``loop_peak`` scales somewhere and has this many outliers.
    It extends over the residues that deviate by ``loop_edge`` scales."""
    loop_share: float = 0.1
    loop_cost: float = 500.0
    """A loop gets hinges if it makes that share of the squared deviation, or this much in Å²."""
    min_rigid_share: float = 0.6
    """With fewer of its residues in rigid domains, a pair is ``complex``."""
    good_rigid_share: float = 0.8
    """With this share, no coarser scale is tried."""
    max_domain_rmsd: float = 3.0
    """In Å. A pair with a worse domain is ``complex``."""


CALLING = Calling()


class FittedPair(NamedTuple):
    """Matched positions, with their table from ``prefix_moments`` and fits from ``best_cuts``."""

    a: Coordinates
    b: Coordinates
    prefix: Floats
    costs: Floats
    cuts: Integers


class Tolerances(NamedTuple):
    """The limits by which one pair's domains are judged, from its own noise and the settings."""

    noise: float
    """The median deviation in Å within rigid fragments."""
    scale: float
    """The scale of the robust loss in Å. The constants below that are "in scales" refer to it."""
    min_angle: float
    min_size: int


class Partition(NamedTuple):
    """A chain cut into domains, before their motions are measured. See ``PairMotion``."""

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
    """Each residue's domain. A loose residue has that of the stretch that it is attached to."""
    loose: Flags
    """Which residues lie in a loop or a terminus that moves on its own."""


@dataclass(frozen=True)
class Criteria:
    """All that the settings decide about the comparison of a pair."""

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
