"""Frames to and from Parquet files, whatever characters their paths hold."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from hingescreen import atomic
from hingescreen.errors import DamagedError
from hingescreen.versions import RESULTS_VERSION, VERSION_KEY

_ROW_GROUP = 250_000


class Sink(Protocol):
    def __call__(self, frame: pl.DataFrame, /) -> None: ...


def read_frame(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    """Raises ``DamagedError`` if what is read fails its checksums."""
    with _opened(path) as file:
        return pl.DataFrame(file.read(columns, use_threads=False))


def read_pieces(path: Path, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
    """The same, a bounded number of rows at a time."""
    with _opened(path) as file:
        for group in range(file.num_row_groups):
            if len(piece := file.read_row_group(group, columns, use_threads=False)):
                yield pl.DataFrame(piece)


def scan_frame(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)


def count_rows(path: Path) -> int:
    with _opened(path) as file:
        return int(file.metadata.num_rows)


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
            file,
            arrow,
            compression="zstd",
            use_dictionary=repeating,
            write_statistics=["pair"],
            write_page_checksum=True,
        ) as writer,
    ):
        yield write
        writer.write_table(waiting.rechunk().to_arrow())


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    with path.open("rb") as file:
        try:
            yield pq.ParquetFile(file, page_checksum_verification=True)
        except (pa.ArrowException, OSError) as error:
            raise DamagedError(path, error) from None
