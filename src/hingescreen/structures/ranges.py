"""Writing sets of residues as ranges of the author's numbers, such as ``1..29,68..117``.

A range means every residue whose number lies between its ends, wherever it is in the chain, and
residues of equal number count in file order. That is how ``inputs.references.residue_mask`` reads
it back. So a range must end wherever the numbering stops ascending, as it does at a fusion partner
numbered from 1001, or it would include residues that are not in the set.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hingescreen.structures.chain import Chain

_Integers = NDArray[np.integer[Any]]

_INSERTION_CODES = [chr(code).strip() for code in range(256)]


def format_ranges(chain: Chain, indices: ArrayLike) -> str:
    """The residues at ``indices`` of a chain, in any order, as ranges. Empty for none."""
    rows = np.unique(np.asarray(indices, np.int64))
    return "".join(Numbering.of(chain).ranges(rows, np.zeros_like(rows)))


class ColumnNumbering:
    """Names the columns of an alignment by the residues that one chain has there.

    ``residues`` gives that chain's index in each column, or a negative value where it has none.
    """

    def __init__(self, numbering: "Numbering", residues: _Integers) -> None:
        self.numbering, self.residues = numbering, residues
        self._columns = np.flatnonzero(residues >= 0)

    def positions(self, columns: list[int]) -> _Integers:
        """The chain's residue in each column, or else its next one."""
        return self.residues[
            self._columns.take(np.searchsorted(self._columns, columns), mode="clip")
        ]

    def ranges(self, selected: NDArray[np.bool_]) -> str:
        """Some columns as ranges. Where the chain lacks them, their neighbours are named."""
        rows = self.residues[selected]
        if (rows < 0).any():
            after = np.searchsorted(self._columns, np.flatnonzero(selected)[rows < 0])
            flanks = self._columns.take(np.concatenate([after - 1, after]), mode="clip")
            rows = np.union1d(rows[rows >= 0], self.residues[flanks])
        return self.numbering.ranges_of_one(np.sort(rows))

    def span(self, start: int, end: int) -> str:
        """The columns from ``start`` up to ``end``: one range, across any unobserved residues."""
        columns = np.arange(len(self.residues))
        ranges = self.ranges((start <= columns) & (columns < end))
        ends = ranges.replace(",", "..").split("..")
        numbers = [int(end) for end in ends if end.isdecimal()]
        is_ascending = len(numbers) == len(ends) and numbers == sorted(numbers)
        return f"{ends[0]}..{ends[-1]}" if is_ascending else ranges


class Numbering:
    """The residue numbers of concatenated chains. Chain i starts at row ``offsets[i]``."""

    def __init__(
        self, numbers: _Integers, insertion_codes: NDArray[np.uint8], offsets: _Integers
    ) -> None:
        self._numbers, self._codes = numbers, insertion_codes
        # One sort key for chain and number. A residue's rank is its position in that order.
        keys = np.repeat(np.arange(len(offsets) - 1) << 33, np.diff(offsets)) + numbers
        self._order = np.argsort(keys, kind="stable")
        self._ranks = np.empty_like(self._order)
        self._ranks[self._order] = np.arange(len(keys))
        self._keys = keys[self._order]
        self._follows_in_numbering = np.diff(self._ranks, prepend=-1) == 1

    @classmethod
    def of(cls, chain: Chain) -> "Numbering":
        codes = np.frombuffer(chain.insertion_codes.encode(), np.uint8)
        return cls(chain.numbers, codes, np.array([0, len(chain)]))

    def labels(self, rows: _Integers) -> list[str]:
        """Each row's number and insertion code, such as ``82C``."""
        pairs = zip(self._numbers[rows].tolist(), self._codes[rows].tolist(), strict=True)
        return [f"{number}{_INSERTION_CODES[code]}" for number, code in pairs]

    def ranges(self, rows: _Integers, sets: _Integers) -> list[str]:
        """The ranges of many sets of residues at once: ``rows[i]`` belongs to set ``sets[i]``.

        Returns one text for each distinct value of ``sets``, in ascending order. A set must lie
        within one chain, and must not hold a row twice.
        """
        sets, first, last = self._merge_runs(sets, rows, rows)
        # Runs that were apart in the input can be neighbours, as in a circular permutant.
        order = np.lexsort((first, sets))
        sets, first, last = self._merge_runs(sets[order], first[order], last[order])
        ends = zip(
            self._end_labels(first, is_start=True),
            self._end_labels(last, is_start=False),
            strict=True,
        )
        spans = [f"{start}..{end}" for start, end in ends]
        edges = [*np.unique(sets, return_index=True)[1].tolist(), len(spans)]
        return [",".join(spans[edges[i] : edges[i + 1]]) for i in range(len(edges) - 1)]

    def ranges_of_one(self, rows: _Integers) -> str:
        """The same for one set of ascending rows, and faster where the numbers simply rise."""
        if not len(rows) or not self._is_plain:
            return "".join(self.ranges(rows, np.zeros_like(rows)))
        numbers, breaks = self._numbers[rows].tolist(), np.flatnonzero(rows[1:] != rows[:-1] + 1)
        ends = pairwise([-1, *breaks.tolist(), len(rows) - 1])
        return ",".join(f"{numbers[before + 1]}..{numbers[last]}" for before, last in ends)

    @cached_property
    def _is_plain(self) -> bool:
        return bool((np.diff(self._numbers) > 0).all() and (self._codes == ord(" ")).all())

    def _merge_runs(
        self, sets: _Integers, first: _Integers, last: _Integers
    ) -> tuple[_Integers, _Integers, _Integers]:
        """Join runs of a set that are consecutive both in the chain and in its numbering."""
        starts_run = np.ones(len(sets) + 1, bool)
        starts_run[1:-1] = (sets[1:] != sets[:-1]) | (first[1:] != last[:-1] + 1)
        starts_run[1:-1] |= ~self._follows_in_numbering[first[1:]]
        edges = np.flatnonzero(starts_run)
        return sets[edges[:-1]], first[edges[:-1]], last[edges[1:] - 1]

    def _end_labels(self, rows: _Integers, *, is_start: bool) -> list[str]:
        """Labels for the starts or the ends of ranges.

        A range that ends in a plain ``82`` includes ``82A`` too. Where number and insertion code
        would include too much, the label is ``82#1``: the first of the residues numbered 82.
        """
        labels, ranks = self.labels(rows), self._ranks[rows]
        starts = np.searchsorted(self._keys, self._keys[ranks])
        stops = np.searchsorted(self._keys, self._keys[ranks], side="right")
        needs_suffix = (ranks != (starts if is_start else stops - 1)) | (
            self._codes[rows] != ord(" ")
        )
        for i in np.flatnonzero(needs_suffix).tolist():
            codes_of_number = self._codes[self._order[starts[i] : stops[i]]].tobytes().upper()
            code = self._codes[rows[i]].tobytes()
            if not (code.isalpha() and codes_of_number.count(code.upper()) == 1):
                labels[i] = f"{self._numbers[rows[i]]}#{ranks[i] - starts[i] + 1}"
        return labels
