"""Coordinates in another unit than Å, which shows in the distance from one residue to the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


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
