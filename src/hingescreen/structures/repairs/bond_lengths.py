"""What C-alpha distances are possible along a chain, and what they show of a file's unit."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SPAN = 3.8
"""In Å: what each residue adds to a fully stretched chain."""

SHORTEST, LONGEST = 2.0, 8.0
"""In Å: between these, neighbours count as linked. Poor models stretch a bond so far."""


def lengths(points: NDArray[np.floating]) -> NDArray[np.floating]:
    """From each point to the next, along the last axis but one."""
    steps = points[..., 1:, :] - points[..., :-1, :]
    return np.asarray(np.sqrt(np.einsum("...j,...j->...", steps, steps)))


def sequence_positions(numbers: NDArray[np.int32]) -> NDArray[np.int64]:
    """Each residue's position in its sequence, counting the residues that the numbering skips."""
    steps = np.diff(numbers.astype(np.int64))
    # Where numbers repeat or fall, a file's order may not be the chain's: that counts as a gap.
    return np.concatenate([[0], np.cumsum(np.where(steps > 0, steps, np.maximum(-steps, 2)))])


def max_distance(n_bonds: Any) -> Any:
    """The greatest distance in Å between residues that are this many positions apart."""
    return SPAN * (n_bonds - 1) + LONGEST


class Unit(NamedTuple):
    name: str
    angstroms: float
    tolerance: float = 0.9
    """In Å: how far from a bond's length most steps may be. A power of ten allows much noise."""

    @property
    def note(self) -> str:
        return f"The coordinates are in {self.name}, and were converted to Å."


# A converter that takes Å for nm gives tenths of an Å.
UNITS = (
    Unit("nm", 10),
    Unit("tenths of an Å", 0.1),
    Unit("pm", 0.01),
    Unit("Bohr radii", 0.52918, 0.3),
)

_TRANS_PEPTIDE = 3.8
_TOLERANCE = 0.3  # Å. Simulations at room temperature stay within it, and GRO's rounding too.
_SAMPLE = 400


def find_unit(trace: NDArray[np.float64]) -> Unit | None:
    """The unit that gives most neighbours among C-alpha atoms a bond's length. None for Å."""
    steps = trace[1:] - trace[:-1]
    steps = steps[:: len(steps) // _SAMPLE + 1]
    lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))

    def n_bonds(angstroms: float, tolerance: float) -> int:
        return int(np.count_nonzero(abs(lengths * angstroms - _TRANS_PEPTIDE) < tolerance))

    if len(lengths) < 4 or 10 * n_bonds(1, _TOLERANCE) > len(lengths):
        return None
    # Atoms that share a placeholder position say nothing.
    enough = max(4, 0.7 * np.count_nonzero(lengths > 0))
    return next((unit for unit in UNITS if n_bonds(unit.angstroms, unit.tolerance) >= enough), None)
