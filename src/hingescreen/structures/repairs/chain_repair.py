"""Mending one chain, and saying what was done."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.chain import Chain
from hingescreen.structures.repairs import bond_lengths, outliers, periodic
from hingescreen.structures.repairs.periodic import Cell
from hingescreen.structures.sources import STRAY_ATOMS, Skip

_BACKBONE_REACH = 5.0  # Å. N and C are 1.5 Å from their C-alpha.
_NAMED = 5


class Mended(NamedTuple):
    chain: Chain
    set_aside: Skip | None


def mend(chain: Chain, cell: Cell | None, *, simulated: bool = False) -> Mended:
    """The chain whole and without strays. Raises ``StructureError`` if nothing is left of it."""
    trace, set_aside = chain.coordinates, None
    with np.errstate(invalid="ignore", over="ignore"):
        is_sound = outliers.looks_sound(trace, chain.numbers)
    if is_sound and (cell is None or not simulated):
        return Mended(_with_sound_backbone(chain, cell), None)

    keep = np.ones(len(chain), bool) if is_sound else ~outliers.find_parked(trace)
    if not keep.any():
        raise StructureError("unreadable", "No C-alpha atom has usable coordinates of its own.")
    places = bond_lengths.places(chain.numbers)[keep]
    whole = (
        None
        if cell is None
        else periodic.make_whole(trace[keep], places, cell, simulated=simulated)
    )
    if whole is not None:
        trace = trace.copy()
        trace[keep] = whole
        chain = replace(chain, coordinates=trace, notes=(*chain.notes, periodic.MADE_WHOLE))
    if not is_sound:
        keep[keep] = ~outliers.find_adrift(trace[keep], places)
    if not keep.all():
        set_aside = Skip(chain.name, STRAY_ATOMS, _stray_note(chain, np.flatnonzero(~keep)))
        chain = replace(chain.select(keep), notes=(*chain.notes, set_aside.detail))
    return Mended(_with_sound_backbone(chain, cell), set_aside)


def _with_sound_backbone(chain: Chain, cell: Cell | None) -> Chain:
    """With N and C beside their C-alpha, or else absent."""
    if chain.backbone is None:
        return chain
    bonds = chain.backbone - chain.coordinates[:, None]
    is_far = abs(bonds).max(axis=2) > _BACKBONE_REACH
    if not is_far.any():
        return chain
    backbone = chain.backbone.copy()
    if cell is not None and periodic.is_periodic(cell):
        is_far &= np.isfinite(bonds).all(axis=2)
        backbone[is_far] += periodic.lattice_shifts(bonds[is_far], cell)
    backbone[abs(backbone - chain.coordinates[:, None]).max(axis=2) > _BACKBONE_REACH] = np.nan
    return replace(chain, backbone=backbone)


def _stray_note(chain: Chain, rows: NDArray[np.intp]) -> str:
    named = ", ".join(chain.residue(row) for row in rows[:_NAMED])
    if len(rows) == 1:
        return (
            f"1 C-alpha atom was set aside, as it cannot be where it is written: residue {named}."
        )
    more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
    return (
        f"{len(rows):,} C-alpha atoms were set aside, as they cannot be where they are written: "
        f"residues {named}{more}."
    )
