"""Reading and writing polars frames as Parquet files, with checksums and a format version.

Files are opened here and not by path in polars or pyarrow, which would take characters such as
``[`` or ``=`` in a folder's name for a glob pattern or a partition.
"""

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

_ROWS_PER_GROUP = 250_000


class Sink(Protocol):
    """Appends a frame to the file that ``writing`` has opened."""

    def __call__(self, frame: pl.DataFrame, /) -> None: ...


def read_frame(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    """A whole file, or some of its columns. Raises ``DamagedError`` if a checksum fails."""
    with _opened(path) as file:
        return pl.DataFrame(file.read(columns, use_threads=False))


def read_pieces(path: Path, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
    """As ``read_frame``, but one row group at a time, so that memory stays bounded."""
    with _opened(path) as file:
        for group in range(file.num_row_groups):
            if len(rows := file.read_row_group(group, columns, use_threads=False)):
                yield pl.DataFrame(rows)


def scan_frame(path: Path) -> pl.LazyFrame:
    """A lazy frame of one file, whose path is taken literally."""
    return pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)


def count_rows(path: Path) -> int:
    with _opened(path) as file:
        return int(file.metadata.num_rows)


def write_frame(path: Path, frame: pl.DataFrame) -> None:
    with writing(path, frame.schema) as write:
        write(frame)


@contextmanager
def writing(path: Path, schema: Mapping[str, pl.DataType]) -> Iterator[Sink]:
    """Append frames to a new file, whose bytes do not depend on how the rows were batched."""
    buffered = pl.DataFrame(schema=schema)
    arrow_schema = buffered.to_arrow().schema.with_metadata({VERSION_KEY: str(RESULTS_VERSION)})
    dictionary_columns = [
        field.name for field in arrow_schema if not pa.types.is_float64(field.type)
    ]

    def write(frame: pl.DataFrame) -> None:
        nonlocal buffered
        buffered = buffered.vstack(frame)
        while len(buffered) >= _ROWS_PER_GROUP:
            writer.write_table(buffered[:_ROWS_PER_GROUP].rechunk().to_arrow())
            buffered = buffered[_ROWS_PER_GROUP:]

    with (
        atomic.replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(
            file,
            arrow_schema,
            compression="zstd",
            use_dictionary=dictionary_columns,
            write_statistics=["pair"],
            write_page_checksum=True,
        ) as writer,
    ):
        yield write
        writer.write_table(buffered.rechunk().to_arrow())


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    with path.open("rb") as file:
        try:
            yield pq.ParquetFile(file, page_checksum_verification=True)
        except (pa.ArrowException, OSError) as error:
            raise DamagedError(path, error) from None
