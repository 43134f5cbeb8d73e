"""The few lines with which a run ends."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hingescreen.geometry.motion.records import VERDICTS
from hingescreen.structures.sources import LATER_MODELS, PARTLY_READ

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
