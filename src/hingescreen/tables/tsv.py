"""The copy of a table as TSV, for spreadsheets and shell tools."""

from pathlib import Path

import polars as pl

from hingescreen import atomic
from hingescreen.errors import DamagedError

_FORMULA = r"^\s*[=+@-]"
_RESIDUE_LIST = r"^-[\d.,A-Z -]+$"


def write_tsv(table: Path, copy: Path) -> None:
    with atomic.replacing(copy) as partial, partial.open("wb") as file:
        try:
            rows = pl.scan_parquet(table.absolute(), glob=False, hive_partitioning=False)
            _as_text(rows).sink_csv(file, separator="\t")
        except pl.exceptions.PolarsError as error:
            raise DamagedError(table, error) from None


def _as_text(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return frame.with_columns(
        pl.when(pl.col(name).str.contains(_FORMULA) & ~pl.col(name).str.contains(_RESIDUE_LIST))
        .then("'" + pl.col(name))
        .otherwise(name)
        .alias(name)
        for name, dtype in frame.collect_schema().items()
        if dtype == pl.String
    )
