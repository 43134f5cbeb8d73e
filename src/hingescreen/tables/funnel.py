"""The ``funnel`` table: what entered each stage, and what went on."""

from collections.abc import Mapping

import polars as pl

from hingescreen.tables.columns import schema

SHAPE_STAGES = {
    "formed": ("states", "of two proteins, and not both the leader of a state"),
    "seeded": ("index", "too few shape words in common"),
    "scanned": ("scan", "unlike in local structure"),
    "chosen": ("partners", "over max_partners"),
}
"""What a search by shape counts, with the stage that passes those and what it calls the others."""


def funnel_table(
    counts: Mapping[str, int], mode: str, *, shape: bool, complete: bool
) -> pl.DataFrame:
    """``counts`` has the verdicts, and the totals that are named here."""
    rows = [
        ("read", counts["inputs"], counts["read"], "inputs", "no chain: see skipped"),
        ("filter", counts["considered"], counts["chains"], "chains", "filtered: see skipped"),
    ]
    left = counts["pairs"]
    if mode != "pairs":
        items, queries = counts["items"], counts["queries"] or counts["items"]
        possible = queries * (items - 1) - queries * (queries - 1) // 2
        distinct = max(counts["conformers"], items)
        rows.append(
            ("conformers", counts["chains"], distinct, "chains", "rigidly equal to another")
        )
        rows.append(("spread", distinct, items, "chains", "over max_conformers"))
        for count, (stage, dropped_as) in SHAPE_STAGES.items() if shape else ():
            rows.append((stage, possible, counts[count], "pairs", dropped_as))
            possible = counts[count]
        unlike = "not significant" if shape else "unlike in sequence"
        unlike += "" if shape or complete else ", or beyond a chain's nearest other proteins"
        rows.append(("candidates", possible, left, "pairs", unlike))
    # A listed pair gets its exact fits even if it is rigid.
    unfitted = counts["rigid"] - counts["rigid_fitted"]
    stages = [
        ("match", counts["unmatched"], "unmatched"),
        ("prefilter", counts["dissimilar"], "dissimilar"),
        ("rigid_check", unfitted, "rigid"),
        ("rmsdh", counts["complex"], "complex"),
        ("calls", counts["rigid_fitted"] + counts["local"], "rigid or local"),
    ]
    if mode == "pairs":
        stages.insert(0, ("listed", counts["missing"], "missing"))
    for stage, dropped, verdict in stages:
        rows.append((stage, left, left - dropped, "pairs", verdict))
        left -= dropped
    return pl.DataFrame(rows, schema("funnel"), orient="row")
