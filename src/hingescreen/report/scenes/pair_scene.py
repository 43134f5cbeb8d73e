"""The scene of two chains.

Putting the domains and hinges of the tables, which go by residue numbers, on columns.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Integers
from hingescreen.inputs.references import residue_mask
from hingescreen.report.comparison import MEANINGS, Comparison
from hingescreen.report.scenes.scene import (
    FEWEST_TO_FIT,
    FIXED,
    MOVING_LOOP,
    NO_DOMAIN,
    Conformation,
    Domain,
    Hinge,
    Part,
    Scene,
    whole,
)
from hingescreen.stages.single_pair import Match
from hingescreen.structures.chain import Chain

Rows = Sequence[Mapping[str, Any]]


class PairRows(NamedTuple):
    """A pair's row of ``pairs``, and its rows of ``domains`` and ``hinges``."""

    pair: Mapping[str, Any]
    domains: Rows
    hinges: Rows


def pair_scene(a: Chain, b: Chain, match: Match, rows: PairRows) -> Scene:
    if len(match) < FEWEST_TO_FIT:
        raise InputError(
            "Too few residues correspond to superpose the chains, so nothing is drawn."
        )
    first, second = whole(a), Part(b.chain_id, b, match.index_a, match.index_b)
    calls, verdict = Calls(first, rows.domains, rows.hinges, "_a"), rows.pair["verdict"]
    return Scene(
        f"{a.name} / {b.name}",
        verdict,
        MEANINGS[verdict],
        calls.labels(len(a), match.index_a),
        [Conformation(a.name, [first]), Conformation(b.name, [second])],
        calls.as_domains(),
        calls.as_hinges(),
        title=a.protein_name or a.title,
        details={"fits": fits_of(rows.pair)},
    )


def compared_scene(comparison: Comparison) -> Scene:
    """The scene of a pair that was just compared, with all that ``compare`` says of it."""
    rows = PairRows(comparison.pair, comparison.rows("domains"), comparison.rows("hinges"))
    scene = pair_scene(*comparison.chains, comparison.match, rows)
    scene.details["facts"] = comparison.as_text().splitlines()[1]
    scene.notes += comparison.notes()
    scene.notes += [
        f"A database screen would drop this pair: {x}" for x in comparison.why_dropped()
    ]
    if residues := comparison.rows("residues"):
        f = np.zeros(len(scene.labels), int)
        f[comparison.match.index_a] = [row["f"] or 0 for row in residues]
        scene.details["f"] = f.tolist()
    return scene


def fits_of(pair: Mapping[str, Any]) -> dict[str, Any]:
    """RMSD and each RMSDh(k) that was found, with the number of hinges that were called."""
    values = [value for name, value in pair.items() if name.startswith("rmsd")]
    curve = [round(value, 2) for value in values if value is not None]
    return {"pair": f"{pair['chain_a']} / {pair['chain_b']}", "curve": curve, "k": pair["k"]}


class Calls(NamedTuple):
    """Rows of a pair's tables or of a protein's, and the chain that numbers their residues."""

    numbered_by: Part
    domains: Rows
    hinges: Rows
    suffix: str = ""
    """Of the columns that give residues: ``_a`` or ``_b`` for a pair."""

    def labels(self, n_columns: int, compared: Integers) -> Integers:
        """The domain of each column. ``compared`` has the columns that the calls were made on."""
        if not self.domains:
            return np.full(n_columns, FIXED)
        part, labels = self.numbered_by, np.full(n_columns, NO_DOMAIN)
        if len(self.domains) == 1:
            labels[compared] = MOVING_LOOP
        for row in self.domains:
            # The first release wrote ranges that run backwards, where the numbering does.
            for span in filter(None, (row[f"residues{self.suffix}"] or "").split(",")):
                with suppress(InputError):
                    labels[part.columns[residue_mask(span, part.chain)[part.rows]]] = row["domain"]
        return labels

    def as_domains(self) -> list[Domain]:
        return [
            Domain.of(row, row["domain"], row[f"residues{self.suffix}"]) for row in self.domains
        ]

    def as_hinges(self) -> list[Hinge]:
        hinges = []
        for row in self.hinges:
            near = row.get(f"position{self.suffix}") or 0
            if (column := self._column(row[f"residue{self.suffix}"], near)) is None:
                continue
            ends = [
                self._column(row.get(end + self.suffix), near) for end in ("earliest", "latest")
            ]
            span = [column, *(end for end in ends if end is not None)]
            counts = row.get("support"), row.get("n_observed")
            hinges.append(
                Hinge(column, min(span), max(span), row["kind"], bool(row["in_gap"]), *counts)
            )
        return hinges

    def _column(self, residue: str | None, near: int) -> int | None:
        """A number can occur twice in a chain, and then the one nearest row ``near`` is meant."""
        part = self.numbered_by
        order = np.argsort(abs(part.rows - near), kind="stable") if residue else ()
        found = (at for at in order if part.chain.residue(part.rows[at]) == residue)
        return next((int(part.columns[at]) for at in found), None)
