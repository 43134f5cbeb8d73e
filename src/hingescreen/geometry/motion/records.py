"""What the motion kernels take and give."""

from typing import NamedTuple

from hingescreen.geometry.arrays import Flags, Floats, Integers

VERDICTS = ("hinge", "local", "complex", "rigid", "dissimilar", "unmatched", "missing")
HINGE, LOCAL, COMPLEX, RIGID, DISSIMILAR, UNMATCHED, MISSING = range(len(VERDICTS))
KINDS = ("domain", "loop", "terminus")
DOMAIN, LOOP, TERMINUS = range(len(KINDS))
HINGE_RULES = ("adaptive", "threshold", "bic")
ADAPTIVE, THRESHOLD, BIC = range(len(HINGE_RULES))

NO_DOMAIN = -1

# The columns of ``Motion.hinges``.
CUT, KIND, EARLIEST, LATEST, STRENGTH, HINGE_WIDTH = range(6)
# The columns of ``Motion.domains``. AXIS, POINT and TRANSLATION have three, ROTATION nine.
SIZE, OWN_RMSD, ANGLE, SHIFT, AXIS, POINT, TRANSLATION, ROTATION = 0, 1, 2, 3, 4, 7, 10, 13
DOMAIN_WIDTH = ROTATION + 9


class Rules(NamedTuple):
    """The settings of hinge calling. ``config/config.yaml`` says what each is for."""

    rule: int = ADAPTIVE
    max_hinges: int = 10
    rigid_rmsd: float = 0.5
    min_angle: float = 10.0
    min_domain_size: int = 22
    fragment_rmsd: float = 1.5
    bic_sigma: float = 0.895


class Account(NamedTuple):
    """The motion of one pair."""

    verdict: int
    score: float
    noise: float
    """The median deviation in Å within rigid fragments."""
    hinges: Floats
    domains: Floats
    """The fixed domain first, then by size."""
    labels: Integers
    """The domain that each residue belongs to or hangs from."""
    loose: Flags
    """Which residues lie in a loop or an end that moves on its own."""
