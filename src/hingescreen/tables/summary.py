"""The few lines with which a run ends.

The ``funnel`` table: what entered each stage, and what went on.
"""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hingescreen.motion.records import VERDICTS
from hingescreen.structures.sources import LATER_MODELS, PARTLY_READ
from hingescreen.tables.columns import schema

_SHOWN = 5
_HINTS = {LATER_MODELS: " (see `all_models`)"}
_TOP_PAIR = (
    "    {chain_a} / {chain_b}: {angle:.0f}°, RMSD {rmsd:.1f} Å. Hinges in {reference}: {hinges}"
)


def summary_lines(
    counts: Mapping[str, int], proteins: pl.DataFrame, states: pl.DataFrame, skipped: pl.DataFrame
) -> list[str]:
    chains, inputs = _some(counts["chains"], "chain"), _some(counts["read"], "file")
    lines = [f"Screened {chains} of {_some(len(proteins), 'protein')} from {inputs}."]
    if counts["pairs"]:
        verdicts = ", ".join(f"{counts[name]:,} {name}" for name in VERDICTS if counts[name])
        lines.append(f"Compared {_some(counts['pairs'], 'pair')}: {verdicts}.")
        lines += _findings(counts, proteins, states)
    else:
        lines.append(f"No pair was compared: {_why_empty(counts)}")
    partly = pl.col("reason").is_in(PARTLY_READ)
    for action, rows in (("Left out", ~partly), ("Set aside parts of", partly)):
        if len(own := skipped.filter(rows)):
            reasons = own["reason"].value_counts().sort(-pl.col("count").cast(int), "reason")
            listed = ", ".join(f"{n:,} {why}{_HINTS.get(why, '')}" for why, n in reasons.rows())
            lines.append(f"{action} {_some(len(own), 'input')}, named in `skipped`: {listed}.")
    return lines


def _findings(counts: Mapping[str, int], proteins: pl.DataFrame, states: pl.DataFrame) -> list[str]:
    bending = proteins.filter(verdict="hinge")
    shown = bending.unique("family", keep="first", maintain_order=True).head(_SHOWN)
    lines = [f"Domains move in {_some(len(bending), 'protein')}{':' if len(bending) else '.'}"]
    if len(shown) < len(bending):
        lines[0] = f"{lines[0][:-1]}. The first of each leading family:"
    for protein in shown.iter_rows(named=True):
        lines += _describe(protein, states.filter(protein=protein["protein"]))
    if others := len(proteins.filter(pl.col("verdict") != "hinge", pl.col("n_states") > 1)):
        lines.append(f"Several states, but no pair with a hinge: {_some(others, 'protein')}.")
    if across := counts["hinge"] - int(proteins["n_hinge_pairs"].sum()):
        lines.append(
            f"Between different proteins, so only in `pairs`: {_some(across, 'hinge pair')}."
        )
    return lines


def _describe(protein: Mapping[str, Any], states: pl.DataFrame) -> list[str]:
    name = f" ({protein['name']})" if protein["name"] else ""
    spread = ", with a continuum" if states["continuum"].any() else ""
    cautions = f" Cautions: {protein['cautions']}." if protein["cautions"] else ""
    chains = f"{_some(protein['n_chains'], 'chain')} in {_some(protein['n_states'], 'state')}"
    return [
        f"  {protein['protein']}{name}: {chains}{spread}.{cautions}",
        _TOP_PAIR.format(**protein),
    ]


def _why_empty(counts: Mapping[str, int]) -> str:
    if counts["chains"] < 2:
        return "fewer than two chains were read and passed the filters."
    if counts["items"] < counts["chains"]:
        return (
            "chains of one protein are rigidly equal (see `conformers`), and no others are alike."
        )
    return "no two chains are alike enough. See `min_identity` and `match`."


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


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
