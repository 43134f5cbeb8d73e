"""Reading and writing the result tables: Parquet files, with TSV copies for spreadsheets."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from hingescreen import atomic
from hingescreen.errors import DamagedError, FormatError, InputError
from hingescreen.store import parquet
from hingescreen.tables.columns import ALL_TABLES
from hingescreen.versions import RESULTS_VERSION, VERSION_KEY, require_version

_FORMULA = r"^\s*[=+@-]"
"""How a cell begins if a spreadsheet would evaluate it."""
_RESIDUE_RANGES = r"^-[\d.,A-Z -]+$"
"""Ranges that start at a negative residue number, such as ``-3..40``, which are harmless."""


def read_results(outdir: str | os.PathLike[str], table: str = "proteins") -> pl.DataFrame:
    """Read one table of a finished run, as a polars frame.

    ``outdir`` is the run's output folder. ``table`` is one of those in ``docs/columns.md``, such as
    ``proteins``, ``states``, ``pairs``, ``hinges`` or ``domains``. Later releases may add columns,
    so select them by name. After ``hingescreen run`` on the built-in example:

    >>> import hingescreen
    >>> pairs = hingescreen.read_results("results", "pairs")
    >>> pairs.sort("score", nulls_last=True, descending=True)["chain_a", "chain_b"].row(0)
    ('adk_closed_A', 'adk_open_A')
    """
    if table not in ALL_TABLES:
        raise InputError(f"There is no table {table!r}. The tables are: {', '.join(ALL_TABLES)}.")
    path = Path(outdir, f"{table}.parquet")
    if not path.is_file():
        raise InputError(f"There is no file {path}. Has a run finished in that folder?")
    try:
        with path.open("rb") as file:
            require_version(pl.read_parquet_metadata(file).get(VERSION_KEY), RESULTS_VERSION, path)
        return parquet.read_frame(path)
    except pl.exceptions.PolarsError as error:
        raise FormatError(f"{path} is damaged: {error}") from None


def write_table(
    path: Path, schema: Mapping[str, pl.DataType], pieces: Iterable[pl.DataFrame]
) -> int:
    """Write a table as Parquet, remove its outdated TSV copy, and return the number of rows."""
    path.with_suffix(".tsv").unlink(missing_ok=True)
    with parquet.writing(path, schema) as write:
        for piece in pieces:
            write(piece)
    return parquet.count_rows(path)


def write_tsv(table: Path, copy: Path) -> None:
    """Copy a Parquet table to TSV, without holding all of it in memory."""
    with atomic.replacing(copy) as partial, partial.open("wb") as file:
        try:
            _escape_formulas(parquet.scan_frame(table)).sink_csv(file, separator="\t")
        except pl.exceptions.PolarsError as error:
            raise DamagedError(table, error) from None


def _escape_formulas(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before text that a spreadsheet would evaluate as a formula."""
    return frame.with_columns(
        pl.when(pl.col(name).str.contains(_FORMULA) & ~pl.col(name).str.contains(_RESIDUE_RANGES))
        .then("'" + pl.col(name))
        .otherwise(name)
        .alias(name)
        for name, dtype in frame.collect_schema().items()
        if dtype == pl.String
    )
