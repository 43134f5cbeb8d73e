"""Natural sort order, in which ``frame2`` comes before ``frame10``."""

import polars as pl

_PDB_ID = r"^(\d(?:[a-z][0-9a-z]{2}|\d[a-z][0-9a-z]|\d\d[a-z]))(?:[_@ ]|$)"
"""The digits in a PDB id are no count, so ids stay in alphabetical order."""


def natural(column: str) -> list[pl.Expr]:
    """The keys by which a column of names sorts as people count."""
    name = pl.col(column)
    pdb_id = name.str.extract(_PDB_ID).fill_null("")
    rest = name.str.strip_prefix(pdb_id).str.replace_all(r"\d+", "000000000$0")
    return [pdb_id + rest.str.replace_all(r"0*(\d{10})", "$1"), name]
