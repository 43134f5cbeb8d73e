"""Crystals: which entries are one crystal form, and where their symmetry mates lie."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import gemmi
import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats

_SAME_LATTICE = 0.05
"""Lattice vectors of one form differ by up to this share. Cooling and soaking change them by 1 to
3%, and the tolerance of programs that look for isomorphous entries is of this size too."""
_DIFFRACTION = re.compile("DIFFRACTION|CRYSTAL")


class Crystal(NamedTuple):
    space_group: str
    """The extended Hermann-Mauguin symbol."""
    cell: tuple[float, ...]
    """a, b and c in Å, and the three angles in degrees."""


def crystal_of(structure: gemmi.Structure, method: str | None) -> Crystal | None:
    """None for the box of a simulation or of a microscopy map, which is written like a cell."""
    cell = structure.cell
    if not cell.is_crystal() or not cell.volume > 0 or not (group := structure.find_spacegroup()):
        return None
    is_crystal = _DIFFRACTION.search(method) if method else group.number > 1
    return Crystal(group.xhm(), cell.parameters) if is_crystal else None


def crystal_forms(crystals: Sequence[Crystal]) -> list[int]:
    """A number for each, the same for those of one space group type and a similar lattice.

    Neither depends on the setting, so C2 and I2, or permuted axes, are one form.
    """
    leaders: list[tuple[int, tuple[float, ...]]] = []
    forms = {}
    for lattice in sorted(set(map(_lattice, crystals))):
        forms[lattice] = next(
            (i for i, known in enumerate(leaders) if _alike(lattice, known)), len(leaders)
        )
        if forms[lattice] == len(leaders):
            leaders.append(lattice)
    return [forms[_lattice(crystal)] for crystal in crystals]


def nearest_mates(points: Coordinates, crystal: Crystal, places: Coordinates) -> Floats:
    """For each symmetry operator, the image of ``points`` that is nearest to their ``places``."""
    cell = gemmi.UnitCell(*crystal.cell)
    to_fractions, to_angstroms = np.array(cell.frac.mat), np.array(cell.orth.mat)
    operators = np.array(
        [op.float_seitz() for op in gemmi.SpaceGroup(crystal.space_group).operations()]
    )
    images = points @ to_fractions.T @ operators[:, :3, :3].mT + operators[:, None, :3, 3]
    shifts = np.rint(np.nanmean(places @ to_fractions.T - images, axis=1, keepdims=True))
    return np.asarray((images + shifts) @ to_angstroms.T)


@lru_cache(maxsize=4096)
def _lattice(crystal: Crystal) -> tuple[int, tuple[float, ...]]:
    """The space group's number, and the sorted lengths of the lattice's seven Voronoi vectors.

    They come from Selling reduction. Unlike a Niggli cell, they never jump as a cell changes.
    """
    group = gemmi.SpaceGroup(crystal.space_group)
    selling = gemmi.SellingVector(gemmi.UnitCell(*crystal.cell), group)
    selling.reduce()
    bc, ac, ab, ad, bd, cd = (-product for product in selling.parameters)
    total = bc + ac + ab + ad + bd + cd
    squares = [ab + ac + ad, ab + bc + bd, ac + bc + cd, ad + bd + cd]
    squares += [total - bc - ad, total - ac - bd, total - ab - cd]
    return group.number, tuple(math.sqrt(abs(square)) for square in sorted(squares))


def _alike(a: tuple[int, tuple[float, ...]], b: tuple[int, tuple[float, ...]]) -> bool:
    lengths = zip(a[1], b[1], strict=True)
    return a[0] == b[0] and all(math.isclose(p, q, rel_tol=_SAME_LATTICE) for p, q in lengths)
