"""The parts of the pair tables that each shard writes, and their concatenation.

Within a shard, pairs are numbered from 1, and only ``pairs`` holds the chains' names. Concatenation
renumbers the pairs across all shards, and copies the names into the other tables.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import polars as pl

from hingescreen.store.parquet import read_frame, read_pieces, writing
from hingescreen.tables.columns import conform, part_schema, rounded


class Part(NamedTuple):
    """The files that the rules ``prefilter`` and ``rmsdh`` wrote for one shard."""

    dropped: Path
    """The rows of ``pairs`` for the pairs that the prefilter dropped."""
    calls: Mapping[str, Path]
    """For each pair table, the rows of the pairs that were fitted."""


def write_parts(
    paths: Mapping[str, Path], batches: Iterable[Mapping[str, pl.DataFrame]], max_hinges: int
) -> None:
    """Write one shard's part of each table in ``paths``, a batch of pairs at a time."""
    schemas = {name: part_schema(name, max_hinges) for name in paths}
    with ExitStack() as stack:
        writers = {name: stack.enter_context(writing(paths[name], schemas[name])) for name in paths}
        for frames in batches:
            for name, frame in frames.items():
                writers[name](rounded(conform(frame, name, max_hinges).select(list(schemas[name]))))


def concatenate_parts(parts: Sequence[Part], table: str, max_hinges: int) -> Iterator[pl.DataFrame]:
    """Yield a whole pair table, in pieces of bounded size."""
    n_earlier_pairs = 0
    for part in parts:
        dropped = rounded(conform(read_frame(part.dropped), "pairs", max_hinges))
        columns = None if table == "pairs" else ["pair", "chain_a", "chain_b"]
        fitted = read_frame(part.calls["pairs"], columns)
        pairs = fitted.vstack(dropped.select(fitted.columns)).sort("pair")
        if table == "pairs":
            yield pairs.with_columns(pl.col("pair") + n_earlier_pairs)
        else:
            names = pairs.drop("pair")
            for piece in read_pieces(part.calls[table]):
                numbers, measures = piece["pair"], piece.drop("pair")
                yield pl.DataFrame([numbers + n_earlier_pairs, *names[numbers - 1], *measures])
        n_earlier_pairs += len(pairs)
