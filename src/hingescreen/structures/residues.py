"""What residue names mean."""

from functools import lru_cache

import gemmi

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
