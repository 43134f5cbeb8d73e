"""``hingescreen compare``: the result for two chains, as table rows, as JSON and as text."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hingescreen.geometry.arrays import Floats
from hingescreen.geometry.superposition import superpose
from hingescreen.inputs.chain_loading import find_pair
from hingescreen.inputs.selection import why_left_out
from hingescreen.settings import Settings
from hingescreen.stages.pair_checks import Prefilter
from hingescreen.stages.single_pair import ComparedPair, Match
from hingescreen.structures.chain import Chain
from hingescreen.tables.columns import DECIMALS, PAIR_TABLES, UNROUNDED, declared, schema
from hingescreen.versions import RESULTS_VERSION

if TYPE_CHECKING:
    import polars as pl

Row = dict[str, Any]

PAIR_VERDICTS = {
    "hinge": "domains move",
    "local": "only loops or ends move",
    "rigid": "no part moves on its own",
    "complex": "a few rigid domains do not explain the difference",
    "dissimilar": "the local structure differs",
    "unmatched": "too few residues correspond",
}
"""What each verdict means, in the words that are shown beside it."""


@dataclass(frozen=True)
class Comparison:
    """Two chains, the files that they were read from, and what comparing them gave."""

    chains: tuple[Chain, Chain]
    paths: tuple[Path, Path]
    settings: Settings
    compared: ComparedPair

    @classmethod
    def of(cls, a: str, b: str, settings: Settings) -> Comparison:
        """Compare two chains that the user named, by file or by id."""
        (first, path_a), (second, path_b) = find_pair(a, b, settings)
        return cls.of_chains((first, second), (path_a, path_b), settings)

    @classmethod
    def of_chains(
        cls, chains: tuple[Chain, Chain], paths: tuple[Path, Path], settings: Settings
    ) -> Comparison:
        return cls(chains, paths, settings, ComparedPair(*chains, settings))

    @property
    def match(self) -> Match:
        return self.compared.match

    @cached_property
    def pair(self) -> Row:
        """The row of ``pairs``."""
        return self._names | self._rows("pairs", flexibility=False)[0]

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every pair table, as a screen would write it."""
        import polars as pl

        return {
            name: pl.DataFrame(
                [self._names | row for row in self.rows(name)],
                schema(name, self.settings["max_hinges"]),
            )
            for name in PAIR_TABLES
        }

    def rows(self, table: str) -> list[Row]:
        """A table's rows, without the columns that name the pair."""
        return self._rows(table, flexibility=table in ("hinges", "residues"))

    def superposition(self) -> tuple[Floats, Floats]:
        """The rotation and translation that superpose b on a: by the fixed domain, if any."""
        if not (domains := self.rows("domains")):
            return superpose(self.match.a, self.match.b)[:2]
        rotation = [[domains[0][f"rotation_{i}{j}"] for j in "123"] for i in "123"]
        return np.array(rotation), np.array([domains[0][f"translation_{x}"] for x in "xyz"])

    def why_dropped(self) -> list[str]:
        """The reasons for which a database screen with these settings would drop this pair."""
        pair, settings = self.pair, self.settings
        reasons = [
            f"{chain.name}: {problem[1]}"
            for chain in self.chains
            if (problem := why_left_out(chain, settings, exempt=False))
        ]
        minima = {"n_matched": ("`min_matched`", settings["min_matched"])}
        if settings["match"] != "shape":
            minima |= {
                key: (f"`min_{key}`", settings[f"min_{key}"]) for key in ("identity", "coverage")
            }
            minima["ss"] = "the prefilter's threshold", Prefilter.of(settings).ss_threshold
        elif pair["p_value"] > settings["max_p_value"]:
            reasons.append(f"p_value is {pair['p_value']:.1g}, over `max_p_value`.")
        minima["rmsd"] = "`rigid_rmsd`", settings["rigid_rmsd"]
        for column, (name, limit) in minima.items():
            if None not in (pair[column], limit) and pair[column] < limit:
                reasons.append(f"{column} is {pair[column]:.3g}, under {name}, {limit:g}.")
        return reasons

    def notes(self) -> list[str]:
        """What was repaired or set aside when the chains were read."""
        notes = [f"{chain.name}: {note}" for chain in self.chains for note in chain.notes]
        if scale := self.pair["scale"]:
            a, b = (chain.name for chain in self.chains)
            notes.append(
                f"{b}: It has {scale:.3f} times the scale of {a}, as from a wrong pixel size. "
                "That was taken out before the call, but not of the RMSD."
            )
        return notes

    def measures(self) -> str:
        """One line on how alike the chains are."""
        k = max(self.pair["k"] or 0, 1)
        formats = {
            "n_matched": "{} residues matched",
            "identity": "{:.0%} identical",
            "rmsd": "RMSD {:.2f} Å",
            f"rmsdh_{k}": f"RMSDh({k}) {{:.2f}} Å",
            "ss": "local-structure similarity (SS) {:.2f}",
            "tm_rigid": "TM-score {:.2f} rigid",
            "tm_flexible": "{:.2f} flexible",
            "p_value": "p {:.1g}",
        }
        values = ((text, self.pair[column]) for column, text in formats.items())
        return ", ".join(text.format(value) for text, value in values if value is not None)

    def as_json(self) -> str:
        pair = {name: value for name, value in self.pair.items() if name != "pair"}
        tables = {name: self.rows(name) for name in ("hinges", "domains", "fragments")}
        content = {
            "format_version": RESULTS_VERSION,
            **pair,
            **tables,
            "dropped": self.why_dropped(),
            "notes": self.notes(),
        }
        return json.dumps(content, indent=1)

    def as_text(self) -> str:
        pair, verdict = self.pair, self.pair["verdict"]
        lines = [
            f"{pair['chain_a']} / {pair['chain_b']}: {verdict} ({PAIR_VERDICTS[verdict]})",
            self.measures(),
            *map(_domain_line, self.rows("domains")),
            *map(_hinge_line, self._rows("hinges", flexibility=False)),
            *(f"Note on {note}" for note in self.notes()),
            *(f"A database screen would drop this pair: {why}" for why in self.why_dropped()),
        ]
        return "\n".join(lines)

    @property
    def _names(self) -> Row:
        return {"pair": 1, "chain_a": self.chains[0].name, "chain_b": self.chains[1].name}

    def _rows(self, table: str, *, flexibility: bool) -> list[Row]:
        columns = [c for c in declared(table, self.settings["max_hinges"]) if c not in self._names]
        return [
            {name: _as_written(name, row.get(name)) for name in columns}
            for row in self.compared.rows(table, flexibility=flexibility)
        ]


def _as_written(column: str, value: object) -> object:
    """A value as a screen would write it: rounded, with None for NaN and no negative zero."""
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    return value if column == UNROUNDED else round(value, DECIMALS) + 0.0


def _domain_line(domain: Row) -> str:
    places = 0 if domain["angle_error"] >= 0.95 else 1  # No more digits than the error allows.
    rotation = f"rotates {domain['angle']:.{places}f}° ± {domain['angle_error']:.{places}f}°"
    if domain["domain"] == 1:
        motion = "fixed"
    elif domain["slides"]:
        motion = f"translates {domain['shift']:.1f} Å, {rotation}"
    else:
        motion = f"{rotation}, shifts {domain['shift']:z.1f} Å"
    where = f"RMSD {domain['rmsd']:.2f} Å, residues {domain['residues_a']}"
    return f"  domain {domain['domain']}: {motion}, {where}"


def _hinge_line(hinge: Row) -> str:
    line = f"  {hinge['kind']} hinge at {hinge['residue_a']}"
    if hinge["residue_a"] != hinge["residue_b"]:
        line += f" ({hinge['residue_b']} in the second)"
    if hinge["earliest_a"] != hinge["latest_a"]:
        line += f", plausible from {hinge['earliest_a']} to {hinge['latest_a']}"
    return f"{line}, at unobserved residues" if hinge["in_gap"] else line
