"""One protein chain, as read from a file or from the store."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NO_LABEL_NUMBER = -1


@dataclass(frozen=True, eq=False)
class Chain:
    """The observed residues of one chain in one model, in file order."""

    name: str
    """``ENTRY_CHAIN``, with ``@MODEL`` added for every model after the first."""
    entry: str
    chain_id: str
    """The author's chain id. Blank ids are given letters."""
    label_chain_id: str | None
    entity: str | None
    model: int
    """Position of the model in its file, from 1."""
    n_models: int
    title: str | None
    method: str | None
    """The experimental method, in upper case."""
    resolution: float | None
    predicted: bool
    """Whether this is a predicted model, whose ``b_factors`` hold pLDDT from 0 to 100."""
    revision_date: str | None
    sequence: str
    """One upper-case letter a residue: the parent's for a modified one, X if unknown."""
    coordinates: NDArray[np.float32]
    """C-alpha positions in Å, shape (n, 3)."""
    numbers: NDArray[np.int32]
    """The author's residue numbers."""
    insertion_codes: str
    """One ASCII character a residue, a space for none."""
    label_numbers: NDArray[np.int32]
    """mmCIF ``label_seq_id``, or ``NO_LABEL_NUMBER``."""
    b_factors: NDArray[np.float32]
    backbone: NDArray[np.float32] | None = None
    """N and C positions, shape (n, 2, 3), NaN where absent. Only read on request."""

    def __len__(self) -> int:
        return len(self.sequence)

    def residue(self, index: int) -> str:
        """The author's number and insertion code of a residue, such as ``82C``."""
        return f"{self.numbers[index]}{self.insertion_codes[index].strip()}"
