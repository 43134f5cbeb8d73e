"""How a table and its columns are declared."""

from typing import NamedTuple

# By their names in polars, which is slow to import and not needed to know the columns.
TEXT, WHOLE, REAL, FLAG = "String", "Int64", "Float64", "Boolean"
SHORT_WHOLE, SHORT_REAL = "Int32", "Float32"


class Column(NamedTuple):
    name: str
    dtype: str
    meaning: str
    """A name with braces stands for several columns."""


class Table(NamedTuple):
    row: str
    columns: list[Column]


PROTEIN = Column("protein", TEXT, "The protein, by its name in `proteins`.")
