"""Whether a file's B-factors are a predictor's confidence, pLDDT.

AlphaFold 2 and its relatives write no header, so the values must often speak for themselves.
pLDDT is highest in the core and crowds under its ceiling of 100, and most predictors give a residue
one value. B-factors are lowest in the core, and have a long tail upwards.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.chain import Chain
from hingescreen.structures.formats.parsed_block import N_LEADING_ATOMS, Header, ParsedBlock
from hingescreen.structures.polymer import AtomArrays

Predicted = bool | Literal["auto"]
"""The setting ``predicted``."""

_PREDICTORS = re.compile(
    r"(?i)\b(alphafold|esmfold|colabfold|openfold|omegafold|rosettafold|boltz|chai|protenix)"
    r"(?![a-z]).*\bpredict"
)
_NO_EXPERIMENT = re.compile("THEORETICAL|PREDICT|COMPUT|MODEL+ING|IN SILICO")
JUDGED_TOGETHER = "The B-factors were taken for pLDDT, like those of other models of this protein."
_SIBLING_CORRELATION = 0.3  # A judgement. Values that looked like pLDDT need only not oppose.
_CONTACT = 12.0  # Å between C-alpha atoms.
_PROBES = 500
_CONFIDENT = 70  # The default of `min_plddt`.


class BFactorMeaning(Enum):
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


class _Statistics(NamedTuple):
    burial: float
    """The correlation of the values with the number of a residue's contacts."""
    skew: float
    low: float
    upper_quartile: float
    high: float
    one_per_residue: bool


def judge_b_factors(
    parsed: ParsedBlock, atoms: AtomArrays, alphas: NDArray[np.intp], setting: Predicted
) -> BFactorMeaning:
    """Decide for a whole file. ``alphas`` are the rows of its first model's C-alpha atoms."""
    header = parsed.header
    if setting is False or not len(alphas):
        return BFactorMeaning.B_FACTORS
    if header.states_plddt:
        return BFactorMeaning.STATED
    if _states_experiment(header):
        return BFactorMeaning.EXPERIMENT if setting is True else BFactorMeaning.B_FACTORS
    values = atoms.b_factors[alphas]
    high = values.max()
    if not high > 0:
        return BFactorMeaning.B_FACTORS
    if setting is True or _PREDICTORS.search(header.title or ""):
        return BFactorMeaning.STATED
    if high > 100 or not 0 <= values.min() < high or len(alphas) < 20:
        return BFactorMeaning.B_FACTORS
    hints_at_crystal = header.has_pdb_id or _has_crystal_traits(parsed, atoms, alphas)
    # These two rule out most crystals before the costlier statistics.
    if hints_at_crystal and 1 < values.sum() / len(values) < 55:
        return BFactorMeaning.B_FACTORS
    one_per_residue = _has_one_value_per_residue(atoms)
    if 1 < high < _CONFIDENT and not one_per_residue:
        return BFactorMeaning.B_FACTORS

    statistics = _statistics(atoms, alphas, one_per_residue)
    if _is_plddt(statistics):
        return BFactorMeaning.EITHER if hints_at_crystal else BFactorMeaning.RECOGNISED
    could_be = one_per_residue or statistics.burial > -0.2  # Nearly every crystal is under this.
    return BFactorMeaning.EITHER if could_be and not hints_at_crystal else BFactorMeaning.B_FACTORS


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


def _has_one_value_per_residue(atoms: AtomArrays) -> bool:
    first = np.flatnonzero(atoms.b_factors[:N_LEADING_ATOMS])  # Added hydrogens have none.
    same_residue = np.diff(atoms.residue_keys(first)) == 0
    agree = np.diff(atoms.b_factors[first])[same_residue] == 0
    return len(agree) > 10 and bool(agree.all())


def _statistics(atoms: AtomArrays, alphas: NDArray[np.intp], one_per_residue: bool) -> _Statistics:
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
    return _Statistics(
        burial, skew, ranked[0], ranked[len(ranked) * 3 // 4], ranked[-1], one_per_residue
    )


def _is_plddt(statistics: _Statistics) -> bool:
    """Any of four patterns, each of which B-factors hardly ever show. See validation.reading."""
    burial, skew, low, upper_quartile, high, one_per_residue = statistics
    under_ceiling = (upper_quartile >= 88 and skew < -0.3 and burial > -0.3) or (
        upper_quartile >= 75 and skew < -0.5 and burial > 0
    )
    high_in_core = burial > 0.3 and (high >= 75 or one_per_residue)
    by_residue = one_per_residue and burial > 0.05 and high >= _CONFIDENT and high - low >= 25
    all_confident = one_per_residue and burial > -0.2 and low >= _CONFIDENT and upper_quartile >= 88
    return under_ceiling or high_in_core or by_residue or all_confident


def may_be_plddt(chain: Chain) -> bool:
    """Whether a chain's own file leaves it open if its B-factors are pLDDT."""
    if JUDGED_TOGETHER in chain.notes:
        return True
    is_stated = chain.method or chain.resolution or chain.revision_date or chain.space_group
    if chain.predicted or is_stated:
        return False
    return bool(0 <= chain.b_factors.min() < chain.b_factors.max() <= 100)


def judged_with(chain: Chain, others: Iterable[Chain]) -> Chain:
    """A chain that ``may_be_plddt``, as a prediction if one of ``others`` is its sibling.

    Poor models of a disordered protein lack the pattern by which better ones are recognised. Judged
    alone, they would keep the very residues that the better ones lose. A sibling is a prediction of
    the same sequence whose values rise and fall with this chain's, where B-factors run against
    them.
    """
    either = BFactorMeaning.EITHER.note
    was_suspected = either in chain.notes or JUDGED_TOGETHER in chain.notes
    notes = tuple(note for note in chain.notes if note not in (either, JUDGED_TOGETHER))
    for other in others:
        is_prediction = other.predicted and JUDGED_TOGETHER not in other.notes
        if is_prediction and other.sequence == chain.sequence and np.ptp(other.b_factors) > 0:
            correlation = np.corrcoef(chain.b_factors, other.b_factors)[0, 1]
            if correlation > (-_SIBLING_CORRELATION if was_suspected else _SIBLING_CORRELATION):
                plddt = as_percent(chain.b_factors)
                return replace(
                    chain, predicted=True, b_factors=plddt, notes=(*notes, JUDGED_TOGETHER)
                )
    return (
        replace(chain, predicted=False, notes=(*notes, str(either))) if chain.predicted else chain
    )
