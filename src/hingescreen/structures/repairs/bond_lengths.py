"""How far apart two residues of a chain can be.

Coordinates in another unit than Å, which shows in the distance from one residue to the next.
"""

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


def places(numbers: NDArray[np.int32]) -> NDArray[np.int64]:
    """Each residue's place in its chain, with room for the residues that the numbering skips."""
    steps = np.diff(numbers.astype(np.int64))
    # Where numbers repeat or fall, a file's order may not be the chain's: that counts as a gap.
    return np.concatenate([[0], np.cumsum(np.where(steps > 0, steps, np.maximum(-steps, 2)))])


def reach(n_bonds: Any) -> Any:
    """The greatest distance between residues that are so many places apart."""
    return SPAN * (n_bonds - 1) + LONGEST


class Unit(NamedTuple):
    name: str
    angstroms: float

    @property
    def note(self) -> str:
        return f"The coordinates are in {self.name}, and were converted to Å."


# A converter that takes Å for nm gives tenths of an Å.
UNITS = (Unit("nm", 10), Unit("tenths of an Å", 0.1), Unit("pm", 0.01), Unit("Bohr radii", 0.52918))

_TRANS_PEPTIDE = 3.8
_TOLERANCE = 0.3  # Å. Simulations at room temperature stay within it, and GRO's rounding too.
_SAMPLE = 400


def find_unit(trace: NDArray[np.float64]) -> Unit | None:
    """The unit that gives most neighbours among C-alpha atoms a bond's length. None for Å."""
    steps = trace[1:] - trace[:-1]
    steps = steps[:: len(steps) // _SAMPLE + 1]
    lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))

    def n_bonds(angstroms: float) -> int:
        return int(np.count_nonzero(abs(lengths * angstroms - _TRANS_PEPTIDE) < _TOLERANCE))

    if len(lengths) < 4 or 10 * n_bonds(1) > len(lengths):
        return None
    # Atoms that are parked in one place say nothing.
    enough = max(4, 0.7 * np.count_nonzero(lengths > 0))
    return next((unit for unit in UNITS if n_bonds(unit.angstroms) >= enough), None)
