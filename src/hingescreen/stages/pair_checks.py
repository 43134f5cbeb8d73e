"""The prefilter's linear-time checks of a matched pair: enough residues, and a high enough SS.

SS is the local-structure similarity score. This module also matches the pairs that a user lists.
``compare`` imports it, so it loads polars only where a frame is needed.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.local_structure import SCALE, WINDOW, SSTable, sum_scores
from hingescreen.geometry.ss_table import load_table
from hingescreen.jit.compiler import kernel
from hingescreen.motion import records
from hingescreen.sequence.batch import Alignments, Blocks, Chains, sequence_of
from hingescreen.sequence.blocks import count_matches
from hingescreen.sequence.matching import match_pairs
from hingescreen.settings import Settings

if TYPE_CHECKING:
    import polars as pl

_MIN_COVERAGE = 0.3
"""The share of the shorter chain that must be matched. A judgement: less is a shared motif."""


class Prefilter(NamedTuple):
    """The settings of the checks."""

    table: SSTable
    ss_threshold: float | None
    """None lets any SS pass."""
    min_matched: int

    @classmethod
    def of(cls, settings: Settings) -> "Prefilter":
        table, threshold = load_table(settings["ss_table"]), settings["ss_threshold"]
        if not settings["prefilter"] or settings["match"] == "shape":
            return cls(table, None, settings["min_matched"])
        return cls(
            table, table.threshold if threshold is None else threshold, settings["min_matched"]
        )


class Checks(NamedTuple):
    """One value for each pair. A pair that passes is ``RIGID`` until it has been fitted."""

    verdicts: Integers
    n_matched: Integers
    identity: Floats
    coverage: Floats
    ss: Floats


def check_pairs(
    chains: Chains, a: Integers, b: Integers, alignments: Alignments, prefilter: Prefilter
) -> Checks:
    """Check chain ``a[i]`` against chain ``b[i]``."""
    checks = Checks(*np.zeros((2, len(a)), np.int64), *np.full((3, len(a)), np.nan))
    _check(chains, a, b, alignments, prefilter.min_matched, prefilter.table.lookup, checks)
    if prefilter.ss_threshold is not None:
        checks.verdicts[checks.ss < prefilter.ss_threshold] = records.DISSIMILAR
    return checks


@kernel
def pair_ss(
    chains: Chains, start_a: int, start_b: int, blocks: Blocks, lookup: NDArray[np.int16]
) -> float:
    """SS over the windows that lie within a block of the alignment. NaN if there is none."""
    total = count = 0
    for block in range(len(blocks)):
        at_a, at_b, n = start_a + blocks[block, 0], start_b + blocks[block, 1], blocks[block, 2]
        more, windows = sum_scores(chains.codes, at_a, chains.codes, at_b, n - WINDOW + 1, lookup)
        total, count = total + more, count + windows
    return total / (SCALE * count) if count else math.nan


@kernel
def _check(
    chains: Chains,
    a: Integers,
    b: Integers,
    alignments: Alignments,
    min_matched: int,
    lookup: NDArray[np.int16],
    checks: Checks,
) -> None:
    offsets = chains.offsets
    for pair in range(len(a)):
        blocks = alignments.blocks[alignments.offsets[pair] : alignments.offsets[pair + 1]]
        sequence_a, sequence_b = sequence_of(chains, a[pair]), sequence_of(chains, b[pair])
        n, identical = count_matches(sequence_a, sequence_b, blocks)
        checks.n_matched[pair], checks.verdicts[pair] = n, records.UNMATCHED
        checks.coverage[pair] = n / max(min(len(sequence_a), len(sequence_b)), 1)
        checks.identity[pair] = identical / n if n else np.nan
        if n >= min_matched and checks.coverage[pair] >= _MIN_COVERAGE:
            checks.verdicts[pair] = records.RIGID
            checks.ss[pair] = pair_ss(chains, offsets[a[pair]], offsets[b[pair]], blocks, lookup)


def match_listed(
    chains: Chains, a: Integers, b: Integers, method: str, table: SSTable
) -> "tuple[Alignments, pl.DataFrame]":
    """Alignments by any method, and the columns of ``pairs`` that the method measures."""
    import polars as pl

    if method == "shape":
        from hingescreen.structure_search.flexible_alignment import align_by_shape

        return align_by_shape(chains, a, b, table.shape_scores, listed=True)
    measures = pl.DataFrame({"p_value": np.full(len(a), np.nan)})
    return match_pairs(chains, a, b, method), measures
