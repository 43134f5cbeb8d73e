"""The table ``funnel``: how many inputs, chains or pairs entered each stage, and how many passed.

The names of the stages and the texts in ``dropped_as`` are values of a public table, so they stay
as they are from one release to the next.
"""

from collections.abc import Mapping
from typing import TypeAlias

import polars as pl

from hingescreen.tables.columns import schema

SHAPE_STAGES = {
    "formed": ("states", "of two proteins, and not both the leader of a state"),
    "seeded": ("index", "too few shape words in common"),
    "scanned": ("scan", "unlike in local structure"),
    "chosen": ("partners", "over max_partners"),
}
"""For each count that a structure search keeps, the ``stage`` and ``dropped_as`` of its row."""

_Row: TypeAlias = tuple[str, int, int, str, str]


def funnel_table(
    counts: Mapping[str, int], mode: str, *, by_shape: bool, complete: bool
) -> pl.DataFrame:
    """Build the table from a run's totals.

    Args:
        counts: The number of pairs of each verdict, and the totals that ``aggregate`` gathers.
        mode: ``pairs`` for a pair list, ``query``, or ``all`` for all against all.
        by_shape: Whether candidates were found by structure search instead of by sequence.
        complete: Whether every pair of similar sequences was a candidate.
    """
    rows = [
        ("read", counts["inputs"], counts["read"], "inputs", "no chain: see skipped"),
        ("filter", counts["considered"], counts["chains"], "chains", "filtered: see skipped"),
    ]
    # Listed pairs are fitted even if they are rigid, and so pass the rigid check.
    dropped_by_stage = [
        ("match", counts["unmatched"], "unmatched"),
        ("prefilter", counts["dissimilar"], "dissimilar"),
        ("rigid_check", counts["rigid"] - counts["rigid_fitted"], "rigid"),
        ("rmsdh", counts["complex"], "complex"),
        ("calls", counts["rigid_fitted"] + counts["local"], "rigid or local"),
    ]
    if mode == "pairs":
        dropped_by_stage.insert(0, ("listed", counts["missing"], "missing"))
    else:
        rows += _candidate_rows(counts, by_shape=by_shape, complete=complete)
    remaining = counts["pairs"]
    for stage, dropped, verdict in dropped_by_stage:
        rows.append((stage, remaining, remaining - dropped, "pairs", verdict))
        remaining -= dropped
    return pl.DataFrame(rows, schema("funnel"), orient="row")


def _candidate_rows(counts: Mapping[str, int], *, by_shape: bool, complete: bool) -> list[_Row]:
    """The stages that lead from all chains to the pairs that are compared."""
    n_compared = counts["compared_chains"]
    n_conformers = max(counts["conformers"], n_compared)
    rows = [
        ("conformers", counts["chains"], n_conformers, "chains", "rigidly equal to another"),
        ("spread", n_conformers, n_compared, "chains", "over max_conformers"),
    ]
    n_queries = counts["queries"] or n_compared
    n_pairs = n_queries * (n_compared - 1) - n_queries * (n_queries - 1) // 2
    if by_shape:
        for key, (stage, dropped_as) in SHAPE_STAGES.items():
            rows.append((stage, n_pairs, counts[key], "pairs", dropped_as))
            n_pairs = counts[key]
        dropped_as = "not significant"
    elif complete:
        dropped_as = "unlike in sequence"
    else:
        dropped_as = "unlike in sequence, or beyond a chain's nearest other proteins"
    return [*rows, ("candidates", n_pairs, counts["pairs"], "pairs", dropped_as)]
