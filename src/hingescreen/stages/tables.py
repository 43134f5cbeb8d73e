"""Join the shards into the result tables, and sum them up."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from hingescreen import atomic
from hingescreen.run.job import Job
from hingescreen.run.layout import Layout
from hingescreen.store.parquet import count_rows, read_frame, read_pieces
from hingescreen.tables.columns import conform, schema, wants_residues
from hingescreen.tables.columns.pairs import PAIR_TABLES
from hingescreen.tables.funnel import funnel_table
from hingescreen.tables.proteins import summarise_proteins
from hingescreen.tables.results import write_table
from hingescreen.tables.summary import summary_lines


def run(job: Job) -> None:
    layout, settings, plan = job.layout, job.settings, atomic.read_json(job.layout.plan)
    shards, notes = range(len(plan["bounds"]) - 1), []

    def write(name: str, rows: int, pieces: Any) -> None:
        tsv = rows <= settings["max_tsv_rows"]
        write_table(layout.table(name), schema(name, settings["max_hinges"]), pieces, tsv=tsv)
        if not tsv:
            notes.append(f"`{name}` has {rows:,} rows, over `max_tsv_rows`, so it is Parquet only.")

    for done, name in enumerate(PAIR_TABLES):
        rows = sum(count_rows(layout.part(name, shard)) for shard in shards)
        write(name, rows, _joined(layout, name, shards))
        job.progress(done + 1, len(PAIR_TABLES))
    if not wants_residues(settings["residue_table"], plan["n_chains"]):
        notes.append("`residues` is left empty. Set residue_table=true to fill it.")

    counts, inputs, skipped = _tally_inputs(job)
    counts.update(_tally_pairs(layout, shards, plan))
    chains = _chains(layout)
    proteins = summarise_proteins(chains, layout.table("pairs"), layout.table("hinges"))
    frames = {
        "proteins": proteins,
        "conformers": conform(chains, "conformers"),
        "skipped": skipped,
        "inputs": inputs,
        "funnel": funnel_table(counts, plan["mode"], shape=settings["match"] == "shape"),
    }
    for name, frame in frames.items():
        write(name, len(frame), [frame])
    lines = summary_lines(counts, proteins, skipped, notes)
    atomic.write_text(layout.summary, "".join(f"{line}\n" for line in lines))


def _joined(layout: Layout, table: str, shards: range) -> Iterator[pl.DataFrame]:
    earlier = 0
    for shard in shards:
        names = read_frame(layout.part("pairs", shard), ["chain_a", "chain_b"])
        for piece in read_pieces(layout.part(table, shard)):
            rest = piece.drop("pair", *names.columns, strict=False)
            yield pl.DataFrame([piece["pair"] + earlier, *names[piece["pair"] - 1], *rest])
        earlier += len(names)


def _tally_inputs(job: Job) -> tuple[Counter[str], pl.DataFrame, pl.DataFrame]:
    layout, inputs = job.layout, []
    skipped = atomic.read_json(layout.listing)["skipped"]
    if job.downloading:
        skipped += atomic.read_json(layout.downloads)["skipped"]
    counts = Counter(inputs=len(skipped))
    for shard in range(job.n_shards):
        record = atomic.read_json(layout.extracted(shard))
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


def _tally_pairs(layout: Layout, shards: range, plan: dict[str, Any]) -> Counter[str]:
    counts = Counter(chains=plan["n_chains"], items=count_rows(layout.items))
    counts["queries"] = plan["bounds"][-1] if plan["mode"] == "query" else 0
    for shard in shards:
        counts["scanned"] += atomic.read_json(layout.counts(shard)).get("scanned", 0)
    for piece in read_pieces(layout.table("pairs"), ["verdict", "rmsdh_1"]):
        counts.update(dict(piece["verdict"].value_counts().iter_rows()), pairs=len(piece))
        counts["rigid_fitted"] += piece.filter(verdict="rigid")["rmsdh_1"].count()
    return counts


def _chains(layout: Layout) -> pl.DataFrame:
    columns = ["name", "protein", "title", "length", "method", "resolution"]
    chains, conformers = read_frame(layout.catalogue, columns), read_frame(layout.conformers)
    return chains.with_columns(
        chain="name",
        protein=chains["name"].gather(chains["protein"]),
        representative=chains["name"].gather(conformers["representative"]),
        rmsd=conformers["rmsd"].round(6),
    ).unique("chain", keep="first", maintain_order=True)
