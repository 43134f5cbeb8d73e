"""Join the shards into the result tables, and sum them up."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from hingescreen import atomic
from hingescreen.prefilter.planning import Plan, Records
from hingescreen.progress import progress
from hingescreen.settings import Settings
from hingescreen.store.parquet import count_rows, read_frame, read_pieces
from hingescreen.tables.columns import conform, schema, wants_residues
from hingescreen.tables.columns.pairs import PAIR_TABLES
from hingescreen.tables.funnel import funnel_table
from hingescreen.tables.parts import Part, joined
from hingescreen.tables.proteins import summarise_proteins
from hingescreen.tables.results import write_table
from hingescreen.tables.summary import summary_lines


class Work(NamedTuple):
    """The files that the earlier rules wrote."""

    records: Records
    catalogue: Path
    conformers: Sequence[Path]
    plan: Plan
    counts: Sequence[Path]
    parts: Sequence[Part]
    findings: Sequence[Path]
    """More lines for the summary."""


def aggregate(work: Work, tables: Mapping[str, Path], summary: Path, settings: Settings) -> None:
    plan, k = atomic.read_json(work.plan.outline), settings["max_hinges"]
    notes = [line for path in work.findings for line in path.read_text("utf-8").splitlines()]

    def write(name: str, pieces: Iterable[pl.DataFrame]) -> None:
        if (rows := write_table(tables[name], schema(name, k), pieces)) > settings["max_tsv_rows"]:
            notes.append(f"`{name}` has {rows:,} rows, over `max_tsv_rows`, so it is Parquet only.")
        progress(sum(path.exists() for path in tables.values()), len(tables))

    for name in PAIR_TABLES:
        write(name, joined(work.parts, name, k))
    if not wants_residues(settings["residue_table"], plan["n_chains"]):
        notes.append("`residues` is left empty. Set residue_table=true to fill it.")

    counts, inputs, skipped = _tally_inputs(work.records)
    counts.update(_tally_pairs(work, tables["pairs"], plan))
    chains = _chains(work)
    proteins = summarise_proteins(chains, tables["pairs"], tables["hinges"])
    frames = {
        "proteins": proteins,
        "conformers": conform(chains, "conformers"),
        "skipped": skipped,
        "inputs": inputs,
        "funnel": funnel_table(counts, plan["mode"], shape=settings["match"] == "shape"),
    }
    for name, frame in frames.items():
        write(name, [frame])
    lines = summary_lines(counts, proteins, skipped, notes)
    atomic.write_text(summary, "".join(f"{line}\n" for line in lines))


def _tally_inputs(records: Records) -> tuple[Counter[str], pl.DataFrame, pl.DataFrame]:
    inputs, skipped = [], atomic.read_json(records.listing)["skipped"]
    skipped += atomic.read_json(records.downloads)["skipped"]
    counts = Counter(inputs=len(skipped))
    for record in map(atomic.read_json, records.extracted):
        inputs += record["inputs"]
        skipped += record["skipped"]
        counts.update(
            inputs=len(record["inputs"]), read=record["n_read"], considered=record["n_chains"]
        )
    frames = (
        pl.DataFrame(rows, schema(name), orient="row").unique().sort(pl.all())
        for name, rows in (("inputs", inputs), ("skipped", skipped))
    )
    return counts, next(frames), next(frames)


def _tally_pairs(work: Work, pairs: Path, plan: dict[str, Any]) -> Counter[str]:
    counts = Counter(chains=plan["n_chains"], items=count_rows(work.plan.items))
    counts["queries"] = plan["bounds"][-1] if plan["mode"] == "query" else 0
    for path in work.counts:
        counts["scanned"] += atomic.read_json(path).get("scanned", 0)
    for piece in read_pieces(pairs, ["verdict", "rmsdh_1"]):
        counts.update(dict(piece["verdict"].value_counts().iter_rows()), pairs=len(piece))
        counts["rigid_fitted"] += piece.filter(verdict="rigid")["rmsdh_1"].count()
    return counts


def _chains(work: Work) -> pl.DataFrame:
    columns = ["name", "protein", "title", "length", "method", "resolution"]
    chains = read_frame(work.catalogue, columns)
    conformers = pl.concat(map(read_frame, work.conformers)).sort("chain")
    return chains.with_columns(
        chain="name",
        protein=chains["name"].gather(chains["protein"]),
        representative=chains["name"].gather(conformers["representative"]),
        rmsd=conformers["rmsd"].round(6),
    ).unique("chain", keep="first", maintain_order=True)
