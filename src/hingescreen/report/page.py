"""The report: one HTML file with its data and scripts inside, so that it opens with no network."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from hingescreen import __version__, atomic
from hingescreen.errors import InputError
from hingescreen.report.comparison import MEANINGS, Comparison
from hingescreen.report.templating import COLOURS, render
from hingescreen.report.viewers import write_viewers
from hingescreen.store.parquet import count_rows, read_frame, read_pieces, scan_frame

# These keep the page to a few megabytes, however large the run.
_MOST_PROTEINS, _MOST_POINTS, _MOST_TITLE = 10_000, 4000, 120
_PROTEIN_COLUMNS = (
    "protein title verdict score angle rmsd chain_a chain_b n_chains n_conformers reference hinges"
)


def write_report(
    page: Path,
    tables: Mapping[str, Path],
    summary: Path,
    hits: Sequence[tuple[str, Comparison]],
    ss_threshold: float | None,
) -> None:
    """The page of a run. ``hits`` has each top protein's name and pair."""
    proteins = read_frame(tables["proteins"], _PROTEIN_COLUMNS.split())
    shown = proteins.head(_MOST_PROTEINS).with_columns(
        pl.col("title").str.slice(0, _MOST_TITLE), pl.col(pl.Float64).round(2)
    )
    skipped = read_frame(tables["skipped"])
    reasons = skipped.group_by("reason").agg(pl.len(), pl.col("source", "detail").first())
    run = {
        "summary": summary.read_text(encoding="utf-8"),
        "funnel": read_frame(tables["funnel"]).to_dicts(),
        "reasons": reasons.sort("len", "reason", descending=[True, False]).to_dicts(),
        "n_proteins": len(proteins),
        "n_pairs": count_rows(tables["pairs"]),
    }
    data = {
        "proteins": {"columns": shown.columns, "rows": shown.rows()},
        "points": _hinge_plot_points(tables["pairs"]),
        "threshold": ss_threshold,
        "hits": [_hit(comparison) | {"protein": protein} for protein, comparison in hits],
    }
    _write(page, "hingescreen report", run, data)


def write_pair_page(folder: Path, comparison: Comparison) -> None:
    """The page and the viewer files of one pair."""
    if len(comparison.match) < 3:
        raise InputError(
            "Too few residues correspond to superpose the chains, so nothing is drawn."
        )
    title = " / ".join(chain.name for chain in comparison.chains)
    _write(folder / "report.html", title, None, {"hits": [_hit(comparison)]})
    write_viewers(folder, comparison)


def _write(path: Path, title: str, run: dict[str, Any] | None, data: dict[str, Any]) -> None:
    package = find_spec("plotly")  # Only its script is needed, and importing it is slow.
    assert package and package.origin
    plotly = Path(package.origin).parent / "package_data" / "plotly.min.js"
    page = render(
        "report.html",
        title=title,
        version=__version__,
        run=run,
        data=data | {"colours": COLOURS},
        plotly=plotly.read_text(encoding="utf-8"),
    )
    atomic.write_text(path, page)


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


def _hit(comparison: Comparison) -> dict[str, Any]:
    pair, match, residues = comparison.pair, comparison.match, comparison.tables["residues"]
    first, moved = comparison.chains[0], comparison.superposed_b()
    return {
        "name": f"{pair['chain_a']} / {pair['chain_b']}",
        "heading": f"{pair['verdict']}: {MEANINGS[pair['verdict']]}",
        "title": first.title,
        "text": comparison.as_text().partition("\n")[2],
        "curve": [value for name, value in pair.items() if name.startswith("rmsd")],
        "k": pair["k"],
        "a": match.a.round(2).tolist(),
        "b": moved.round(2).tolist(),
        "labels": [first.residue(i) for i in match.index_a],
        "deviation": np.linalg.norm(match.a - moved, axis=1).round(2).tolist(),
        "domain": residues["domain"].fill_null(0).to_list() or [0] * len(match),
        "f": residues["f"].to_list(),
        "domains": comparison.rows("domains"),
        "hinges": comparison.rows("hinges"),
    }
