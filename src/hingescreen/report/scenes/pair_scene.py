"""The scene of two chains, and how the domains and hinges of the tables are put on its columns.

The tables give residues by the author's numbers, whereas a scene works with column indices.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.inputs.references import residue_mask
from hingescreen.report.comparison import PAIR_VERDICTS, Comparison
from hingescreen.report.scenes.scene import (
    FIXED_DOMAIN,
    MIN_TO_SUPERPOSE,
    MOVING_LOOP,
    NO_DOMAIN,
    Conformation,
    DrawnDomain,
    DrawnHinge,
    PlacedChain,
    Scene,
)
from hingescreen.stages.single_pair import Match
from hingescreen.structures.chain import Chain

TableRows = Sequence[Mapping[str, Any]]

_RESIDUE_NUMBER = re.compile(r"-?\d+")


class PairRows(NamedTuple):
    """A pair's row of ``pairs``, and its rows of ``domains`` and ``hinges``."""

    pair: Mapping[str, Any]
    domains: TableRows
    hinges: TableRows


def pair_scene(a: Chain, b: Chain, match: Match, rows: PairRows) -> Scene:
    """Chain ``b`` on the residues of chain ``a``, with the domains and hinges of ``rows``."""
    if len(match) < MIN_TO_SUPERPOSE:
        raise InputError(
            "Too few residues correspond to superpose the chains, so nothing is drawn."
        )
    first = PlacedChain.as_reference(a)
    second = PlacedChain(b.chain_id, b, match.index_a, match.index_b)
    calls, verdict = DomainCalls(first, rows.domains, rows.hinges, "_a"), rows.pair["verdict"]
    return Scene(
        f"{a.name} / {b.name}",
        verdict,
        PAIR_VERDICTS[verdict],
        calls.column_domains(len(a), match.index_a),
        [Conformation(a.name, [first]), Conformation(b.name, [second])],
        calls.drawn_domains([a.name, b.name]),
        calls.drawn_hinges(),
        title=a.protein_name or a.title,
        details={"rmsdh": rmsdh_curve(rows.pair)},
    )


def comparison_scene(comparison: Comparison) -> Scene:
    """The scene of a pair that was just compared, with all that ``compare`` says of it."""
    rows = PairRows(comparison.pair, comparison.rows("domains"), comparison.rows("hinges"))
    scene = pair_scene(*comparison.chains, comparison.match, rows)
    scene.details["measures"] = comparison.measures()
    scene.notes += comparison.notes()
    scene.notes += [
        f"A database screen would drop this pair: {reason}" for reason in comparison.why_dropped()
    ]
    if residues := comparison.rows("residues"):
        flexibility = np.zeros(len(scene.column_domains), int)
        flexibility[comparison.match.index_a] = [row["f"] or 0 for row in residues]
        scene.details["f"] = flexibility.tolist()
    return scene


def rmsdh_curve(pair: Mapping[str, Any]) -> dict[str, Any]:
    """A pair's RMSDh(k) from k = 0, which is its RMSD, with the number of hinges called."""
    values = [value for name, value in pair.items() if name.startswith("rmsd")]
    curve = [round(value, 2) for value in values if value is not None]
    return {"pair": f"{pair['chain_a']} / {pair['chain_b']}", "curve": curve, "k": pair["k"]}


def columns_in(ranges: str | None, numbered_by: PlacedChain, n_columns: int) -> Flags:
    """Which columns hold the residues of a chain that lie in ranges such as ``1..29,68..117``."""
    selected = np.zeros(n_columns, bool)
    if not ranges:
        return selected
    try:
        in_ranges = residue_mask(ranges, numbered_by.chain)
    except InputError:
        # Release e861d78 wrote ranges that run backwards where the numbering does: skip just those.
        in_ranges = np.zeros(len(numbered_by.chain), bool)
        for span in ranges.split(","):
            with suppress(InputError):
                in_ranges |= residue_mask(span, numbered_by.chain)
    selected[numbered_by.columns] = in_ranges[numbered_by.rows]
    return selected


class DomainCalls(NamedTuple):
    """The domains and hinges of a pair or a protein, and the chain that numbers their residues."""

    numbered_by: PlacedChain
    domains: TableRows
    hinges: TableRows
    suffix: str = ""
    """How the names of the columns with residues end: ``_a`` or ``_b`` in a pair's tables."""

    def column_domains(self, n_columns: int, compared: Integers) -> Integers:
        """The domain of each column. The calls were made on the columns ``compared``.

        With a single domain, the compared residues outside it are the loops or ends that move.
        """
        if not self.domains:
            return np.full(n_columns, FIXED_DOMAIN)
        domains = np.full(n_columns, NO_DOMAIN)
        if len(self.domains) == 1:
            domains[compared] = MOVING_LOOP
        for row in self.domains:
            ranges = row[f"residues{self.suffix}"]
            domains[columns_in(ranges, self.numbered_by, n_columns)] = row["domain"]
        return domains

    def drawn_domains(self, between: Sequence[str]) -> list[DrawnDomain]:
        """The domains of a pair, whose conformations have the names ``between`` in the scene."""
        return [
            DrawnDomain.of(row, row["domain"], row[f"residues{self.suffix}"], between)
            for row in self.domains
        ]

    def drawn_hinges(self) -> list[DrawnHinge]:
        placed, hinges = self.numbered_by, []
        numbers = placed.chain.numbers[placed.rows]
        for row in self.hinges:
            position = row.get(f"position{self.suffix}") or 0
            column, *ends = (
                self._column_of(row.get(name + self.suffix), numbers, position)
                for name in ("residue", "earliest", "latest")
            )
            if column is not None:
                span = [column, *(end for end in ends if end is not None)]
                facts = row["kind"], bool(row["in_gap"]), row.get("support"), row.get("n_observed")
                hinges.append(DrawnHinge(column, min(span), max(span), *facts))
        return hinges

    def _column_of(self, residue: str | None, numbers: Any, position: int) -> int | None:
        """If a residue number occurs twice in the chain, the one nearest ``position`` is meant."""
        if not residue or not (number := _RESIDUE_NUMBER.match(residue)):
            return None
        _, chain, columns, rows, _ = self.numbered_by
        found = [
            (abs(rows[index] - position), int(columns[index]))
            for index in (numbers == int(number[0])).nonzero()[0].tolist()
            if chain.residue(rows[index]) == residue
        ]
        return min(found)[1] if found else None
