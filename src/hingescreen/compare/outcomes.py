"""The arrays in which the comparison kernel leaves its findings, and how it fills them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.motion.records import DOMAIN_RECORD, HINGE_RECORD, PairMotion, Records
from hingescreen.geometry.motion.screws import deviation
from hingescreen.geometry.rmsdh.segments import segment_cost

_SUPPORT_REACH = 2


class Fits(NamedTuple):
    """The exact fits. A "row" is a residue's place in the batch's ``Chains``."""

    rmsdh: Floats
    """For k from 1, a row a pair. NaN where the programme did not run."""
    fragments: Integers
    """Pair, k, start, length, and the first and last row in a, then in b."""
    fragment_rmsds: Floats
    used: Integers


class Outcomes(NamedTuple):
    """Room for the most that a batch can give. ``counts`` says how much is in use."""

    fits: Fits
    scores: Floats
    noise: Floats
    hinges: Records
    hinge_keys: Integers
    """Pair, its first column in ``residue_keys``, least f, atoms a residue, in a gap, n."""
    domains: Records
    domain_keys: Integers
    """Pair, domain from 1."""
    residue_keys: NDArray[np.int32]
    """A column a residue: pair, row in a, row in b, domain or 0, f."""
    deviations: NDArray[np.float32]
    counts: Integers
    """Of hinges, domains and residues."""


def empty_outcomes(n_pairs: int, lengths: Integers, k: int) -> Outcomes:
    """Room for ``n_pairs``, of which some with these lengths passed the prefilter."""
    parts, residues = len(lengths) * (k + 1), int(lengths.sum())
    fragments = parts * (k + 2) // 2
    fits = Fits(
        np.full((n_pairs, k), np.nan),
        np.empty((fragments, 8), np.int64),
        np.empty(fragments),
        np.zeros(1, np.int64),
    )
    return Outcomes(
        fits,
        np.full(n_pairs, np.nan),
        np.full(n_pairs, np.nan),
        np.empty(parts, HINGE_RECORD),
        np.empty((parts, 6), np.int64),
        np.empty(parts, DOMAIN_RECORD),
        np.empty((parts, 2), np.int64),
        np.empty((5, residues), np.int32),
        np.empty(residues, np.float32),
        np.zeros(3, np.int64),
    )


@kernel
def keep_fits(
    fits: Fits,
    pair: int,
    prefix: Floats,
    n: int,
    costs: Floats,
    cuts: Integers,
    rows_a: Integers,
    rows_b: Integers,
    with_fragments: bool,
) -> None:
    for k in range(1, fits.rmsdh.shape[1] + 1):
        fits.rmsdh[pair, k - 1] = math.sqrt(costs[min(k, len(costs) - 1)] / n)
    for k in range(len(costs) if with_fragments else 0):
        for fragment in range(k + 1):
            start = cuts[k, fragment - 1] if fragment else 0
            end, row = cuts[k, fragment] if fragment < k else n, fits.used[0]
            place = (pair, k, start, end - start)
            _set_row(fits.fragments, row, 0, place)
            _set_row(
                fits.fragments,
                row,
                4,
                (rows_a[start], rows_a[end - 1], rows_b[start], rows_b[end - 1]),
            )
            fits.fragment_rmsds[row] = math.sqrt(segment_cost(prefix, start, end) / (end - start))
            fits.used[0] += 1


@kernel
def keep_motion(
    out: Outcomes, pair: int, account: PairMotion, f: Integers, atoms: int, gaps: NDArray[np.bool_]
) -> None:
    first_residue = out.counts[2]
    for hinge in account.hinges:
        row, least, in_gap = out.counts[0], len(f) * atoms + 1, False
        earliest, latest = hinge["earliest"], hinge["latest"]
        for i in range(max(earliest - _SUPPORT_REACH, 0), min(latest + _SUPPORT_REACH, len(f))):
            least = min(least, f[i])
            in_gap |= earliest <= i <= latest and gaps[i]
        _set_row(out.hinge_keys, row, 0, (pair, first_residue, least, atoms))
        out.hinge_keys[row, 4], out.hinge_keys[row, 5] = in_gap, len(f)
        out.hinges[row] = hinge
        out.counts[0] += 1
    for number, domain in enumerate(account.domains):
        row = out.counts[1]
        out.domain_keys[row, 0], out.domain_keys[row, 1] = pair, number + 1
        out.domains[row] = domain
        out.counts[1] += 1


@kernel
def keep_residues(
    out: Outcomes,
    pair: int,
    account: PairMotion,
    f: Integers,
    a: Coordinates,
    b: Coordinates,
    rows_a: Integers,
    rows_b: Integers,
) -> None:
    fixed, keys, first = account.domains[0], out.residue_keys, out.counts[2]
    for i in range(len(a)):
        domain = 0 if account.loose[i] else account.labels[i] + 1
        for column, value in enumerate((pair, rows_a[i], rows_b[i], domain, f[i])):
            keys[column, first + i] = value
        x, y, z = deviation(a, b, i, fixed)
        out.deviations[first + i] = math.sqrt(x * x + y * y + z * z)
    out.counts[2] += len(a)


@inline
def _set_row(table: Integers, row: int, first: int, values: tuple[int, int, int, int]) -> None:
    for column in range(len(values)):
        table[row, first + column] = values[column]
