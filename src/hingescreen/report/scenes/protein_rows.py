"""Each protein's rows of the result tables, and the choice of which of its chains to draw."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import polars as pl

from hingescreen.report.scenes.pair_scene import PairRows
from hingescreen.tables.finished_run import FinishedRun, Row

T = TypeVar("T")

_MAX_DRAWN_STATES = 24
_MIN_FRAMES = 8
"""With this many later models, and this many for each first model, chains count as frames."""


class ProteinRows(NamedTuple):
    """One protein's rows of each table."""

    protein: Row
    members: list[Row]
    """Its rows of ``conformers``, by frame or else by state. Each also has the chain's ``model``
    and ``ligands``, and the ``rotation`` of the protein's most mobile domain."""
    states: list[Row]
    domains: list[Row]
    hinges: list[Row]
    top_pair: PairRows | None
    frame_angles: list[Row]
    """Its rows of ``domain_angles`` if its chains are frames, and else none."""
    are_frames: bool
    """Whether most of its chains are the frames or models of a few files."""

    @property
    def reference(self) -> str:
        return str(self.protein["reference"] or self.protein["protein"])

    @property
    def top_chains(self) -> list[str]:
        return [self.top_pair.pair[f"chain_{side}"] for side in "ab"] if self.top_pair else []

    @property
    def most_mobile(self) -> Row | None:
        """The row of the domain with the largest rotation."""
        return max(self.domains[1:], key=lambda row: row["angle"] or 0, default=None)

    def chosen_chains(self, n_chains: int) -> list[str]:
        """Those that show its motion and its states, and then an even sample, up to a total."""
        needed = [self.reference, *self.top_chains, *(row["extreme"] for row in self.domains[1:3])]
        needed += [row["representative"] for row in self.states[:_MAX_DRAWN_STATES]]
        names = dict.fromkeys(name for name in needed if name)
        others = [row["chain"] for row in self.members if row["chain"] not in names]
        return [*names, *evenly_spaced(others, n_chains - len(names))]


def read_protein_rows(run: FinishedRun, proteins: pl.DataFrame) -> list[ProteinRows]:
    """``proteins`` holds some rows of the table of that name."""
    names = proteins["protein"]
    is_wanted = pl.col("protein").is_in(names.implode())
    domains = run.table("protein_domains", is_wanted)
    angles = run.table("domain_angles", is_wanted)
    angles = angles.with_columns(
        rotation=pl.coalesce("signed_angle", "angle")
    )  # Earlier releases have no sign.
    most_mobile = domains.filter(pl.col("domain") > 1).sort(-pl.col("angle").fill_null(0), "domain")
    most_mobile = most_mobile.unique("protein", keep="first").select("protein", "domain")
    rotations = angles.join(most_mobile, on=["protein", "domain"]).select("chain", "rotation")

    is_later = pl.col("model") > 1
    are_frames = is_later.sum() >= _MIN_FRAMES * (~is_later).sum().clip(1)
    members = (
        run.table("conformers", is_wanted)
        .join(run.chain_facts, on="chain", maintain_order="left")
        .join(rotations, on="chain", how="left", maintain_order="left")
        .with_columns(are_frames=are_frames.over("protein"))
        .sort(pl.when("are_frames").then("model"), "state", "rotation", maintain_order=True)
    )
    trajectories = set(members.filter("are_frames")["protein"])
    members_of, domains_of = _by_protein(members), _by_protein(domains)
    angles_of = _by_protein(angles.filter(pl.col("protein").is_in(sorted(trajectories))))
    states_of = run.rows_by("states", "protein", names)
    hinges_of = run.rows_by("protein_hinges", "protein", names)
    top_pairs = read_pair_rows(run, proteins["pair"])
    return [
        ProteinRows(
            row,
            members_of[name],
            states_of[name],
            domains_of[name],
            hinges_of[name],
            top_pairs.get(row["pair"]),
            angles_of[name],
            name in trajectories,
        )
        for name, row in zip(names, proteins.to_dicts(), strict=True)
    ]


def read_pair_rows(run: FinishedRun, numbers: pl.Series) -> dict[int, PairRows]:
    pairs, domains, hinges = (
        run.rows_by(table, "pair", numbers) for table in ("pairs", "domains", "hinges")
    )
    return {pair: PairRows(rows[0], domains[pair], hinges[pair]) for pair, rows in pairs.items()}


def evenly_spaced(items: Sequence[T], n_items: int) -> Sequence[T]:
    """At most ``n_items`` of them, evenly spaced from the first to the last."""
    if len(items) <= n_items:
        return items
    return [items[round(i * (len(items) - 1) / max(n_items - 1, 1))] for i in range(n_items)]


def _by_protein(table: pl.DataFrame) -> defaultdict[str, list[Row]]:
    groups = defaultdict(list)
    for row in table.to_dicts():
        groups[row["protein"]].append(row)
    return groups
