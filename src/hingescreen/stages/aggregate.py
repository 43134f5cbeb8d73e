"""The rule ``aggregate``: join the shards' parts into the result tables, and write the summary."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import astuple
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from hingescreen import atomic
from hingescreen.inputs.selection import note_lines
from hingescreen.process import progress
from hingescreen.settings import Settings
from hingescreen.stages.plan import InputRecords, Plan
from hingescreen.store.parquet import count_rows, read_pieces
from hingescreen.tables.columns import PAIR_TABLES, schema, wants_residues
from hingescreen.tables.funnel import SHAPE_STAGES, funnel_table
from hingescreen.tables.ordering import natural
from hingescreen.tables.protein_ranking import protein_tables
from hingescreen.tables.results import write_table
from hingescreen.tables.shard_parts import Part, concatenate_parts
from hingescreen.tables.summary import magnification_lines, summary_lines

_ASSEMBLY_TABLES = ("assembly_pairs", "assembly_bodies")


class AggregateInputs(NamedTuple):
    """The files that the earlier rules wrote."""

    records: InputRecords
    catalogue: Path
    states: Sequence[Mapping[str, Path]]
    """For each shard of the proteins, its parts of their tables."""
    plan: Plan
    counts: Sequence[Path]
    """For each shard of the pairs, how many passed each step of the search for candidates."""
    parts: Sequence[Part]
    findings: Sequence[Path]
    """Text files with more lines for the summary, such as the findings on assemblies."""
    more_skipped: Sequence[Path]
    """More rows for ``skipped`` that do not count as inputs, such as assemblies left out."""
    labels: Path | None = None
    """The user's list of labels. No earlier rule reads it, so changing it repeats no geometry."""


def aggregate(
    work: AggregateInputs,
    tables: Mapping[str, Path],
    summary: Path,
    settings: Settings,
    threads: int,
) -> None:
    """Write each of ``tables``, up to ``threads`` at a time, and then the summary."""
    plan, max_hinges = atomic.read_json(work.plan.outline), settings["max_hinges"]
    by_shape = settings["match"] == "shape"
    if not settings["assemblies"]:  # An earlier run in this folder may have written them.
        for name, suffix in product(_ASSEMBLY_TABLES, ("parquet", "tsv")):
            summary.with_name(f"{name}.{suffix}").unlink(missing_ok=True)

    with ThreadPoolExecutor(threads) as pool:
        written: dict[str, Future[int]] = {}

        def write(name: str, pieces: Iterable[pl.DataFrame]) -> None:
            table = tables[name], schema(name, max_hinges), pieces
            written[name] = pool.submit(write_table, *table, settings["max_tsv_rows"])

        for name in PAIR_TABLES:
            write(name, concatenate_parts(work.parts, name, max_hinges))
        counts, inputs, skipped, notes = _tally_inputs(work.records, work.more_skipped)
        for name in ("pairs", "hinges", "domains"):  # The protein tables are built from these.
            written[name].result()
        across = by_shape or plan["mode"] != "all"
        frames = protein_tables(work.catalogue, work.states, tables, across=across)
        frames |= {"skipped": skipped, "inputs": inputs}
        if work.labels:
            notes += _label_states(work.labels, frames)
        counts.update(_tally_pairs(work, tables["pairs"], plan))
        counts["conformers"] = frames["conformers"]["representative"].n_unique()
        frames["funnel"] = funnel_table(
            counts, plan["mode"], by_shape=by_shape, complete=plan["complete"]
        )
        for name, frame in frames.items():
            write(name, [frame])
        for done, _ in enumerate(as_completed(written.values())):
            progress(done + 1, len(written))

    notes += [line for path in work.findings for line in path.read_text("utf-8").splitlines()]
    notes += [
        f"`{name}` has {rows:,} rows, over `max_tsv_rows`, so it is Parquet only."
        for name, future in written.items()
        if (rows := future.result()) > settings["max_tsv_rows"]
    ]
    notes += magnification_lines(frames["conformers"])
    if not wants_residues(settings["residue_table"], plan["n_chains"]):
        notes.append("`residues` is left empty. Set residue_table=true to fill it.")
    lines = summary_lines(counts, frames["proteins"], frames["states"], skipped) + notes
    atomic.write_text(summary, "".join(f"{line}\n" for line in lines))


def _label_states(path: Path, frames: dict[str, pl.DataFrame]) -> list[str]:
    """Put the labels into ``frames``, and return the warnings about them."""
    from hingescreen.states.labels import apply_labels

    labelled = apply_labels(path, frames["inputs"], frames["conformers"], frames["states"])
    unused = pl.DataFrame(list(map(astuple, labelled.unused)), schema("skipped"), orient="row")
    frames["conformers"], frames["states"] = labelled.conformers, labelled.states
    frames["skipped"] = frames["skipped"].vstack(unused).unique().sort(*natural("source"), pl.all())
    return labelled.warnings


def _tally_inputs(
    records: InputRecords, more_skipped: Sequence[Path]
) -> tuple[Counter[str], pl.DataFrame, pl.DataFrame, list[str]]:
    """The counts, the tables ``inputs`` and ``skipped``, and the notes on what was repaired."""
    inputs, skipped = [], atomic.read_json(records.listing)["skipped"]
    skipped += atomic.read_json(records.downloads)["skipped"]
    counts = Counter(inputs=len(skipped))
    skipped += [row for path in more_skipped for row in atomic.read_json(path)["skipped"]]
    for record in (extracted := list(map(atomic.read_json, records.extracted))):
        inputs += record["inputs"]
        skipped += record["skipped"]
        counts.update(
            inputs=len(record["inputs"]), read=record["n_read"], considered=record["n_chains"]
        )
    frames = (
        pl.DataFrame(rows, schema(name), orient="row").unique().sort(*natural(key), pl.all())
        for name, key, rows in (("inputs", "entry", inputs), ("skipped", "source", skipped))
    )
    return counts, next(frames), next(frames), note_lines(extracted)


def _tally_pairs(work: AggregateInputs, pairs: Path, plan: dict[str, Any]) -> Counter[str]:
    """The number of pairs of each verdict, and of the chains and candidates that led to them."""
    counts = Counter(chains=plan["n_chains"], compared_chains=count_rows(work.plan.items))
    counts["queries"] = plan["bounds"][-1] if plan["mode"] == "query" else 0
    for path in work.counts:
        searched = atomic.read_json(path)
        counts.update({stage: searched.get(stage, 0) for stage in SHAPE_STAGES})
    for piece in read_pieces(pairs, ["verdict", "rmsdh_1"]):
        counts.update(dict(piece["verdict"].value_counts().iter_rows()), pairs=len(piece))
        counts["rigid_fitted"] += piece.filter(verdict="rigid")["rmsdh_1"].count()
    return counts
