"""What the tables say of each protein, and which of its chains are worth drawing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.report.finished_run import FinishedRun, Row, grouped
from hingescreen.report.scenes.pair_scene import PairRows

_MOST_STATES = 24
_FEWEST_FRAMES = 8


class Evidence(NamedTuple):
    """One protein's rows of each table."""

    protein: Row
    members: list[Row]
    """Its rows of ``conformers``, each with the chain's ``model`` and ``ligands``."""
    states: list[Row]
    domains: list[Row]
    hinges: list[Row]
    top: PairRows | None
    turns: list[Row]
    """Its rows of ``domain_angles``, if its chains are frames."""

    @property
    def reference(self) -> str:
        return str(self.protein["reference"] or self.protein["protein"])

    @property
    def top_chains(self) -> list[str]:
        return [self.top.pair["chain_a"], self.top.pair["chain_b"]] if self.top else []

    @property
    def extremes(self) -> list[str]:
        """The chains in which its domains have turned furthest, the largest turn first."""
        turned = sorted(self.domains[1:], key=lambda row: -(row["angle"] or 0))
        return [row["extreme"] for row in turned if row["extreme"]]

    def chosen(self, most: int) -> list[str]:
        """The chains that show its motion and its states, and then an even spread of the rest."""
        needed = [self.reference, *self.extremes[:1], *self.top_chains]
        needed += [row["representative"] for row in self.states[:_MOST_STATES]]
        if are_frames(self.members):
            rest = sorted(self.members, key=lambda row: row["model"])
        else:
            rest = sorted(self.members, key=lambda row: row["angle"] or 0)
        names = dict.fromkeys(needed)
        spread = [row["chain"] for row in evenly(rest, max(most - len(names), 0))]
        return list(names | dict.fromkeys(spread))


def gather_evidence(run: FinishedRun, proteins: pl.DataFrame) -> list[Evidence]:
    """For each of some rows of ``proteins``."""
    names = proteins["protein"]
    chains = run.table("conformers", pl.col("protein").is_in(names.implode()))
    chains = chains.join(run.chain_facts(), on="chain", maintain_order="left")
    members = grouped(chains, "protein")
    states, domains, hinges = (
        run.rows_by(table, "protein", names)
        for table in ("states", "protein_domains", "protein_hinges")
    )
    filmed = pl.Series([name for name in members if are_frames(members[name])], dtype=pl.String)
    turns = run.rows_by("domain_angles", "protein", filmed)
    tops = top_pairs(run, proteins["pair"])
    found = []
    for row in proteins.iter_rows(named=True):
        name = row["protein"]
        own = members[name], states[name], domains[name], hinges[name]
        found.append(Evidence(row, *own, tops.get(row["pair"]), turns[name]))
    return found


def top_pairs(run: FinishedRun, numbers: pl.Series) -> dict[int, PairRows]:
    pairs, domains, hinges = (
        run.rows_by(table, "pair", numbers) for table in ("pairs", "domains", "hinges")
    )
    return {pair: PairRows(rows[0], domains[pair], hinges[pair]) for pair, rows in pairs.items()}


def are_frames(members: list[Row]) -> bool:
    """Whether most of a protein's chains are the frames or models of a few files."""
    later = sum(row["model"] > 1 for row in members)
    return later >= _FEWEST_FRAMES and later >= _FEWEST_FRAMES * (len(members) - later)


def evenly(rows: list[Row], most: int) -> list[Row]:
    """At most so many rows, with the first and the last."""
    if len(rows) <= most:
        return rows
    return [rows[at] for at in np.linspace(0, len(rows) - 1, most).round().astype(int)]


def columns_of(rows: list[Row], *names: str) -> Mapping[str, list[object]]:
    """Rows as the page takes them: by column, with angles and lengths to one decimal."""
    return {
        name: [round(row[name], 1) if isinstance(row[name], float) else row[name] for row in rows]
        for name in names
    }
