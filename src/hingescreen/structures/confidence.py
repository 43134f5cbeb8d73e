"""Whether a file's B-factors are a predictor's confidence, pLDDT.

AlphaFold 2 and its relatives write no header, so the values must often speak for themselves.
pLDDT is highest in the core and crowds under its ceiling of 100, and most predictors give a residue
one value. B-factors are lowest in the core, and have a long tail upwards.
"""

import re
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.formats.parsed_block import Header, ParsedBlock
from hingescreen.structures.polymer import AtomArrays
from hingescreen.structures.sources import FIRST_ATOMS

Predicted = bool | Literal["auto"]
"""The setting ``predicted``."""

_PREDICTORS = re.compile(
    r"(?i)\b(alphafold|esmfold|colabfold|openfold|omegafold|rosettafold|boltz|chai|protenix)"
    r"(?![a-z]).*\bpredict"
)
_NO_EXPERIMENT = re.compile("THEORETICAL|PREDICT|COMPUT|MODEL+ING|IN SILICO")
_CONTACT = 12.0  # Å between C-alpha atoms.
_PROBES = 500
_CONFIDENT = 70  # The default of `min_plddt`.


class Reading(Enum):
    """What B-factors are taken for, with a note where a user should know."""

    B_FACTORS = 1, False, None
    STATED = 2, True, None
    RECOGNISED = 3, True, "The B-factors look like pLDDT, and were taken for it. See `predicted`."
    EITHER = (
        4,
        False,
        "The B-factors could be pLDDT, but were not taken for it. "
        "If they are, set `predicted` to true.",
    )
    EXPERIMENT = 5, False, "The file states an experiment, so `predicted` does not apply to it."

    def __init__(self, _: int, is_plddt: bool, note: str | None) -> None:
        self.is_plddt, self.note = is_plddt, note


class _Looks(NamedTuple):
    burial: float
    """The correlation of the values with the number of a residue's contacts."""
    skew: float
    low: float
    upper_quartile: float
    high: float
    one_a_residue: bool


def judge(
    parsed: ParsedBlock, atoms: AtomArrays, alphas: NDArray[np.intp], setting: Predicted
) -> Reading:
    """Decide for a whole file. ``alphas`` are the rows of its first model's C-alpha atoms."""
    header = parsed.header
    if setting is False or not len(alphas):
        return Reading.B_FACTORS
    if header.states_plddt:
        return Reading.STATED
    if _states_experiment(header):
        return Reading.EXPERIMENT if setting is True else Reading.B_FACTORS
    values = atoms.b_factors[alphas]
    high = values.max()
    if not high > 0:
        return Reading.B_FACTORS
    if setting is True or _PREDICTORS.search(header.title or ""):
        return Reading.STATED
    if high > 100 or not 0 <= values.min() < high or len(alphas) < 20:
        return Reading.B_FACTORS
    hints_at_crystal = header.has_pdb_id or _has_crystal_traits(parsed, atoms, alphas)
    # These two rule out most crystals before the dearer look.
    if hints_at_crystal and 1 < values.sum() / len(values) < 55:
        return Reading.B_FACTORS
    one_a_residue = _has_one_value_a_residue(atoms)
    if 1 < high < _CONFIDENT and not one_a_residue:
        return Reading.B_FACTORS

    looks = _look_at(atoms, alphas, one_a_residue)
    if _is_plddt(looks):
        return Reading.EITHER if hints_at_crystal else Reading.RECOGNISED
    could_be = looks.burial > -0.2  # Nearly every crystal is under this.
    return Reading.EITHER if could_be and not hints_at_crystal else Reading.B_FACTORS


def as_percent(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """ESMFold and others write pLDDT from 0 to 1."""
    return values * 100 if np.nanmax(values, initial=0) <= 1 else values


def best_plddt(b_factors: NDArray[np.float32], table: NDArray[np.float32]) -> NDArray[np.float32]:
    """A chain's B-factors if they agree with its ModelCIF table, and else the table's values.

    AlphaFold 3 gives each atom its own value, a few points from its residue's in the table.
    """
    own, table = as_percent(b_factors), as_percent(table)
    known = ~np.isnan(table)
    if not known.any() or (np.ptp(own) > 0 and abs(own - table)[known].mean() < 5):
        return own
    return np.where(known, table, np.float32(0))


def _states_experiment(header: Header) -> bool:
    return not _NO_EXPERIMENT.search(header.method) if header.method else bool(header.resolution)


def _has_crystal_traits(parsed: ParsedBlock, atoms: AtomArrays, alphas: NDArray[np.intp]) -> bool:
    structure = parsed.structure
    has_symmetry = structure.cell.is_crystal() and structure.spacegroup_hm not in ("", "P 1")
    return has_symmetry or bool(atoms.altlocs[alphas].any())


def _has_one_value_a_residue(atoms: AtomArrays) -> bool:
    first = np.flatnonzero(atoms.b_factors[:FIRST_ATOMS])  # Added hydrogens have none.
    same_residue = np.diff(atoms.residue_keys(first)) == 0
    agree = np.diff(atoms.b_factors[first])[same_residue] == 0
    return len(agree) > 10 and bool(agree.all())


def _look_at(atoms: AtomArrays, alphas: NDArray[np.intp], one_a_residue: bool) -> _Looks:
    values = as_percent(atoms.b_factors[alphas]).astype(float)
    trace = np.nan_to_num(atoms.positions[alphas]).clip(-1e6, 1e6)
    step = len(alphas) // _PROBES + 1
    squares = np.einsum("ij,ij->i", trace, trace)
    contacts = np.concatenate(
        [
            ((probes**2).sum(axis=1)[:, None] + squares - 2 * probes @ trace.T < _CONTACT**2).sum(1)
            for probes in np.array_split(trace[::step], len(alphas) // 5000 + 1)
        ]
    )
    varies = np.ptp(contacts) > 0 and np.ptp(values[::step]) > 0
    burial = np.corrcoef(contacts, values[::step])[0, 1] if varies else 0
    skew = (((values - values.mean()) / values.std()) ** 3).mean()
    ranked = np.sort(values)
    return _Looks(burial, skew, ranked[0], ranked[len(ranked) * 3 // 4], ranked[-1], one_a_residue)


def _is_plddt(looks: _Looks) -> bool:
    """Any of four patterns, each of which B-factors hardly ever show. See validation.reading."""
    burial, skew, low, upper_quartile, high, one_a_residue = looks
    under_ceiling = (upper_quartile >= 88 and skew < -0.3 and burial > -0.3) or (
        upper_quartile >= 75 and skew < -0.5 and burial > 0
    )
    high_in_core = burial > 0.3 and (high >= 75 or one_a_residue)
    by_residue = one_a_residue and burial > 0.05 and high >= _CONFIDENT and high - low >= 25
    all_confident = one_a_residue and burial > -0.2 and low >= _CONFIDENT and upper_quartile >= 88
    return under_ceiling or high_in_core or by_residue or all_confident
