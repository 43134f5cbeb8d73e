"""Frames to and from Parquet files, whatever characters their paths hold."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from hingescreen import atomic
from hingescreen.versions import RESULTS_VERSION, VERSION_KEY

_ROW_GROUP = 250_000


class Sink(Protocol):
    def __call__(self, frame: pl.DataFrame, /) -> None: ...


def read_frame(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    return pl.read_parquet(path.absolute(), columns=columns, glob=False, hive_partitioning=False)


def scan_frame(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)


def read_pieces(path: Path, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
    """A file's rows, a bounded number at a time."""
    for first in range(0, count_rows(path), _ROW_GROUP):
        yield scan_frame(path).select(columns or pl.all()).slice(first, _ROW_GROUP).collect()


def count_rows(path: Path) -> int:
    with path.open("rb") as file:
        return int(pq.read_metadata(file).num_rows)


def write_frame(path: Path, frame: pl.DataFrame) -> None:
    with writing(path, frame.schema) as write:
        write(frame)


@contextmanager
def writing(path: Path, schema: Mapping[str, pl.DataType]) -> Iterator[Sink]:
    """Write frames one after another. The bytes do not depend on how the rows were split."""
    waiting = pl.DataFrame(schema=schema)
    arrow = waiting.to_arrow().schema.with_metadata({VERSION_KEY: str(RESULTS_VERSION)})
    repeating = [field.name for field in arrow if not pa.types.is_float64(field.type)]

    def write(frame: pl.DataFrame) -> None:
        nonlocal waiting
        waiting = waiting.vstack(frame)
        while len(waiting) >= _ROW_GROUP:
            writer.write_table(waiting[:_ROW_GROUP].rechunk().to_arrow())
            waiting = waiting[_ROW_GROUP:]

    with (
        atomic.replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(
            file, arrow, compression="zstd", use_dictionary=repeating, write_statistics=["pair"]
        ) as writer,
    ):
        yield write
        writer.write_table(waiting.rechunk().to_arrow())
