"""The pair tables in parts, one for each shard, and joining those."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import polars as pl

from hingescreen.store.parquet import read_frame, read_pieces, writing
from hingescreen.tables.columns import conform, part_schema, rounded


class Part(NamedTuple):
    """What the two jobs of one shard wrote."""

    dropped: Path
    calls: Mapping[str, Path]
    """By table."""


def write_parts(
    paths: Mapping[str, Path], batches: Iterable[Mapping[str, pl.DataFrame]], max_hinges: int
) -> None:
    schemas = {name: part_schema(name, max_hinges) for name in paths}
    with ExitStack() as stack:
        writers = {name: stack.enter_context(writing(paths[name], schemas[name])) for name in paths}
        for frames in batches:
            for name, frame in frames.items():
                writers[name](rounded(conform(frame, name, max_hinges).select(list(schemas[name]))))


def joined(parts: Sequence[Part], table: str, max_hinges: int) -> Iterator[pl.DataFrame]:
    """A pair table in pieces, with the pairs numbered through all shards."""
    earlier = 0
    for part in parts:
        dropped = rounded(conform(read_frame(part.dropped), "pairs", max_hinges))
        columns = None if table == "pairs" else ["pair", "chain_a", "chain_b"]
        called = read_frame(part.calls["pairs"], columns)
        pairs = called.vstack(dropped.select(called.columns)).sort("pair")
        if table == "pairs":
            yield pairs.with_columns(pl.col("pair") + earlier)
        else:
            names = pairs.drop("pair")
            for piece in read_pieces(part.calls[table]):
                rest = piece.drop("pair")
                yield pl.DataFrame([piece["pair"] + earlier, *names[piece["pair"] - 1], *rest])
        earlier += len(pairs)
