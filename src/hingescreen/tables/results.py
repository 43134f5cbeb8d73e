"""Writing the result tables as Parquet and TSV, and reading them back."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from hingescreen import atomic
from hingescreen.errors import FormatError, InputError
from hingescreen.store import parquet
from hingescreen.tables.columns import TABLES
from hingescreen.versions import RESULTS_VERSION, VERSION_KEY, require_version

_FORMULA = r"^\s*[=+@-]"
_RESIDUE_LIST = r"^-[\d.,A-Z -]+$"


def read_results(outdir: str | os.PathLike[str], table: str = "proteins") -> pl.DataFrame:
    """One table of a finished run, such as ``proteins``, ``pairs``, ``hinges`` or ``domains``."""
    if table not in TABLES:
        raise InputError(f"There is no table {table!r}. The tables are: {', '.join(TABLES)}.")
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
    path: Path, schema: Mapping[str, pl.DataType], pieces: Iterable[pl.DataFrame], *, tsv: bool
) -> None:
    """Write ``path`` as Parquet, and a TSV copy beside it or none."""
    copy = path.with_suffix(".tsv")
    copy.unlink(missing_ok=True)
    with ExitStack() as stack:
        write = stack.enter_context(parquet.writing(path, schema))
        if tsv:
            file = stack.enter_context(stack.enter_context(atomic.replacing(copy)).open("wb"))
            file.write("\t".join(schema).encode() + b"\n")
        for piece in pieces:
            write(piece)
            if tsv:
                file.write(_as_text(piece).write_csv(separator="\t", include_header=False).encode())


def _as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return frame.with_columns(
        pl.when(pl.col(name).str.contains(_FORMULA) & ~pl.col(name).str.contains(_RESIDUE_LIST))
        .then("'" + pl.col(name))
        .otherwise(name)
        .alias(name)
        for name, dtype in frame.schema.items()
        if dtype == pl.String
    )
