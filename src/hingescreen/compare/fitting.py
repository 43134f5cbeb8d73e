"""Exact fits and hinge calls for a batch of pairs, with no Python between one pair and the next."""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.compare.criteria import Criteria
from hingescreen.compare.outcomes import (
    Outcomes,
    empty_outcomes,
    keep_fits,
    keep_motion,
    keep_residues,
)
from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.flexible_fragments import cost_limits, shortest_flexible
from hingescreen.geometry.motion import records
from hingescreen.geometry.motion.calls import describe_motion
from hingescreen.geometry.motion.records import Rules
from hingescreen.geometry.rmsdh.programme import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments, segment_cost
from hingescreen.prefilter.checks import Checks
from hingescreen.sequence.batch import Alignments, Chains, matched_rows, take_points


def fit_pairs(
    chains: Chains,
    a: Integers,
    b: Integers,
    alignments: Alignments,
    checks: Checks,
    criteria: Criteria,
) -> Outcomes:
    """Fit chain ``a[i]`` to chain ``b[i]`` where the pair has survived, and complete ``checks``."""
    verdicts = checks.verdicts
    survivors = np.flatnonzero(verdicts == records.RIGID)
    atoms = 3 if criteria.backbone and len(chains.backbone) else 1
    limits = _limits(checks.n_matched[survivors], atoms, criteria)
    outcomes = empty_outcomes(len(a), checks.n_matched[survivors], criteria.rules.max_hinges)
    _fit(
        chains,
        a,
        b,
        alignments,
        survivors,
        criteria.rules,
        criteria.listed,
        limits,
        checks,
        outcomes,
    )
    return outcomes


class _Limits(NamedTuple):
    """``cost_limits`` for each length in a batch: for C-alpha in row 0, and the backbone in 1."""

    starts: Integers
    values: Floats


def _limits(lengths: Integers, atoms: int, criteria: Criteria) -> _Limits:
    starts, parts, size = np.full((2, lengths.max(initial=0) + 1), -1), [np.empty(0)], 0
    for row, count in enumerate(sorted({1, atoms})):
        for n in np.unique(lengths).tolist():
            parts.append(cost_limits(n, count, criteria.sigma, criteria.gamma)[0])
            starts[row, n], size = size, size + len(parts[-1])
    return _Limits(starts, np.concatenate(parts)[np.newaxis])


@kernel
def _fit(
    chains: Chains,
    a: Integers,
    b: Integers,
    alignments: Alignments,
    survivors: Integers,
    rules: Rules,
    listed: bool,
    limits: _Limits,
    checks: Checks,
    out: Outcomes,
) -> None:
    for pair in survivors:
        blocks = alignments.blocks[alignments.offsets[pair] : alignments.offsets[pair + 1]]
        rows_a, rows_b, gaps = matched_rows(
            blocks, chains.offsets[a[pair]], chains.offsets[b[pair]]
        )
        first, second = (
            take_points(chains.coordinates, rows_a),
            take_points(chains.coordinates, rows_b),
        )
        n, prefix = len(first), prefix_moments(first, second)
        checks.rmsd[pair] = math.sqrt(segment_cost(prefix, 0, n) / n)
        if checks.rmsd[pair] < rules.rigid_rmsd and not listed:
            continue
        costs, cuts, _ = best_cuts(prefix, n, min(rules.max_hinges, n - 1), True)
        account = describe_motion(first, second, prefix, costs, cuts, rules)
        checks.verdicts[pair] = account.verdict
        keep_fits(out.fits, pair, prefix, n, costs, cuts, rows_a, rows_b, listed)
        out.scores[pair], out.noise[pair] = account.score, account.noise
        if account.verdict == records.HINGE or account.verdict == records.LOCAL:
            f, atoms = _flexibility(chains, rows_a, rows_b, prefix, limits)
            keep_motion(out, pair, account, f, atoms, gaps)
            keep_residues(out, pair, account, f, first, second, rows_a, rows_b)


@kernel
def _flexibility(
    chains: Chains, rows_a: Integers, rows_b: Integers, prefix: Floats, limits: _Limits
) -> tuple[Integers, int]:
    n, atoms = len(rows_a), 1
    if limits.starts[1, n] >= 0:
        whole = prefix_moments(_backbone(chains, rows_a), _backbone(chains, rows_b))
        if not math.isnan(whole[-2, 3 * n]):
            prefix, atoms = whole, 3
    own = limits.values[0, limits.starts[atoms // 3, n] :]
    return shortest_flexible(prefix, n, atoms, own.reshape(1, -1)), atoms


@kernel
def _backbone(chains: Chains, rows: Integers) -> Coordinates:
    points = np.empty((3 * len(rows), 3))
    for i, row in enumerate(rows):
        for axis in range(3):
            points[3 * i, axis] = chains.backbone[row, 0, axis]
            points[3 * i + 1, axis] = chains.coordinates[row, axis]
            points[3 * i + 2, axis] = chains.backbone[row, 1, axis]
    return points
