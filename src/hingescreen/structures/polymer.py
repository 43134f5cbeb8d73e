"""What residue names mean.

Choosing the atoms that make up a protein chain: one C-alpha for each residue, in order.
"""

from dataclasses import dataclass
from functools import lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.geometry.arrays import MAX_LINK

_STANDARD = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
_STATES = {
    "ARG": "ARN ARGN",
    "ASP": "ASH ASPH ASPP AS4",
    "CYS": "CYX CYM CYS1 CYS2 CYSH",
    "GLU": "GLH GLUH GLUP GL4",
    "HIS": "HSD HSE HSP HID HIE HIP HISA HISB HISD HISE HISH HISP HIS1",
    "LYS": "LYN LSN LYP LYSH LYSN",
    "TYR": "TYM",
}

SIMULATION_NAMES = {name: parent for parent, names in _STATES.items() for name in names.split()}
"""Names from Amber, CHARMM and GROMACS. The archive uses some of them for other compounds."""
SIMULATION_NAMES |= {
    end + name: SIMULATION_NAMES.get(name, name)
    for end in "NC"
    for name in (*_STANDARD.split(), "HID", "HIE", "HIP", "CYX")
}

CALCIUM_NAMES = frozenset({"CA", "CAL", "CA2", "CA2+", "CA+"})
WATERS = ("HOH", "DOD", "WAT", "H2O", "SOL", "TIP", "TP3", "T3P", "T4P", "SPC")
CAPS = ("ACE", "NME", "NH2")


@lru_cache(maxsize=4096)
def amino_acid_letter(name: str) -> str | None:
    """The letter of an amino acid, or that of its parent, or X. None for any other residue."""
    info = gemmi.find_tabulated_residue(name)
    if not info.is_amino_acid():
        return None
    return info.one_letter_code.upper() if info.one_letter_code.isalpha() else "X"


def is_standard(name: str) -> bool:
    """Whether this is one of the twenty amino acids, which also occur free, as ligands."""
    return len(name) == 3 and name in _STANDARD.split()


_Indices = NDArray[np.intp]
_Mask = NDArray[np.bool_]
_SAME_SITE = 2.5
"""Two C-alpha atoms closer than this many Å cannot both be there."""


@dataclass(frozen=True)
class Atoms:
    """The columns of a flat gemmi structure, fetched once."""

    names: NDArray[np.bytes_]
    residue_names: NDArray[np.bytes_]
    numbers: NDArray[np.int32]
    insertion_codes: NDArray[np.int8]
    serials: NDArray[np.int32]
    altlocs: NDArray[np.int8]
    occupancies: NDArray[np.float32]
    b_factors: NDArray[np.float32]
    positions: NDArray[np.float64]
    is_hetero: _Mask
    in_polymer: _Mask
    outside_polymer: _Mask
    """Files that say nothing about entities leave atoms neither in nor outside."""

    @classmethod
    def of(cls, structure: gemmi.Structure) -> "Atoms":
        flat = gemmi.FlatStructure(structure)
        flat.strings_as_numbers = False
        kinds = flat.entity_type
        in_polymer = kinds == gemmi.EntityType.Polymer.value
        return cls(
            names=np.asarray(flat.atom_names),
            residue_names=np.asarray(flat.residue_names),
            numbers=flat.resnums,
            insertion_codes=flat.icodes,
            serials=flat.serials,
            altlocs=flat.altlocs,
            occupancies=flat.occ,
            b_factors=flat.b_iso,
            positions=flat.pos,
            is_hetero=flat.het_flags == ord("H"),
            in_polymer=in_polymer,
            outside_polymer=~in_polymer & (kinds != gemmi.EntityType.Unknown.value),
        )

    def residue_keys(self, rows: _Indices) -> NDArray[np.int64]:
        """One integer for each pair of number and insertion code."""
        return self.numbers[rows].astype(np.int64) * 256 + self.insertion_codes[rows]


def protein_residues(atoms: Atoms, rows: _Indices, is_amino: _Mask, has_labels: bool) -> _Indices:
    """Of a chain's atoms named CA, those that stand for its residues.

    ``is_amino`` marks the atoms, of all in the file, whose residue is a known amino acid.
    """
    if (is_amino[rows] & ~atoms.is_hetero[rows] & ~atoms.outside_polymer[rows]).all():
        return one_per_residue(atoms, rows)
    if has_labels and atoms.in_polymer[rows].any():
        # Converted files can call the residues after a stray TER ligands, but keep them as ATOM.
        stray = is_amino[rows] & ~atoms.is_hetero[rows] & ~atoms.in_polymer[rows]
        return one_per_residue(atoms, rows[atoms.in_polymer[rows] | (stray & (stray.sum() > 1))])
    is_ion = np.isin(atoms.residue_names[rows], [name.encode() for name in CALCIUM_NAMES])
    rows = rows[~is_ion]
    if not len(rows):
        return rows
    belongs = _belongs_to_chain(atoms, rows, is_amino[rows])
    chain = one_per_residue(atoms, rows[belongs])
    return _put_back(atoms, chain, rows[~belongs]) if len(chain) else chain


def one_per_residue(atoms: Atoms, rows: _Indices) -> _Indices:
    """Of each residue's alternatives, keep the most occupied, or the first of equals."""
    keys = atoms.residue_keys(rows)
    if (keys[1:] > keys[:-1]).all():
        return rows
    order = np.lexsort((-atoms.occupancies[rows], keys))
    is_best = np.r_[True, keys[order][1:] != keys[order][:-1]]
    best = rows[order[is_best]]
    others, rivals = rows[order[~is_best]], best[np.cumsum(is_best)[~is_best] - 1]
    apart = np.linalg.norm(atoms.positions[others] - atoms.positions[rivals], axis=1) > _SAME_SITE
    clashes = others[apart & (atoms.altlocs[others] == atoms.altlocs[rivals])]
    if len(clashes):
        residue = f"{atoms.numbers[clashes[0]]}{chr(atoms.insertion_codes[clashes[0]]).strip()}"
        raise StructureError(
            "repeated_residue",
            f"Residue {residue} has two C-alpha atoms that are not alternative locations. "
            "Give each residue its own number, or each chain its own id.",
        )
    first_places = np.minimum.reduceat(order, np.flatnonzero(is_best))
    return np.asarray(best[np.argsort(first_places)])


def _belongs_to_chain(atoms: Atoms, rows: _Indices, is_amino: _Mask) -> _Mask:
    """Tell residues from free amino acids and other ligands by bonds, where no entity does."""
    steps = np.linalg.norm(np.diff(atoms.positions[rows], axis=0), axis=1)
    runs = np.r_[0, np.cumsum(steps > MAX_LINK)]
    is_residue = np.r_[True, np.diff(atoms.residue_keys(rows)) != 0]
    is_bonded = np.bincount(runs, is_residue)[runs] > 1

    is_core = is_amino & ~atoms.is_hetero[rows]
    if not is_core.any():
        is_core = is_amino & is_bonded
    if not is_core.any():
        return is_core
    # An amino acid on its own after the chain's TER is a ligand, even as an ATOM record.
    sure = np.flatnonzero(is_core & (is_bonded | ~atoms.outside_polymer[rows]))
    before_end = np.arange(len(rows)) <= (sure[-1] if len(sure) else len(rows))
    is_core &= before_end
    is_modified = np.array([not is_standard(name.decode()) for name in atoms.residue_names[rows]])
    is_inner = before_end & np.logical_or.accumulate(is_core)
    is_core |= is_amino & (is_inner | (is_modified & (before_end | atoms.in_polymer[rows])))
    return np.asarray(np.bincount(runs, is_core)[runs] > 0)


def _put_back(atoms: Atoms, chain: _Indices, strays: _Indices) -> _Indices:
    """Some programs write modified residues after the chain. Their numbers and bonds place them."""
    for row in strays[np.lexsort((-atoms.occupancies[strays], atoms.numbers[strays]))]:
        offsets = atoms.numbers[row] - atoms.numbers[chain]
        for place in np.flatnonzero(abs(offsets) == 1) if offsets.all() else ():
            distance = np.linalg.norm(atoms.positions[row] - atoms.positions[chain[place]])
            if _SAME_SITE < distance <= MAX_LINK:
                chain = np.insert(chain, place + (offsets[place] == 1), row)
                break
    return chain
