"""Repairing chains as they are read, with a note on each thing that was done."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.chain import Chain
from hingescreen.structures.repairs import bond_lengths, outliers, periodic
from hingescreen.structures.repairs.periodic import Cell
from hingescreen.structures.sources import BROKEN_FRAME, OUTLIER_ATOMS, Skip

_BACKBONE_REACH = 5.0  # Å. N and C are 1.5 Å from their C-alpha.
_NAMED = 5
_STILL_SPLIT = (
    "The chain is split across a periodic cell, and that cell cannot make it whole, as happens "
    "when frames are fitted while split. Make the molecule whole first (gmx trjconv -pbc mol, or "
    "cpptraj's autoimage), and fit afterwards."
)


class RepairedChain(NamedTuple):
    chain: Chain
    set_aside: Skip | None


def repair_chain(chain: Chain, cell: Cell | None, *, simulated: bool = False) -> RepairedChain:
    """The chain made whole and without outliers. Raises ``StructureError`` if it cannot be used.

    ``simulated`` says that the cell is a periodic box, and not that of a crystal.
    """
    trace, set_aside = chain.coordinates, None
    with np.errstate(invalid="ignore", over="ignore"):
        is_intact = outliers.looks_intact(trace, chain.numbers)
    if is_intact and (cell is None or not simulated):
        return RepairedChain(_with_bonded_backbone(chain, cell), None)

    keep = np.ones(len(chain), bool) if is_intact else ~outliers.find_placeholders(trace)
    if not keep.any():
        raise StructureError("unreadable", "No C-alpha atom has usable coordinates of its own.")
    positions = bond_lengths.sequence_positions(chain.numbers)[keep]
    whole = (
        None
        if cell is None
        else periodic.make_whole(trace[keep], positions, cell, simulated=simulated)
    )
    if whole is not None:
        trace = trace.copy()
        trace[keep] = whole
        chain = replace(chain, coordinates=trace, notes=(*chain.notes, periodic.MADE_WHOLE))
    if not is_intact:
        keep[keep] = ~outliers.find_outliers(trace[keep], positions)
    is_box = cell is not None and not chain.space_group and bool(periodic.is_periodic(cell))
    was_kept = bond_lengths.sequence_positions(chain.numbers)[keep]
    if not chain.space_group and periodic.is_still_split(
        trace[keep], was_kept, cell if is_box else None
    ):
        raise StructureError(BROKEN_FRAME, _STILL_SPLIT)
    if not keep.all():
        set_aside = Skip(chain.name, OUTLIER_ATOMS, _outlier_note(chain, np.flatnonzero(~keep)))
        chain = replace(chain.select(keep), notes=(*chain.notes, set_aside.detail))
    return RepairedChain(_with_bonded_backbone(chain, cell), set_aside)


def brought_together(chains: list[Chain], cell: Cell | None) -> list[Chain]:
    """The chains of one frame, each in the periodic image where it lies beside the others."""
    if cell is None or len(chains) < 2 or chains[0].space_group or not periodic.is_periodic(cell):
        return chains
    shifts = periodic.image_shifts([chain.coordinates for chain in chains], cell).astype(np.float32)
    return [
        replace(
            chain,
            coordinates=chain.coordinates + shift,
            backbone=None if chain.backbone is None else chain.backbone + shift,
            notes=(*chain.notes, periodic.BROUGHT_TOGETHER),
        )
        if shift.any()
        else chain
        for chain, shift in zip(chains, shifts, strict=True)
    ]


def _with_bonded_backbone(chain: Chain, cell: Cell | None) -> Chain:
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


def _outlier_note(chain: Chain, rows: NDArray[np.intp]) -> str:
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
