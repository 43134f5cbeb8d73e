"""What the page says of a whole run: its ranked proteins and assemblies, and what was dropped."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from hingescreen.report.packets import pack_json
from hingescreen.stages.pair_checks import Prefilter
from hingescreen.store.parquet import count_rows, read_pieces, scan_frame
from hingescreen.tables.finished_run import FinishedRun

_MOST_POINTS, _MOST_TEXT = 3000, 100
_ASSEMBLY_ORDER = ["quaternary", "hinge", "complex", "rigid", "unmatched", "missing"]


def pack_proteins(run: FinishedRun, proteins: pl.DataFrame) -> str:
    """The columns of the page's table. A family is the row of its first protein.

    ``chains`` is not shown, but searched.
    """
    items = pl.col("ligands", "partners", "label").str.split(", ").list.explode()
    named = items.drop_nulls().unique(maintain_order=True)
    context = run.table("states").group_by("protein").agg(named.str.join(", "))
    context = context.with_columns(pl.exclude("protein").replace("", None))
    chains = (
        run.table("conformers")
        .group_by("protein")
        .agg(chains=pl.col("chain").str.replace(r"@\d+$", "").unique().sort().str.join(" "))
    )
    table = (
        proteins.with_row_index("row")
        .join(chains, on="protein", how="left", maintain_order="left")
        .join(context, on="protein", how="left", maintain_order="left")
        .select(
            *("protein", "uniprot", "verdict", "n_states", "n_chains", "cautions", "chains"),
            *("partners", "label"),
            name=pl.coalesce("name", "title").str.slice(0, _MOST_TEXT),
            ligands=pl.col("ligands").str.slice(0, _MOST_TEXT),
            angle=pl.col("angle").round(1),
            family=pl.col("row").min().over(pl.coalesce("family", "protein")),
        )
    )
    return pack_json(table.to_dict(as_series=False))


def ranked_assemblies(run: FinishedRun) -> pl.DataFrame:
    """The row that moves most for each two entries: quaternary motions first, then by RMSD."""
    return (
        run.table("assembly_pairs")
        .sort(
            pl.col("verdict").cast(pl.Enum(_ASSEMBLY_ORDER)),
            -pl.col("rmsd"),
            nulls_last=True,
            maintain_order=True,
        )
        .unique(["entry_a", "entry_b"], keep="first", maintain_order=True)
    )


def moving_assemblies(assemblies: pl.DataFrame) -> pl.DataFrame:
    """Of ranked assemblies, they are the first rows."""
    return assemblies.filter(pl.col("verdict").is_in(["quaternary", "hinge"]))


def pack_assemblies(assemblies: pl.DataFrame, titles: Mapping[int, str | None]) -> str:
    """``titles`` are by row, for those that are drawn."""
    table = assemblies.select(
        *("entry_a", "entry_b", "verdict", "n_chains", "n_bodies"),
        pl.col("angle", "rmsd").round(1),
    )
    names = [(titles.get(row) or "")[:_MOST_TEXT] for row in range(len(table))]
    return pack_json(table.to_dict(as_series=False) | {"name": names})


def account_of(run: FinishedRun, summary: Path) -> dict[str, Any]:
    """The funnel, the inputs that were left out, and the hinge plot."""
    skipped = run.table("skipped")
    reasons = skipped.group_by("reason").agg(pl.len(), pl.col("source", "detail").first())
    threshold = Prefilter.of(run.settings).ss_threshold
    points = _hinge_plot_points(run.tables["pairs"])
    return {
        "summary": summary.read_text(encoding="utf-8"),
        "funnel": run.table("funnel").to_dicts(),
        "reasons": reasons.sort("len", "reason", descending=[True, False]).to_dicts(),
        "n_pairs": count_rows(run.tables["pairs"]),
        "plot_step": points["step"],
        "plot": pack_json(points | {"threshold": threshold}),
    }


def _hinge_plot_points(path: Path) -> dict[str, Any]:
    """SS and RMSD over RMSDh(3), or the highest k below, for evenly spaced pairs."""
    k = sum(f"rmsdh_{k}" in scan_frame(path).collect_schema() for k in (1, 2, 3))
    step, parts = count_rows(path) // _MOST_POINTS + 1, []
    for piece in read_pieces(path, ["chain_a", "chain_b", "verdict", "ss", "rmsd", f"rmsdh_{k}"]):
        ratio = pl.col("rmsd") / pl.col(f"rmsdh_{k}").clip(0.01)
        name = pl.concat_str("chain_a", "chain_b", separator=" / ")
        points = piece.gather_every(step).select(
            "verdict", pl.col("ss").round(3), ratio=ratio.round(2), name=name
        )
        parts += points.drop_nulls().to_dicts()
    return {"k": k, "step": step, "pairs": parts}
