"""Choosing the atoms that stand for a protein chain: one C-alpha for each residue, in order.

An atom named CA may also be a calcium ion, belong to a free amino acid that is bound as a ligand,
or be one of several alternative locations. mmCIF says which residues are in a polymer. In other
formats that is decided here, from residue names and C-alpha distances.
"""

from dataclasses import dataclass
from functools import lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.geometry.arrays import MAX_LINK

_STANDARD_RESIDUES = (
    "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
)
_PROTONATION_STATES = {
    "ARG": "ARN ARGN",
    "ASP": "ASH ASPH ASPP AS4",
    "CYS": "CYX CYM CYS1 CYS2 CYSH",
    "GLU": "GLH GLUH GLUP GL4",
    "HIS": "HSD HSE HSP HID HIE HIP HISA HISB HISD HISE HISH HISP HIS1",
    "LYS": "LYN LSN LYP LYSH LYSN",
    "TYR": "TYM",
}

SIMULATION_NAMES = {
    name: parent for parent, names in _PROTONATION_STATES.items() for name in names.split()
}
"""The standard residue for each name from Amber, CHARMM and GROMACS.

The PDB uses some of these names for other compounds, so they do not apply to its entries.
"""
SIMULATION_NAMES |= {
    end + name: SIMULATION_NAMES.get(name, name)
    for end in "NC"
    for name in (*_STANDARD_RESIDUES.split(), "HID", "HIE", "HIP", "CYX")
}

CALCIUM_NAMES = frozenset({"CA", "CAL", "CA2", "CA2+", "CA+"})
WATERS = ("HOH", "DOD", "WAT", "H2O", "SOL", "TIP", "TP3", "T3P", "T4P", "SPC", "W", "WF")
CAPS = ("ACE", "NME", "NH2")

_Indices = NDArray[np.intp]
_Mask = NDArray[np.bool_]
_SAME_SITE = 2.5
"""Two C-alpha atoms closer than this many Å cannot both be there."""
_OTHER_CONFORMER = 0.5
"""In Å. Alternatives that are closer differ in their side chains, and any mix of them is a
chain."""


@lru_cache(maxsize=4096)
def amino_acid_letter(name: str) -> str | None:
    """The one-letter code of an amino acid or of its parent, else X. None for other residues."""
    info = gemmi.find_tabulated_residue(name)
    if not info.is_amino_acid():
        return None
    return info.one_letter_code.upper() if info.one_letter_code.isalpha() else "X"


@dataclass(frozen=True)
class AtomArrays:
    """The atoms of a gemmi structure as arrays, with one row for each atom of every model."""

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
    """Both are false for an atom whose file does not say whether it is in a polymer."""

    @classmethod
    def of(cls, structure: gemmi.Structure) -> "AtomArrays":
        flat = gemmi.FlatStructure(structure)
        flat.strings_as_numbers = False
        entity_types = flat.entity_type
        in_polymer = entity_types == gemmi.EntityType.Polymer.value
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
            outside_polymer=~in_polymer & (entity_types != gemmi.EntityType.Unknown.value),
        )

    def residue_keys(self, rows: _Indices) -> NDArray[np.int64]:
        """One integer for each pair of number and insertion code."""
        return self.numbers[rows].astype(np.int64) * 256 + self.insertion_codes[rows]


def select_ca_atoms(
    atoms: AtomArrays, rows: _Indices, is_amino: _Mask, has_labels: bool
) -> _Indices:
    """Of a chain's atoms named CA, those that stand for its residues.

    ``is_amino`` marks the atoms, of all in the file, whose residue is a known amino acid.
    """
    if (is_amino[rows] & ~atoms.is_hetero[rows] & ~atoms.outside_polymer[rows]).all():
        return _one_per_residue(atoms, rows)
    if has_labels and atoms.in_polymer[rows].any():
        # Converters may label the residues after a misplaced TER as ligands, but as ATOM records.
        mislabelled = is_amino[rows] & ~atoms.is_hetero[rows] & ~atoms.in_polymer[rows]
        return _one_per_residue(
            atoms, rows[atoms.in_polymer[rows] | (mislabelled & (mislabelled.sum() > 1))]
        )
    is_ion = np.isin(atoms.residue_names[rows], [name.encode() for name in CALCIUM_NAMES])
    rows = rows[~is_ion]
    if not len(rows):
        return rows
    belongs = _belongs_to_chain(atoms, rows, is_amino[rows])
    chain = _one_per_residue(atoms, rows[belongs])
    return _insert_displaced(atoms, chain, rows[~belongs]) if len(chain) else chain


def _one_per_residue(atoms: AtomArrays, rows: _Indices) -> _Indices:
    """Of each residue's alternatives, keep the preferred one, or the first of equals."""
    keys = atoms.residue_keys(rows)
    if (keys[1:] > keys[:-1]).all():
        return rows
    order = np.lexsort((-_preferences(atoms, rows, keys), keys))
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


def _preferences(atoms: AtomArrays, rows: _Indices, keys: NDArray[np.int64]) -> NDArray[np.float64]:
    """The occupancy of each C-alpha atom, or of its conformer where a whole stretch has several.

    Choosing residue by residue would jump between the conformers, and so break the chain.
    """
    preferences = atoms.occupancies[rows].astype(float)
    _, firsts, residues, counts = np.unique(keys, True, True, True)
    in_chain_order = np.argsort(firsts)
    stretches = np.empty(len(firsts), np.int64)
    stretches[in_chain_order] = np.cumsum(counts[in_chain_order] == 1)
    apart = np.linalg.norm(atoms.positions[rows] - atoms.positions[rows[firsts[residues]]], axis=1)
    for stretch in np.unique(stretches[residues[apart > _OTHER_CONFORMER]]):
        members = np.flatnonzero((stretches[residues] == stretch) & (counts[residues] > 1))
        altlocs = atoms.altlocs[rows[members]].astype(np.uint8)
        # Rounded, so that a tie is one, and goes to the earlier letter throughout.
        preferences[members] = np.bincount(altlocs, preferences[members]).round(3)[altlocs]
        preferences[members] -= 1e-6 * altlocs
    return preferences


def _belongs_to_chain(atoms: AtomArrays, rows: _Indices, is_amino: _Mask) -> _Mask:
    """Which C-alpha atoms belong to the polymer, in a file that states no entities.

    The atoms are cut into runs at chain breaks. A run belongs if it has a core residue: an amino
    acid in an ATOM record, one between such residues, or a modified one before the chain's end.
    """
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
    certain = np.flatnonzero(is_core & (is_bonded | ~atoms.outside_polymer[rows]))
    before_end = np.arange(len(rows)) <= (certain[-1] if len(certain) else len(rows))
    is_core &= before_end
    is_modified = np.array([not _is_standard(name.decode()) for name in atoms.residue_names[rows]])
    is_inner = before_end & np.logical_or.accumulate(is_core)
    is_core |= is_amino & (is_inner | (is_modified & (before_end | atoms.in_polymer[rows])))
    return np.asarray(np.bincount(runs, is_core)[runs] > 0)


def _insert_displaced(atoms: AtomArrays, chain: _Indices, displaced: _Indices) -> _Indices:
    """Put back modified residues that were written after their chain, by number and bond length."""
    for row in displaced[np.lexsort((-atoms.occupancies[displaced], atoms.numbers[displaced]))]:
        offsets = atoms.numbers[row] - atoms.numbers[chain]
        for index in np.flatnonzero(abs(offsets) == 1) if offsets.all() else ():
            distance = np.linalg.norm(atoms.positions[row] - atoms.positions[chain[index]])
            if _SAME_SITE < distance <= MAX_LINK:
                chain = np.insert(chain, index + (offsets[index] == 1), row)
                break
    return chain


def _is_standard(name: str) -> bool:
    """Whether this is one of the twenty amino acids, which also occur free, as ligands."""
    return len(name) == 3 and name in _STANDARD_RESIDUES.split()
