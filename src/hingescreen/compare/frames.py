"""The columns of a batch as polars frames."""

import numpy as np
import polars as pl

from hingescreen.compare.rows import Coded, Column, Columns


def as_frame(columns: Columns, known: pl.DataFrame) -> pl.DataFrame:
    """A table's rows, each beside what is ``known`` of its pair, in place of its index ``pair``."""
    own = {name: _series(column) for name, column in columns.items()}
    return known[own.pop("pair")].hstack(pl.DataFrame(own))


def _series(column: Column) -> pl.Series:
    if isinstance(column, Coded):
        return pl.Series(column.values).gather(np.ascontiguousarray(column.codes, np.uint32))
    if isinstance(column, np.ndarray):
        return pl.Series(np.ascontiguousarray(column))
    return pl.Series(values=column, dtype=pl.String)
