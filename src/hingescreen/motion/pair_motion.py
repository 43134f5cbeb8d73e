"""``find_hinges``: the hinge call on one pair, as plain Python objects."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Floats, Integers, matched_pair
from hingescreen.geometry.rmsdh.hinge_fit import hinge_count
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.motion.records import (
    ADAPTIVE,
    HINGE_RULES,
    KINDS,
    NO_DOMAIN,
    VERDICTS,
    Records,
    Rules,
)
from hingescreen.motion.screw_axes import measure_domains
from hingescreen.motion.verdicts import adaptive_calls, at_one_scale, exact_fits, published_calls

_DEFAULT = Rules()
_DOMAIN_VALUES = ("angle", "angle_error", "shift", "slides", "rmsd", "significance")
_DOMAIN_ARRAYS = ("axis", "point", "rotation", "translation")


@dataclass(frozen=True)
class Hinge:
    """A place where the chain bends, as found in ``Motion.hinges``.

    Attributes:
        cut: The index, among the matched residues, of the first residue after the hinge.
        kind: ``domain`` between two domains, ``loop`` or ``terminus`` at the edge of one that
            moves on its own.
        earliest, latest: The range of plausible cuts.
        strength: How far one side moves against the other, in units of the pair's noise scale,
            which is 1 Å for crystal structures.

    >>> import hingescreen
    >>> a, b = (hingescreen.load_chain(f"example/{n}_A.pdb.gz") for n in ("1ldm", "6ldh"))
    >>> match = hingescreen.match_chains(a, b)
    >>> hinge = hingescreen.find_hinges(match.a, match.b).hinges[0]
    >>> hinge.kind, a.residue(match.index_a[hinge.cut])
    ('loop', '98')
    """

    cut: int
    kind: str
    earliest: int
    latest: int
    strength: float


@dataclass(frozen=True, eq=False)
class Domain:
    """A part that moves as one body, and its motion from a to b against the fixed domain.

    Attributes:
        indices: Its residues, as indices among the matched ones.
        rmsd: Its own RMSD in Å.
        angle: Its rotation in degrees. 0 for the fixed domain, as are the next three.
        angle_error: The standard error of ``angle`` in degrees, from the noise within both domains.
        shift: Its translation along ``axis`` in Å.
        significance: How many times further it moves than that noise would take it.
        slides: Whether it translates and hardly rotates, so that it has no screw axis to speak of.
        axis: A unit vector in the frame of a: the right-handed screw axis, or the direction of
            travel if it ``slides``. NaN for the fixed domain.
        point: The point of the axis nearest to its centre, or that centre if it ``slides``.
        rotation, translation: What ``apply`` does: shapes (3, 3) and (3,).

    >>> import hingescreen
    >>> a, b = (hingescreen.load_chain(f"example/adk_{n}.pdb.gz") for n in ("open", "closed"))
    >>> core, lid, nmp = hingescreen.find_hinges(a.coordinates, b.coordinates).domains
    >>> print(f"{lid.angle:.0f} ± {lid.angle_error:.0f}")
    50 ± 4
    >>> core.apply(b.coordinates).shape  # All of b, superposed on the core of a.
    (214, 3)
    """

    angle: float
    shift: float
    rmsd: float
    indices: Integers = field(repr=False)
    axis: Floats = field(repr=False)
    point: Floats = field(repr=False)
    rotation: Floats = field(repr=False)
    translation: Floats = field(repr=False)
    angle_error: float = 0.0
    slides: bool = False
    significance: float = 0.0

    def apply(self, points: ArrayLike) -> Coordinates:
        """Move points, shape (m, 3), from the frame of b so that this domain lies as in a."""
        return np.asarray(points, np.float64) @ self.rotation.T + self.translation


@dataclass(frozen=True, eq=False)
class Motion:
    """How two conformations differ: what ``find_hinges`` returns.

    Attributes:
        verdict: ``hinge`` if domains move, ``local`` if only loops or ends do, ``rigid`` if
            nothing does, and ``complex`` if no few rigid pieces explain the difference.
        score: Higher for larger and cleaner domain motions, and 0 without one.
        noise: The median deviation in Å within rigid fragments.
        hinges: In the order of the chain.
        domains: The fixed domain, which is the largest, then the moving ones by size. Empty if
            the verdict is ``complex``.
        scale: How many times larger b is than a, if it is uniformly magnified, and else 1. That
            is taken out before the call.

    >>> import hingescreen
    >>> a = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> motion = hingescreen.find_hinges(a, a)
    >>> motion.verdict, motion.score, motion.hinges, len(motion.domains)
    ('rigid', 0.0, (), 1)
    """

    verdict: str
    score: float
    noise: float
    hinges: tuple[Hinge, ...]
    domains: tuple[Domain, ...]
    scale: float = 1.0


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
    """Find the domains that move between two conformations, and the hinges between them.

    Args:
        a, b: Matched C-alpha positions in Å, shape (n, 3), in the order of the chain. They need
            not be superposed. ``match_chains`` gives them for two chains.
        k: The most hinges to call.
        rule: ``adaptive`` calls what exceeds the pair's own noise. ``threshold`` (Shibuya 2007)
            and ``bic`` (Koyano and Shibuya) call every cut of one exact fit.
        rigid_rmsd: In Å. Conformations closer than this are ``rigid``.
        min_angle: In degrees. Parts that rotate less are one domain, unless they translate far.
        min_domain_size: A moving part with fewer rigid residues is a loop or an end.

    Returns:
        The ``Motion``. Its hinges and angles are the same if a and b are swapped.

    Raises:
        HingescreenError: If the shapes differ, a position is not finite, or the rule is unknown.

    >>> import hingescreen
    >>> a, b = (hingescreen.load_chain(f"example/adk_{n}.pdb.gz") for n in ("open", "closed"))
    >>> motion = hingescreen.find_hinges(a.coordinates, b.coordinates)
    >>> motion.verdict, [round(domain.angle) for domain in motion.domains]
    ('hinge', [0, 50, 46])
    """
    first, second = matched_pair(a, b, shortest=3)
    if rule not in HINGE_RULES:
        raise InputError(f"rule must be one of {', '.join(HINGE_RULES)}, not {rule!r}.")
    rules = Rules(
        HINGE_RULES.index(rule),
        hinge_count(k),
        float(rigid_rmsd),
        float(min_angle),
        min_domain_size,
    )
    return motion_of(first, second, rules)


def motion_of(a: Coordinates, b: Coordinates, rules: Rules) -> Motion:
    """``find_hinges`` for coordinates that have been checked."""
    pair, scale = at_one_scale(exact_fits(a, b, prefix_moments(a, b), rules.max_hinges))
    motion = (adaptive_calls if rules.rule == ADAPTIVE else published_calls)(pair, rules)
    hinges = tuple(
        Hinge(cut, KINDS[kind], earliest, latest, strength)
        for cut, kind, earliest, latest, strength in motion.hinges.tolist()
    )
    domains = _as_domains(motion.domains, np.where(motion.loose, NO_DOMAIN, motion.labels))
    return Motion(VERDICTS[motion.verdict], motion.score, motion.noise, hinges, domains, scale)


def measure_bodies(a: Coordinates, b: Coordinates, labels: Integers) -> tuple[Domain, ...]:
    """The motion of given bodies, labelled from 0, against body 0. Negative labels are in none."""
    labels = np.ascontiguousarray(labels, np.int64)
    return _as_domains(measure_domains(a, b, labels, int(labels.max(initial=0)) + 1)[0], labels)


def _as_domains(domains: Records, labels: Integers) -> tuple[Domain, ...]:
    return tuple(
        Domain(
            indices=np.flatnonzero(labels == number),
            **{name: own[name].item() for name in _DOMAIN_VALUES},
            **{name: own[name] for name in _DOMAIN_ARRAYS},
        )
        for number, own in enumerate(domains)
    )
