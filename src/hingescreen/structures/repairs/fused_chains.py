"""Finding where one molecule ends and the next begins, when a file gives both one chain id.

Simulation and docking tools often write a dimer as one chain that is numbered straight through. Its
interface would then pass for a hinge. The sign is a link that no bond can span, after which the
sequence starts again. A gap has only the first, and a tandem repeat only the second.
"""

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.chain import kmer_set
from hingescreen.structures.repairs import bond_lengths, periodic

SEPARATED = "Several molecules had one chain id, and were read as chains of their own."

_LONGEST_BOND = 5.0
"""In Å: the longest step in the snapshot that is plainly meant as a bond."""
_K = 8
_FRAYED = 30
"""Copies of a protein may begin this many residues apart, since their ends differ in order."""
_SHARED = 0.6
_DISTINCT = 0.8
"""Copies share that much of their k-mers. With fewer distinct ones than this, it is a repeat."""


def molecule_starts(
    sequence: str,
    trace: NDArray[np.floating],
    numbers: NDArray[np.int32],
    cell: periodic.Cell | None,
) -> list[int]:
    """The index of the first residue of each molecule after the first."""
    with np.errstate(invalid="ignore", over="ignore"):
        lengths = bond_lengths.lengths(trace)
    links = np.flatnonzero(lengths > _LONGEST_BOND)
    if not len(links):
        return []
    limits = _LONGEST_BOND + bond_lengths.SPAN * (
        numbers[links + 1].astype(int) - numbers[links] - 1
    )
    is_impossible = lengths[links] > limits
    if cell is not None and periodic.is_periodic(cell):
        steps = (trace[links + 1] - trace[links]).clip(-1e6, 1e6)
        is_impossible &= (
            np.linalg.norm(steps + periodic.lattice_shifts(steps, cell), axis=1) > limits
        )
    starts = [0]
    for start in (links[is_impossible] + 1).tolist():
        if _starts_again(sequence[starts[-1] : start], sequence[start:]):
            starts.append(start)
    return starts[1:]


def _starts_again(before: str, after: str) -> bool:
    length = min(len(before), len(after))
    heads = [kmer_set(sequence[: _FRAYED + _K], _K) for sequence in (before, after)]
    if length < 2 * _K or heads[0].isdisjoint(heads[1]):
        return False
    known = kmer_set(before, _K)
    n_shared = len(known & kmer_set(after[: length + _FRAYED], _K))
    return len(known) >= _DISTINCT * (len(before) - _K) and n_shared >= _SHARED * (len(before) - _K)
