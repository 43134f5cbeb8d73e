"""One protein chain, as read from a file or from the store.

Names of chains, in characters that any table can hold.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK

NO_LABEL_NUMBER = -1


@dataclass(frozen=True, eq=False)
class Chain:
    """The observed residues of one chain in one model, in file order.

    ``load_chain`` and ``load_store`` give chains. Every array has a row for each residue, and
    ``len(chain)`` counts them. A chain is not changed: ``select`` and ``confident`` give new ones.

    Attributes:
        name, entry, chain_id, model: Which chain it is, as in ``1l2y_A@3``. Models and frames are
            counted from 1.
        sequence, coordinates: A letter for each residue, and its C-alpha position in Å, (n, 3).
        numbers, insertion_codes: The author's numbering. ``residue(index)`` spells both.
        b_factors, predicted: In Å², or pLDDT from 0 to 100 if the chain is ``predicted``.
        title, method, resolution, protein_name, uniprot, ligands: What the entry says of it. They
            are None or empty where it says nothing.
        notes: A sentence for each thing that reading did to it.

    >>> import hingescreen
    >>> chain = hingescreen.load_chain("example/adk_open.pdb.gz")
    >>> chain.name, chain.sequence[:5], chain.coordinates.shape
    ('adk_open_A', 'MRIIL', (214, 3))
    >>> chain.select(chain.numbers > 200).residue(0)
    '201'
    """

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
    protein_name: str | None = None
    """The entry's description of the molecule."""
    uniprot: tuple[str, ...] = ()
    """The UniProt accessions that the entry states, in its order. A fusion has several."""
    ligands: tuple[str, ...] = ()
    """Sorted component ids of the ligands and ions within 7 Å of a C-alpha atom, without water."""
    notes: tuple[str, ...] = ()
    """A sentence for each thing that reading did to the chain, such as setting an atom aside."""

    def __len__(self) -> int:
        return len(self.sequence)

    def residue(self, index: int) -> str:
        """The author's number and insertion code of a residue, such as ``82C``."""
        return f"{self.numbers[index]}{self.insertion_codes[index].strip()}"

    @property
    def marked_sequence(self) -> str:
        """The sequence, in lower case for each residue that follows a break."""
        letters = np.frombuffer(self.sequence.encode(), np.uint8).copy()
        bonds = np.diff(self.coordinates, axis=0)
        letters[1:][np.einsum("ij,ij->i", bonds, bonds) > MAX_LINK**2] |= 32
        return letters.tobytes().decode()

    def select(self, keep: NDArray[np.bool_]) -> "Chain":
        """The chain with only some of its residues."""
        if keep.all():
            return self
        return replace(
            self,
            sequence="".join(compress(self.sequence, keep)),
            coordinates=self.coordinates[keep],
            numbers=self.numbers[keep],
            insertion_codes="".join(compress(self.insertion_codes, keep)),
            label_numbers=self.label_numbers[keep],
            b_factors=self.b_factors[keep],
            backbone=None if self.backbone is None else self.backbone[keep],
        )

    def confident(self, min_plddt: float) -> "Chain":
        """A predicted model without its doubtful residues, or an experimental chain as it is."""
        return self.select(self.b_factors >= min_plddt) if self.predicted else self


# Tabs and line ends would break tables, and lone surrogates stand for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def printable(text: str) -> str:
    """``text`` in one Unicode form, with an underscore for each character that cannot be shown."""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("_", text))


def chain_name(entry: str, chain_id: str | None, model: int = 1) -> str:
    """``ENTRY_CHAIN``, without repeating a chain that the entry ends in, and ``@MODEL`` after 1."""
    name = entry if chain_id is None or entry.endswith(f"_{chain_id}") else f"{entry}_{chain_id}"
    return name if model == 1 else f"{name}@{model}"
