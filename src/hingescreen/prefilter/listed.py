"""Matching the pairs that the user names, by any method."""

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.local_structure import SSTable
from hingescreen.sequence.batch import Alignments, Chains
from hingescreen.sequence.matching import match_pairs


def match_listed(
    chains: Chains, a: Integers, b: Integers, method: str, table: SSTable
) -> tuple[Alignments, pl.DataFrame]:
    """Alignments by any method, and the columns of ``pairs`` that the method measures."""
    if method == "shape":
        from hingescreen.prefilter.shape_alignment import align_by_shape

        return align_by_shape(chains, a, b, table.shape_scores, listed=True)
    measures = pl.DataFrame({"p_value": np.full(len(a), np.nan)})
    return match_pairs(chains, a, b, method), measures
