"""Every table's columns, with their types and meanings. Writers and the manual both use this."""

import polars as pl

from hingescreen.tables.columns.accounting import ACCOUNTING_TABLES
from hingescreen.tables.columns.pairs import PAIR_TABLES
from hingescreen.tables.columns.proteins import PROTEIN_TABLES

TABLES = PROTEIN_TABLES | PAIR_TABLES | ACCOUNTING_TABLES

_MOST_CHAINS_FOR_RESIDUES = 20_000
_DECIMALS = 6


def wants_residues(setting: str | bool, n_chains: int) -> bool:
    """Whether ``residues`` gets its rows, by the setting ``residue_table``."""
    return n_chains <= _MOST_CHAINS_FOR_RESIDUES if setting == "auto" else bool(setting)


def schema(table: str, max_hinges: int = 0) -> dict[str, pl.DataType]:
    """The names and types of a table's columns."""
    endings = {
        "{k}": [str(k + 1) for k in range(max_hinges)],
        "{xyz}": list("xyz"),
        "{ij}": [i + j for i in "123" for j in "123"],
        "": [""],
    }
    found: dict[str, pl.DataType] = {}
    for name, dtype, _ in TABLES[table].columns:
        stem, brace, rest = name.partition("{")
        found |= {stem + ending: dtype for ending in endings[brace + rest]}
    return found


def part_schema(table: str, max_hinges: int) -> dict[str, pl.DataType]:
    """The columns of a shard's part. Only ``pairs`` has names before the parts are joined."""
    left_out = () if table == "pairs" else ("chain_a", "chain_b")
    return {
        name: dtype for name, dtype in schema(table, max_hinges).items() if name not in left_out
    }


def conform(frame: pl.DataFrame, table: str, max_hinges: int = 0) -> pl.DataFrame:
    """A frame with exactly a table's columns. Absent ones are empty, and so is NaN."""
    columns = []
    for name, dtype in schema(table, max_hinges).items():
        column = (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype)
        columns.append((column.fill_nan(None) if dtype.is_float() else column).alias(name))
    return frame.with_columns(columns).select(list(schema(table, max_hinges)))


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """To far less than a structure resolves, and far more than the rounding of CPUs differs by."""
    measures = pl.selectors.by_dtype(pl.Float64) - pl.selectors.matches("^p_value$")
    return frame.with_columns(measures.round(_DECIMALS) + 0.0)
