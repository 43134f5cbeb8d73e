"""Every table's columns, with their types and meanings. Writers and the manual both use this."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hingescreen.tables.columns.accounting import ACCOUNTING_TABLES
from hingescreen.tables.columns.assemblies import ASSEMBLY_TABLES
from hingescreen.tables.columns.pairs import PAIR_TABLES as PAIR_TABLES
from hingescreen.tables.columns.proteins import PROTEIN_TABLES

if TYPE_CHECKING:
    import polars as pl

TABLES = PROTEIN_TABLES | PAIR_TABLES | ACCOUNTING_TABLES
"""What every screen writes."""
ALL_TABLES = TABLES | ASSEMBLY_TABLES

_MOST_CHAINS_FOR_RESIDUES = 20_000
DECIMALS = 6
"""Far less than a structure resolves, and far more than the rounding of CPUs differs by."""
UNROUNDED = "p_value"


def wants_residues(setting: str | bool, n_chains: int) -> bool:
    """Whether ``residues`` gets its rows, by the setting ``residue_table``."""
    return n_chains <= _MOST_CHAINS_FOR_RESIDUES if setting == "auto" else bool(setting)


def declared(table: str, max_hinges: int = 0) -> dict[str, str]:
    """The names of a table's columns, and of their types."""
    endings = {
        "{k}": [str(k + 1) for k in range(max_hinges)],
        "{xyz}": list("xyz"),
        "{ij}": [i + j for i in "123" for j in "123"],
        "": [""],
    }
    found: dict[str, str] = {}
    for name, dtype, _ in ALL_TABLES[table].columns:
        stem, brace, rest = name.partition("{")
        found |= {stem + ending: dtype for ending in endings[brace + rest]}
    return found


def schema(table: str, max_hinges: int = 0) -> dict[str, pl.DataType]:
    """The names and types of a table's columns."""
    import polars as pl

    return {name: getattr(pl, dtype)() for name, dtype in declared(table, max_hinges).items()}


def part_schema(table: str, max_hinges: int) -> dict[str, pl.DataType]:
    """The columns of a shard's part. Only ``pairs`` has names before the parts are joined."""
    left_out = () if table == "pairs" else ("chain_a", "chain_b")
    return {
        name: dtype for name, dtype in schema(table, max_hinges).items() if name not in left_out
    }


def conform(frame: pl.DataFrame, table: str, max_hinges: int = 0) -> pl.DataFrame:
    """A frame with exactly a table's columns. Absent ones are empty, and so is NaN."""
    import polars as pl

    columns = []
    for name, dtype in schema(table, max_hinges).items():
        column = (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype)
        columns.append((column.fill_nan(None) if dtype.is_float() else column).alias(name))
    return frame.with_columns(columns).select(list(schema(table, max_hinges)))


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """To ``DECIMALS`` places, and with no negative zero."""
    import polars as pl

    measures = pl.selectors.by_dtype(pl.Float64) - pl.selectors.matches(f"^{UNROUNDED}$")
    return frame.with_columns(measures.round(DECIMALS) + 0.0)
