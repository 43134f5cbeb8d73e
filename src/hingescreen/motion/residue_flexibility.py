"""Nigham and Hsu's flexibility f, for the residues of a batch's pairs that move."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.flexibility import cost_limits, shortest_flexible
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.geometry.superposition import SQUARES
from hingescreen.jit.compiler import kernel
from hingescreen.motion.pair_batches import Outcomes
from hingescreen.motion.records import Criteria, Records
from hingescreen.sequence.batch import Chains

_BACKBONE_ATOMS = 3


class Flexibility(NamedTuple):
    f: NDArray[np.int32]
    """For each of ``Outcomes.residues``."""
    atoms: Integers
    """For each pair: 3 where f counts backbone atoms, and else 1."""


class _Limits(NamedTuple):
    """``cost_limits`` end to end. Those for n residues start at ``starts[n]``."""

    starts: Integers
    values: Floats


def flexibility_of(chains: Chains, out: Outcomes, criteria: Criteria) -> Flexibility:
    """By the backbone if that is asked for and the pair has all of it, and else by C-alpha."""
    found = Flexibility(np.zeros(len(out.residues), np.int32), np.zeros(len(out.pairs), np.int64))
    wanted = (_BACKBONE_ATOMS, 1) if criteria.backbone and len(chains.backbone) else (1,)
    for atoms in wanted:
        numbers = np.flatnonzero((out.pairs["n_domains"] > 0) & (found.atoms == 0))
        limits = _limits(out.pairs["n_residues"][numbers], atoms, criteria)
        _measure(chains, out, numbers, atoms, limits, found)
    return found


def _limits(lengths: Integers, atoms: int, criteria: Criteria) -> _Limits:
    starts, parts, size = np.zeros(lengths.max(initial=0) + 1, np.int64), [np.empty(0)], 0
    for n in np.unique(lengths).tolist():
        parts.append(cost_limits(n, atoms, criteria.sigma, criteria.gamma)[0])
        starts[n], size = size, size + len(parts[-1])
    return _Limits(starts, np.concatenate(parts))


@kernel
def _measure(
    chains: Chains,
    out: Outcomes,
    numbers: Integers,
    atoms: int,
    limits: _Limits,
    found: Flexibility,
) -> None:
    for number in numbers:
        first, n = out.pairs[number]["first_residue"], out.pairs[number]["n_residues"]
        prefix = prefix_moments(*_atoms(chains, out.residues[first : first + n], atoms))
        if math.isnan(prefix[SQUARES, atoms * n]):
            continue
        f = shortest_flexible(prefix, n, atoms, limits.values[limits.starts[n] :].reshape(1, -1))
        found.atoms[number] = atoms
        for i in range(n):
            found.f[first + i] = f[i]


@kernel
def _atoms(chains: Chains, residues: Records, atoms: int) -> tuple[Coordinates, Coordinates]:
    """The positions in a and in b: of C-alpha, or of N, C-alpha and C."""
    points = np.empty((2, atoms * len(residues), 3))
    for i in range(len(residues)):
        for side in range(2):
            row = residues[i]["row_b"] if side else residues[i]["row_a"]
            for axis in range(3):
                points[side, atoms * i + atoms // 2, axis] = chains.coordinates[row, axis]
                if atoms == _BACKBONE_ATOMS:
                    points[side, atoms * i, axis] = chains.backbone[row, 0, axis]
                    points[side, atoms * i + 2, axis] = chains.backbone[row, 1, axis]
    return points[0], points[1]
