"""One compared pair, and how it is put into words."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from hingescreen.compare.one_pair import Match, compare_chains
from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.geometry.superposition import superpose
from hingescreen.inputs.loading import find_chain
from hingescreen.inputs.selection import why_left_out
from hingescreen.prefilter.checks import Prefilter
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain
from hingescreen.versions import RESULTS_VERSION

MEANINGS = {
    "hinge": "domains move",
    "local": "only loops or ends move",
    "rigid": "no part moves on its own",
    "complex": "no few rigid pieces explain the difference",
    "dissimilar": "the local structure differs",
    "unmatched": "too few residues correspond",
}
_LOCAL_COLUMNS = ("pair", "chain_a", "chain_b")


@dataclass(frozen=True)
class Comparison:
    chains: tuple[Chain, Chain]
    paths: tuple[Path, Path]
    settings: Settings
    match: Match
    tables: dict[str, pl.DataFrame]

    @classmethod
    def of(cls, a: str, b: str, settings: Settings) -> "Comparison":
        """Compare two chains as the user names them."""
        (first, path_a), (second, path_b) = find_chain(a, settings), find_chain(b, settings)
        return cls.of_chains((first, second), (path_a, path_b), settings)

    @classmethod
    def of_chains(
        cls, chains: tuple[Chain, Chain], paths: tuple[Path, Path], settings: Settings
    ) -> "Comparison":
        return cls(chains, paths, settings, *compare_chains(*chains, settings))

    @property
    def pair(self) -> dict[str, Any]:
        return self.tables["pairs"].row(0, named=True)

    def rows(self, table: str) -> list[dict[str, Any]]:
        return self.tables[table].drop(_LOCAL_COLUMNS).to_dicts()

    def superposition(self) -> tuple[Floats, Floats]:
        """The rotation and translation that lay b on a: by the fixed domain, or else as a whole."""
        if self.tables["domains"].is_empty():
            return superpose(self.match.a, self.match.b)[:2]
        fixed = self.tables["domains"][0]
        rotation, translation = (
            fixed.select(f"^{x}_.*$").to_numpy() for x in ("rotation", "translation")
        )
        return rotation.reshape(3, 3), translation.ravel()

    def superposed_b(self) -> Coordinates:
        rotation, translation = self.superposition()
        return self.match.b @ rotation.T + translation

    def why_dropped(self) -> list[str]:
        """What would keep a database screen with these settings from fitting this pair."""
        pair, settings = self.pair, self.settings
        reasons = [
            f"{chain.name}: {problem[1]}"
            for chain in self.chains
            if (problem := why_left_out(chain, settings, exempt=False))
        ]
        least = {"n_matched": ("`min_matched`", settings["min_matched"])}
        if settings["match"] != "shape":
            least |= {
                key: (f"`min_{key}`", settings[f"min_{key}"]) for key in ("identity", "coverage")
            }
            least["ss"] = (
                "the prefilter's threshold",
                Prefilter.of(settings).ss_threshold,
            )
        elif pair["p_value"] > settings["max_p_value"]:
            reasons.append(f"p_value is {pair['p_value']:.1g}, over `max_p_value`.")
        least["rmsd"] = "`rigid_rmsd`", settings["rigid_rmsd"]
        for column, (name, limit) in least.items():
            if None not in (pair[column], limit) and pair[column] < limit:
                reasons.append(f"{column} is {pair[column]:.3g}, under {name}, {limit:g}.")
        return reasons

    def as_json(self) -> str:
        pair = {name: value for name, value in self.pair.items() if name != "pair"}
        tables = {name: self.rows(name) for name in ("hinges", "domains", "fragments")}
        content = {
            "format_version": RESULTS_VERSION,
            **pair,
            **tables,
            "dropped": self.why_dropped(),
        }
        return json.dumps(content, indent=1)

    def as_text(self) -> str:
        pair, verdict = self.pair, self.pair["verdict"]
        lines = [f"{pair['chain_a']} / {pair['chain_b']}: {verdict} ({MEANINGS[verdict]})"]
        k = max(pair["k"] or 0, 1)
        facts = {
            "n_matched": "{} residues matched",
            "identity": "{:.0%} identical",
            "ss": "SS {:.2f}",
            "rmsd": "RMSD {:.2f} Å",
            f"rmsdh_{k}": f"RMSDh({k}) {{:.2f}} Å",
            "tm_rigid": "TM-score {:.2f} rigid",
            "tm_flexible": "{:.2f} flexible",
            "p_value": "p {:.1g}",
        }
        lines.append(
            ", ".join(
                text.format(pair[key]) for key, text in facts.items() if pair[key] is not None
            )
        )
        for domain in self.rows("domains"):
            motion = (
                "fixed" if domain["domain"] == 1 else "turns {angle:.0f}°, shifts {shift:.1f} Å"
            )
            line = "  domain {domain}: " + motion + ", RMSD {rmsd:.2f} Å, residues {residues_a}"
            lines.append(line.format(**domain))
        for hinge in self.rows("hinges"):
            line = "  {kind} hinge at {residue_a}".format(**hinge)
            line += f" ({hinge['residue_b']} in the second)" * (
                hinge["residue_a"] != hinge["residue_b"]
            )
            line += ", plausible from {earliest_a} to {latest_a}".format(**hinge) * (
                hinge["earliest_a"] != hinge["latest_a"]
            )
            lines.append(line + ", at unobserved residues" * hinge["in_gap"])
        lines += [
            f"A database screen would drop this pair: {reason}" for reason in self.why_dropped()
        ]
        return "\n".join(lines)
