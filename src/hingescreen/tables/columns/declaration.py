"""How a table and its columns are declared."""

from typing import NamedTuple

import polars as pl

TEXT, WHOLE, REAL, FLAG = pl.String(), pl.Int64(), pl.Float64(), pl.Boolean()


class Column(NamedTuple):
    name: str
    dtype: pl.DataType
    meaning: str
    """A name with braces stands for several columns."""


class Table(NamedTuple):
    row: str
    columns: list[Column]


PROTEIN = Column("protein", TEXT, "The protein, by its name in `proteins`.")
