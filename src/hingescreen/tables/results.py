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
_RESIDUE_RANGES = r"^{0}(?:(?:\.\.|, ?){0})*$".format(r"-?\d+(?:[A-Za-z]|#\d+)?")
"""Residue numbers and ranges, such as ``-3..40``, which may begin with a minus and are harmless."""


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
    path: Path,
    schema: Mapping[str, pl.DataType],
    pieces: Iterable[pl.DataFrame],
    max_tsv_rows: int = -1,
) -> int:
    """Write a table as Parquet, and as TSV if it is small enough. Returns the number of rows."""
    (copy := path.with_suffix(".tsv")).unlink(missing_ok=True)
    with parquet.writing(path, schema) as write:
        for piece in pieces:
            write(piece)
    if (n_rows := parquet.count_rows(path)) <= max_tsv_rows:
        write_tsv(path, copy)
    return n_rows


def write_tsv(table: Path, copy: Path) -> None:
    """Copy a Parquet table to TSV, without holding all of it in memory."""
    with atomic.replacing(copy) as partial, partial.open("wb") as file:
        try:
            _escape_formulas(parquet.scan_frame(table)).sink_csv(file, separator="\t")
        except pl.exceptions.PolarsError as error:
            raise DamagedError(table, error) from None


def _escape_formulas(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before text that a spreadsheet would evaluate as a formula."""
    escaped = []
    for name in pl.selectors.expand_selector(frame, pl.selectors.string()):
        text = pl.col(name)
        is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_RESIDUE_RANGES)
        escaped.append(pl.when(is_formula).then("'" + text).otherwise(text).alias(name))
    return frame.with_columns(escaped)
