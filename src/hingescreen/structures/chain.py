"""One protein chain as read from a file or from the store, and how chains are named."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK, squared_lengths

NO_LABEL_NUMBER = -1

# Tabs and line ends would break tables, and lone surrogates stand for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LOWER_CASE_BIT = 32

PolymerKind = Literal["protein", "peptide", "DNA", "RNA"]


class Partner(NamedTuple):
    """Another polymer chain that touches a chain, in the same model of the same entry."""

    chain_id: str
    kind: PolymerKind
    description: str | None
    """The entry's name for the molecule."""


@dataclass(frozen=True, eq=False)
class Chain:
    """The observed residues of one chain in one model, in file order.

    ``load_chain`` and ``load_store`` give chains. Every array has a row for each residue, and
    ``len(chain)`` counts them. A chain is immutable: ``select`` and ``confident`` return new ones.

    Attributes:
        name, entry, chain_id, model: Which chain it is, as in ``1l2y_A@3``. Models and frames are
            counted from 1.
        sequence, coordinates: The one-letter sequence, and the C-alpha positions in Å, (n, 3).
        numbers, insertion_codes: The author's numbering. ``residue(index)`` joins the two.
        b_factors, predicted: In Å², or pLDDT from 0 to 100 if the chain is ``predicted``.
        title, method, resolution, protein_name, uniprot, ligands: What the entry states about the
            chain. They are None or empty where it states nothing.
        partners, space_group, cell: The other polymer chains that touch it, and its crystal.
        notes: A sentence for each repair or omission that was made when it was read.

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
    """One-letter codes in upper case: the parent's for a modified residue, X if unknown."""
    coordinates: NDArray[np.float32]
    """C-alpha positions in Å, shape (n, 3)."""
    numbers: NDArray[np.int32]
    """The author's residue numbers."""
    insertion_codes: str
    """One ASCII character for each residue, with a space for no insertion code."""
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
    """A sentence for each repair or omission made in reading, such as removing an outlier atom."""
    partners: tuple[Partner, ...] = ()
    """The other polymer chains of its model that touch it, in file order. No symmetry mates."""
    space_group: str | None = None
    """The crystal's extended Hermann-Mauguin symbol, such as ``P 21 21 21`` or ``R 3:H``."""
    cell: tuple[float, ...] | None = None
    """The crystal's unit cell: a, b and c in Å, then the three angles in degrees. Else None."""

    def __len__(self) -> int:
        return len(self.sequence)

    def residue(self, index: int) -> str:
        """The author's number and insertion code of a residue, such as ``82C``."""
        return f"{self.numbers[index]}{self.insertion_codes[index].strip()}"

    @property
    def marked_sequence(self) -> str:
        """The sequence, in lower case for each residue that follows a chain break."""
        codes = np.frombuffer(self.sequence.encode(), np.uint8).copy()
        steps = self.coordinates[1:] - self.coordinates[:-1]
        codes[1:][squared_lengths(steps) > MAX_LINK**2] |= _LOWER_CASE_BIT
        return codes.tobytes().decode()

    def select(self, keep: NDArray[np.bool_]) -> "Chain":
        """The chain with only the residues where the mask ``keep`` is true."""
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
        """A predicted model without its residues of lower pLDDT. Other chains are unchanged."""
        return self.select(self.b_factors >= min_plddt) if self.predicted else self


def kmer_set(sequence: str, k: int) -> set[str]:
    """The k-mers of one sequence. ``sequence.kmers`` has the kernels for many sequences."""
    return {sequence[start : start + k] for start in range(len(sequence) - k + 1)}


def printable(text: str) -> str:
    """``text`` in Unicode's form NFC, with an underscore for each unprintable character."""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("_", text))


def chain_name(entry: str, chain_id: str | None, model: int = 1) -> str:
    """``ENTRY_CHAIN``, with ``@MODEL`` for every model after the first.

    An entry whose name already ends in the chain id, such as ``1ldm_A``, does not repeat it.
    """
    name = entry if chain_id is None or entry.endswith(f"_{chain_id}") else f"{entry}_{chain_id}"
    return name if model == 1 else f"{name}@{model}"
