"""The ``funnel`` table: what entered each stage, and what went on."""

from collections.abc import Mapping

import polars as pl

from hingescreen.tables.columns import schema


def funnel_table(counts: Mapping[str, int], mode: str, *, shape: bool) -> pl.DataFrame:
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
        spared = "stood for by others of its state" if shape else "over max_conformers"
        rows.append(("spread", distinct, items, "chains", spared))
        if shape:
            rows.append(("scan", possible, counts["scanned"], "pairs", "unlike in local structure"))
            rows.append(("candidates", counts["scanned"], left, "pairs", "not significant"))
        else:
            rows.append(("candidates", possible, left, "pairs", "unlike in sequence"))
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
