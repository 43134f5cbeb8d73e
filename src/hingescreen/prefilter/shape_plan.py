"""Which chains a search by shape starts from, and what each will cost."""

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Floats

SCAN_A_CELL, ALIGN_A_CELL = 1.5e-10, 1e-8  # Rough seconds, good enough to balance shards.


def shape_items(chains: pl.DataFrame, *, exhaustive: bool) -> pl.DataFrame:
    """``chains`` has the catalogue's and the conformers' columns, and ``query``."""
    chosen = chains.filter(pl.col("query") | pl.col("compared") | exhaustive)
    # The scan is fastest with chains of like length side by side, and sequences go by length.
    return chosen.sort(~pl.col("query"), "sequence", "chain")


def shape_seconds(items: pl.DataFrame, pairs: Floats) -> Floats:
    """What each item costs besides the fits of its likely ``pairs``."""
    lengths = items["length"].to_numpy().astype(np.float64)
    scan = SCAN_A_CELL * lengths * (lengths.sum() - np.cumsum(lengths))
    return np.asarray(scan + 3 * pairs * ALIGN_A_CELL * lengths**2)
