"""From the outcomes of a batch to the columns of the pair tables, in the authors' residue numbers.

Columns are plain arrays and lists, so that one pair can be put into words without loading polars.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.motion.pair_batches import Outcomes
from hingescreen.motion.records import HINGE, KINDS, VERDICTS, Records
from hingescreen.motion.residue_flexibility import Flexibility
from hingescreen.sequence.batch import Chains
from hingescreen.structures.ranges import Numbering

_SUPPORTING_FRAGMENT = 20
"""In residues: twice the length of the changes that Nigham and Hsu note."""
_SUPPORT_REACH = 2


class Coded(NamedTuple):
    """A column of few distinct values: row i holds ``values[codes[i]]``."""

    values: Sequence[Any]
    codes: NDArray[np.integer[Any]]

    def tolist(self) -> list[Any]:
        return [self.values[code] for code in self.codes.tolist()]


Column: TypeAlias = NDArray[Any] | list[str] | Coded
Columns: TypeAlias = dict[str, Column]
"""A table's columns by name. ``pair`` is the index in the batch, and NaN stands for no value."""


class Rows:
    """The rows of a batch's tables. Without a ``flexibility``, the columns of f are left out."""

    def __init__(self, chains: Chains, out: Outcomes, flexibility: Flexibility | None) -> None:
        self._chains, self._out, self._flexibility = chains, out, flexibility
        self._numbering = Numbering(chains.numbers, chains.insertion_codes, chains.offsets)

    def table(self, name: str) -> Columns:
        columns: Columns = getattr(self, f"_{name}")()
        return columns

    def _pairs(self) -> Columns:
        pairs, domains = self._out.pairs, self._out.domains
        by_angle = np.lexsort((domains["angle"], _owners(pairs["n_domains"])))
        hinged = pairs["verdict"] == HINGE
        largest = domains[by_angle[np.cumsum(pairs["n_domains"])[hinged] - 1]]
        rotations = {name: np.full(len(pairs), np.nan) for name in ("angle", "angle_error")}
        for name, column in rotations.items():
            column[hinged] = largest[name]
        return {
            "pair": np.arange(len(pairs)),
            "verdict": Coded(VERDICTS, pairs["verdict"]),
            "k": pairs["n_hinges"],
            **{name: pairs[name] for name in ("score", "n_domains", "rmsd", "noise", "scale")},
            **rotations,
            **{f"rmsdh_{k}": values for k, values in enumerate(self._out.rmsdh.T, 1)},
        }

    def _hinges(self) -> Columns:
        hinges, residues, labels = self._out.hinges, self._out.residues, self._numbering.labels
        pair = _owners(self._out.pairs["n_hinges"])
        first = self._out.pairs["first_residue"][pair]
        at, earliest, latest = (first + hinges[name] for name in ("cut", "earliest", "latest"))
        return {
            "pair": pair,
            "kind": Coded(KINDS, hinges["kind"]),
            "cut": hinges["cut"],
            "strength": hinges["strength"],
            **{f"residue_{side}": labels(residues[f"row_{side}"][at]) for side in "ab"},
            **{f"position_{side}": self._positions(residues[f"row_{side}"][at]) for side in "ab"},
            "earliest_a": labels(residues["row_a"][earliest]),
            "latest_a": labels(residues["row_a"][latest]),
            "in_gap": _over_spans(np.logical_or, residues["after_gap"], earliest, latest + 1),
            **self._support(pair),
        }

    def _support(self, pair: Integers) -> Columns:
        """The least f around each hinge."""
        if self._flexibility is None:
            return {}
        hinges, own = self._out.hinges, self._out.pairs[pair]
        starts = own["first_residue"] + np.maximum(hinges["earliest"] - _SUPPORT_REACH, 0)
        ends = own["first_residue"] + np.minimum(
            hinges["latest"] + _SUPPORT_REACH, own["n_residues"]
        )
        f = _over_spans(np.minimum, self._flexibility.f, starts, ends)
        limit = self._flexibility.atoms[pair] * np.minimum(own["n_residues"], _SUPPORTING_FRAGMENT)
        return {"f": f, "f_supports": f <= limit}

    def _domains(self) -> Columns:
        pairs, domains, residues = self._out.pairs, self._out.domains, self._out.residues
        pair, earlier = _owners(pairs["n_domains"]), _starts(pairs["n_domains"])
        rigid = np.flatnonzero(residues["domain"])
        members = (np.repeat(earlier, pairs["n_residues"]) + residues["domain"])[rigid]
        columns: Columns = {
            "pair": pair,
            "domain": np.arange(len(domains)) - earlier[pair] + 1,
            **self._ranges(residues[rigid], members),
            "n_residues": domains["size"],
            **{name: domains[name] for name in ("rmsd", "angle", "angle_error", "shift", "slides")},
        }
        for p, x in enumerate("xyz"):
            columns |= {f"{v}_{x}": domains[v][:, p] for v in ("axis", "point", "translation")}
            columns |= {f"rotation_{p + 1}{q + 1}": domains["rotation"][:, p, q] for q in range(3)}
        return columns

    def _residues(self) -> Columns:
        pair = _owners(self._out.pairs["n_residues"])
        moving = np.flatnonzero(self._out.pairs["n_domains"][pair])
        residues, chains = self._out.residues[moving], self._chains
        keys = (chains.numbers.astype(np.int64) << 8) + chains.insertion_codes
        _, examples, label_codes = np.unique(keys, return_index=True, return_inverse=True)
        labels = self._numbering.labels(examples)
        most = int(residues["domain"].max(initial=1))
        return {
            "pair": pair[moving],
            **{
                f"residue_{side}": Coded(labels, label_codes[residues[f"row_{side}"]])
                for side in "ab"
            },
            "domain": Coded([None, *range(1, most + 1)], residues["domain"]),
            "deviation": residues["deviation"].round(2),
            **({} if self._flexibility is None else {"f": self._flexibility.f[moving]}),
        }

    def _fragments(self) -> Columns:
        fragments = self._out.fragments
        starts = self._out.pairs["first_residue"][fragments["pair"]] + fragments["start"]
        texts = {f"residues_{side}": np.empty(len(fragments), object) for side in "ab"}
        # One fit at a time, to bound the memory.
        for k in range(fragments["k"].max(initial=-1) + 1):
            own = np.flatnonzero(fragments["k"] == k)
            sizes = fragments["size"][own]
            members = _owners(sizes)
            places = np.arange(len(members)) + (starts[own] - _starts(sizes))[members]
            for name, ranges in self._ranges(self._out.residues[places], members).items():
                texts[name][own] = ranges
        return {
            **{name: fragments[name] for name in ("pair", "k", "start", "rmsd")},
            "n_residues": fragments["size"],
            **{name: column.tolist() for name, column in texts.items()},
        }

    def _ranges(self, residues: Records, sets: Integers) -> dict[str, list[str]]:
        ranges = self._numbering.ranges
        return {f"residues_{side}": ranges(residues[f"row_{side}"], sets) for side in "ab"}

    def _positions(self, rows: Integers) -> Integers:
        """Each row's index within its chain."""
        offsets = self._chains.offsets
        return rows - offsets[np.searchsorted(offsets, rows, side="right") - 1]


def _owners(counts: Integers) -> Integers:
    """The owner of each item, where owner i has the next ``counts[i]`` items."""
    return np.repeat(np.arange(len(counts)), counts)


def _starts(counts: Integers) -> Integers:
    return np.cumsum(counts) - counts


def _over_spans(
    operation: np.ufunc, values: NDArray[Any], starts: Integers, ends: Integers
) -> NDArray[Any]:
    """``operation`` over each ``values[start:end]``."""
    padded = np.concatenate([values, np.zeros(1, values.dtype)])
    return operation.reduceat(padded, np.stack([starts, ends], axis=1).ravel())[::2]
