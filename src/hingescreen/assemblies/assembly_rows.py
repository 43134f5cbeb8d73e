"""The tables ``assembly_pairs`` and ``assembly_bodies``: their rows, files and summary lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.assemblies.census import build_from_store
from hingescreen.assemblies.construction import name_list, name_order
from hingescreen.assemblies.quaternary_motion import (
    AssemblyMotion,
    MatchedAssembly,
    compare_assemblies,
)
from hingescreen.errors import InputError
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame, writing
from hingescreen.structures.ranges import Numbering
from hingescreen.tables.columns import KEYS, VERDICTS, schema
from hingescreen.tables.results import write_table

Row = dict[str, Any]

_VECTORS = {
    "axis": list("xyz"),
    "point": list("xyz"),
    "translation": list("xyz"),
    "rotation": [i + j for i in "123" for j in "123"],
}
_PAIRS_PER_BATCH, _PAIRS_IN_SUMMARY = 2000, 3
_SUMMARY_LINE = (
    "  {entry_a} ({assembly_a}) / {entry_b} ({assembly_b}): "
    "{n_bodies} bodies, up to {angle:.0f}°, RMSD {rmsd:.1f} Å"
)


class AssemblyTables(NamedTuple):
    """The files of the two tables, or of one shard's part of them."""

    pairs: Path
    bodies: Path


def pair_row(motion: AssemblyMotion) -> Row:
    """The row of ``assembly_pairs``. Columns that have no value are left out."""
    a, b, n_matched = motion.a, motion.b, len(motion.chains)
    row = _keys(motion) | {
        "verdict": motion.verdict,
        "same_interfaces": motion.same_interfaces,
        "note": " ".join(motion.notes) or None,
    }
    if motion.verdict != "missing":
        row |= {
            "n_bodies": len(motion.bodies),
            "n_chains": len(a.copies),
            "n_matched": n_matched,
            "only_a": name_list(a.unmatched) or None,
            "only_b": name_list(b.unmatched) or None,
        }
    if n_matched:
        row |= {
            "identity": motion.identity,
            "rmsd": motion.rmsd,
            "rmsd_by_chain": motion.rmsd_by_chain,
            "chain_map": " ".join(f"{a.copies[i].name}:{b.copies[i].name}" for i in _by_name(a)),
        }
    if len(motion.bodies):
        row["angle"] = float(motion.bodies["angle"].max())
    return row


def body_rows(motion: AssemblyMotion) -> list[Row]:
    """The rows of ``assembly_bodies``."""
    if not len(motion.bodies):
        return []
    bodies = motion.bodies
    columns = {
        "body": range(1, len(bodies) + 1),
        "parts_a": _parts(motion, motion.a),
        "parts_b": _parts(motion, motion.b),
        "n_residues": bodies["size"].tolist(),
        **{name: bodies[name].tolist() for name in ("rmsd", "angle", "angle_error", "shift")},
    }
    for name, endings in _VECTORS.items():
        values = bodies[name].reshape(len(bodies), -1).T.tolist()
        columns |= dict(zip([f"{name}_{ending}" for ending in endings], values, strict=True))
    keys = _keys(motion)
    return [
        keys | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]


def stored_motions(
    rows: Sequence[Mapping[str, Any]], store: Iterable[Path], settings: Settings
) -> list[AssemblyMotion]:
    """The comparisons behind some rows of ``assembly_pairs``, with their coordinates, for drawing.

    They are made again from ``store``, the run's files ``store/chains-*.parquet``, with the run's
    ``settings``. Each file is read at most once, so ask for all rows together.
    """
    pairs = [[(row[f"entry_{x}"], row[f"assembly_{x}"]) for x in "ab"] for row in rows]
    wanted = {key for pair in pairs for key in pair}
    built = build_from_store(wanted, store, settings)
    for entry, name in sorted(wanted - built.keys(), key=str):
        raise InputError(
            f"The chain store has no assembly {name} of {entry}. Run with --assemblies."
        )
    return [compare_assemblies(built[a], built[b], settings) for a, b in pairs]


def as_frame(rows: Sequence[Row], table: str) -> pl.DataFrame:
    """Rows as a frame with exactly a table's columns. Absent values are empty, and so is NaN."""
    return pl.DataFrame(rows, schema(table)).fill_nan(None)


def write_part(part: AssemblyTables, found: Iterator[tuple[Row, Sequence[Row]]]) -> None:
    """Write one shard. ``found`` gives each pair's row, with the rows of its bodies."""
    with (
        writing(part.pairs, schema("assembly_pairs")) as write_pairs,
        writing(part.bodies, schema("assembly_bodies")) as write_bodies,
    ):
        while batch := list(islice(found, _PAIRS_PER_BATCH)):
            write_pairs(as_frame([pair for pair, _ in batch], "assembly_pairs"))
            write_bodies(as_frame([row for _, rows in batch for row in rows], "assembly_bodies"))


def join_parts(
    parts: Sequence[AssemblyTables], record: Path, tables: AssemblyTables, findings: Path
) -> None:
    """Join the shards, and write the summary's lines to ``findings``. ``record`` is the plan's."""
    for name, path, shards in zip(
        ("assembly_pairs", "assembly_bodies"), tables, zip(*parts, strict=True), strict=True
    ):
        write_table(path, schema(name), _without_repeats(map(read_frame, shards)))
    columns = [*KEYS, "verdict", "same_interfaces", "n_bodies", "angle", "rmsd"]
    lines = _summary(read_frame(tables.pairs, columns), atomic.read_json(record))
    atomic.write_text(findings, "".join(f"{line}\n" for line in lines))


def _keys(motion: AssemblyMotion) -> Row:
    a, b = motion.a.assembly, motion.b.assembly
    return {"entry_a": a.entry, "entry_b": b.entry, "assembly_a": a.id, "assembly_b": b.id}


def _by_name(side: MatchedAssembly) -> list[int]:
    return sorted(range(len(side.copies)), key=lambda i: name_order(side.copies[i]))


def _parts(motion: AssemblyMotion, side: MatchedAssembly) -> list[str]:
    """Each body's chains and residue ranges. Both assemblies list them in the first one's order."""
    chains, order = [subunit.chain for subunit in side.copies], _by_name(motion.a)
    offsets = np.cumsum([0, *map(len, chains)])
    codes = np.frombuffer("".join(chain.insertion_codes for chain in chains).encode(), np.uint8)
    numbering = Numbering(np.concatenate([chain.numbers for chain in chains]), codes, offsets)
    in_body = motion.labels >= 0
    sets = (motion.labels * len(chains) + np.argsort(order)[motion.chains])[in_body]
    texts = numbering.ranges((offsets[motion.chains] + side.residues)[in_body], sets)
    parts: list[list[str]] = [[] for _ in motion.bodies]
    for number, text in zip(np.unique(sets).tolist(), texts, strict=True):
        body, rank = divmod(number, len(chains))
        parts[body].append(f"{side.copies[order[rank]].name}:{text}")
    return list(map(" ".join, parts))


def _without_repeats(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Keep the first rows of each pair: two assemblies can meet in more than one complex."""
    seen = None
    for frame in frames:
        keys = [*KEYS, "body"] if "body" in frame.columns else list(KEYS)
        new = frame.unique(keys, keep="first", maintain_order=True)
        if seen is not None:
            new = new.join(seen, KEYS, how="anti", nulls_equal=True, maintain_order="left")
        pairs = new.select(KEYS).unique()
        seen = pairs if seen is None else seen.vstack(pairs)
        yield new


def _summary(pairs: pl.DataFrame, record: Mapping[str, Any]) -> list[str]:
    counts = dict(pairs["verdict"].value_counts().rows())
    verdicts = [f"{counts[name]:,} {name}" for name in VERDICTS if name in counts]
    head = f"Assemblies: {record['compared']:,} compared, in {len(pairs):,} pair"
    lines = [f"{head}{'s' * (len(pairs) != 1)}{': ' if verdicts else ''}{', '.join(verdicts)}."]
    # One line for each pair of entries, however many assemblies they have.
    moving = pairs.filter(verdict="quaternary").sort("rmsd", descending=True, maintain_order=True)
    moving = moving.unique(["entry_a", "entry_b"], keep="first", maintain_order=True)
    lines += [_SUMMARY_LINE.format(**row) for row in moving.head(_PAIRS_IN_SUMMARY).to_dicts()]
    if repacked := len(pairs.filter(verdict="unmatched", same_interfaces=False)):
        lines.append(f"  Unmatched since the same chains are packed in another way: {repacked:,}.")
    causes = {
        "of a single chain": record["single_chains"],
        "with no other of the same proteins": record["unpartnered"],
        "named in `skipped`": len(record["skipped"]),
    }
    if left_out := [f"{count:,} {cause}" for cause, count in causes.items() if count]:
        lines.append(f"  Assemblies not compared: {', '.join(left_out)}.")
    return lines
