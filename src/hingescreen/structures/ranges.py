"""Sets of residues written as ranges of the author's numbers, such as ``1..29,68..117``.

A range goes by number, not by place in the chain: ``inputs.references.residue_mask`` reads it as
every residue from its first to its last, in the order of their numbers and then of the file. So a
range ends wherever the chain leaves that order, and each text holds just its own residues.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hingescreen.structures.chain import Chain

Rows = NDArray[np.integer[Any]]

_CODES = [chr(code).strip() for code in range(256)]


def format_ranges(chain: Chain, indices: ArrayLike) -> str:
    """The residues at ``indices`` of a chain, in any order, as ranges. Empty for none."""
    rows = np.unique(np.asarray(indices, np.int64))
    codes = np.frombuffer(chain.insertion_codes.encode(), np.uint8)
    numbering = Numbering(chain.numbers, codes, np.array([0, len(chain)]))
    return "".join(numbering.ranges(rows, np.zeros_like(rows)))


class Numbering:
    """The author's numbers of chains laid end to end, chain i from row ``offsets[i]``."""

    def __init__(self, numbers: Rows, insertion_codes: NDArray[np.uint8], offsets: Rows) -> None:
        self._numbers, self._codes = numbers, insertion_codes
        keys = np.repeat(np.arange(len(offsets) - 1) << 33, np.diff(offsets)) + numbers
        self._order = np.argsort(keys, kind="stable")
        self._ranks = np.empty_like(self._order)
        self._ranks[self._order] = np.arange(len(keys))
        self._keys = keys[self._order]
        self._carries_on = np.diff(self._ranks, prepend=-1) == 1

    def labels(self, rows: Rows) -> list[str]:
        """Each row's number and insertion code, such as ``82C``."""
        pairs = zip(self._numbers[rows].tolist(), self._codes[rows].tolist(), strict=True)
        return [f"{number}{_CODES[code]}" for number, code in pairs]

    def ranges(self, rows: Rows, sets: Rows) -> list[str]:
        """A text for each distinct value of ``sets``, in ascending order, that holds its ``rows``.

        A set lies within one chain, and has no row twice.
        """
        sets, first, last = self._merged(sets, rows, rows)
        # Runs that were apart in the input can be neighbours, as in a circular permutant.
        order = np.lexsort((first, sets))
        sets, first, last = self._merged(sets[order], first[order], last[order])
        ends = zip(self._ends(first, opening=True), self._ends(last, opening=False), strict=True)
        spans = [f"{opening}..{closing}" for opening, closing in ends]
        edges = [*np.unique(sets, return_index=True)[1].tolist(), len(spans)]
        return [",".join(spans[edges[i] : edges[i + 1]]) for i in range(len(edges) - 1)]

    def _merged(self, sets: Rows, first: Rows, last: Rows) -> tuple[Rows, Rows, Rows]:
        """Join each run to the one before, where both the chain and its numbering carry on."""
        apart = np.ones(len(sets) + 1, bool)
        apart[1:-1] = (sets[1:] != sets[:-1]) | (first[1:] != last[:-1] + 1)
        apart[1:-1] |= ~self._carries_on[first[1:]]
        edges = np.flatnonzero(apart)
        return sets[edges[:-1]], first[edges[:-1]], last[edges[1:] - 1]

    def _ends(self, rows: Rows, *, opening: bool) -> list[str]:
        """Labels for the ends of ranges. Where a label would say too much, ``82#1`` stands for it.

        That is the first residue numbered 82: a plain ``82`` would take in ``82A`` as well.
        """
        labels, ranks = self.labels(rows), self._ranks[rows]
        starts = np.searchsorted(self._keys, self._keys[ranks])
        stops = np.searchsorted(self._keys, self._keys[ranks], side="right")
        doubtful = (ranks != (starts if opening else stops - 1)) | (self._codes[rows] != ord(" "))
        for i in np.flatnonzero(doubtful).tolist():
            namesakes = self._codes[self._order[starts[i] : stops[i]]].tobytes().upper()
            code = self._codes[rows[i]].tobytes()
            if not (code.isalpha() and namesakes.count(code.upper()) == 1):
                labels[i] = f"{self._numbers[rows[i]]}#{ranks[i] - starts[i] + 1}"
        return labels
