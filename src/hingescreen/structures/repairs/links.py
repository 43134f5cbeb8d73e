"""How far apart two residues of a chain can be."""

from typing import Any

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
