"""``find_hinges``: the calls on a pair as plain Python objects."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Floats, Integers, matched_pair
from hingescreen.geometry.motion.calls import describe_motion
from hingescreen.geometry.motion.records import HINGE_RULES, KINDS, VERDICTS, PairMotion, Rules
from hingescreen.geometry.rmsdh.fitting import hinge_count
from hingescreen.geometry.rmsdh.programme import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments

_DEFAULT = Rules()


@dataclass(frozen=True)
class Hinge:
    cut: int
    """The index of the first residue after the hinge."""
    kind: str
    """``domain``, ``loop`` or ``terminus``."""
    earliest: int
    latest: int
    """With ``earliest``, the range of plausible cuts."""
    strength: float
    """How far one side moves against the other, in units of the pair's noise scale."""


@dataclass(frozen=True, eq=False)
class Domain:
    angle: float
    """Its rotation against the fixed domain, in degrees."""
    shift: float
    """Its translation along the axis, in Å."""
    rmsd: float
    indices: Integers = field(repr=False)
    axis: Floats = field(repr=False)
    """The unit vector of the screw axis from a to b, in the frame of a. NaN if fixed."""
    point: Floats = field(repr=False)
    """The point of the axis nearest to the domain's centre."""
    rotation: Floats = field(repr=False)
    translation: Floats = field(repr=False)
    angle_error: float = 0.0
    slides: bool = False

    def apply(self, points: ArrayLike) -> Coordinates:
        """Move points from the frame of b so that this domain lies on itself in a."""
        return np.asarray(points, np.float64) @ self.rotation.T + self.translation


@dataclass(frozen=True, eq=False)
class Motion:
    verdict: str
    """``hinge``, ``local``, ``rigid`` or ``complex``."""
    score: float
    """Higher for larger and cleaner domain motions, and 0 without one."""
    noise: float
    """The median deviation in Å within rigid fragments."""
    hinges: tuple[Hinge, ...]
    domains: tuple[Domain, ...]
    """The fixed domain, which is the largest, then the moving ones. None if ``complex``."""


def find_hinges(
    a: ArrayLike,
    b: ArrayLike,
    k: int = _DEFAULT.max_hinges,
    *,
    rule: str = HINGE_RULES[_DEFAULT.rule],
    rigid_rmsd: float = _DEFAULT.rigid_rmsd,
    min_angle: float = _DEFAULT.min_angle,
    min_domain_size: int = _DEFAULT.min_domain_size,
) -> Motion:
    """Describe how two conformations differ, with at most ``k`` hinges.

    ``a`` and ``b`` are matched C-alpha positions in Å, shape (n, 3). ``rule`` is ``adaptive``,
    ``threshold`` (Shibuya 2007) or ``bic`` (Koyano and Shibuya). The other arguments are
    the settings of the same names.
    """
    first, second = matched_pair(a, b, shortest=3)
    if rule not in HINGE_RULES:
        raise InputError(f"rule must be one of {', '.join(HINGE_RULES)}, not {rule!r}.")
    k = min(hinge_count(k), len(first) - 1)
    rules = Rules(HINGE_RULES.index(rule), k, float(rigid_rmsd), float(min_angle), min_domain_size)
    prefix = prefix_moments(first, second)
    costs, cuts, _ = best_cuts(prefix, len(first), k, True)
    return _as_motion(describe_motion(first, second, prefix, costs, cuts, rules))


def _as_motion(motion: PairMotion) -> Motion:
    hinges = tuple(
        Hinge(cut, KINDS[kind], earliest, latest, strength)
        for cut, kind, earliest, latest, strength in motion.hinges.tolist()
    )
    domains = tuple(
        Domain(
            angle=float(row["angle"]),
            shift=float(row["shift"]),
            rmsd=float(row["rmsd"]),
            indices=np.flatnonzero((motion.labels == number) & ~motion.loose),
            axis=row["axis"],
            point=row["point"],
            rotation=row["rotation"],
            translation=row["translation"],
            angle_error=float(row["angle_error"]),
            slides=bool(row["slides"]),
        )
        for number, row in enumerate(motion.domains)
    )
    return Motion(VERDICTS[motion.verdict], motion.score, motion.noise, hinges, domains)
