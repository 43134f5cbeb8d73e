"""The summary that a run prints last: what it screened, what it found and what it left out."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hingescreen.motion.records import VERDICTS
from hingescreen.structures.sources import LATER_MODELS, PARTLY_READ

_MAX_PROTEINS = 5
_SETTING_HINTS = {LATER_MODELS: " (see `all_models`)"}
_TOP_PAIR = (
    "    {chain_a} / {chain_b}: {angle:.0f}°, RMSD {rmsd:.1f} Å. Hinges in {reference}: {hinges}"
)


def summary_lines(
    counts: Mapping[str, int], proteins: pl.DataFrame, states: pl.DataFrame, skipped: pl.DataFrame
) -> list[str]:
    """``counts`` has the number of pairs of each verdict, and the totals of the run."""
    chains, files = counted(counts["chains"], "chain"), counted(counts["read"], "file")
    lines = [f"Screened {chains} of {counted(len(proteins), 'protein')} from {files}."]
    if counts["pairs"]:
        verdicts = ", ".join(f"{counts[name]:,} {name}" for name in VERDICTS if counts[name])
        lines.append(f"Compared {counted(counts['pairs'], 'pair')}: {verdicts}.")
        lines += _motion_lines(counts, proteins, states)
    else:
        lines.append(f"No pair was compared: {_why_no_pairs(counts)}")
    return lines + _skipped_lines(skipped)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in ``1 chain`` or ``2,048 chains``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _motion_lines(
    counts: Mapping[str, int], proteins: pl.DataFrame, states: pl.DataFrame
) -> list[str]:
    hinged = proteins.filter(verdict="hinge")
    shown = hinged.unique("family", keep="first", maintain_order=True).head(_MAX_PROTEINS)
    if len(shown) < len(hinged):
        ending = ". The top-ranked, one from each family:"
    else:
        ending = ":" if len(hinged) else "."
    lines = [f"Domains move in {counted(len(hinged), 'protein')}{ending}"]
    for protein in shown.iter_rows(named=True):
        lines += _protein_lines(protein, states.filter(protein=protein["protein"]))
    if others := len(proteins.filter(pl.col("verdict") != "hinge", pl.col("n_states") > 1)):
        lines.append(f"Several states, but no pair with a hinge: {counted(others, 'protein')}.")
    if across := counts["hinge"] - int(proteins["n_hinge_pairs"].sum()):
        lines.append(
            f"Between different proteins, so only in `pairs`: {counted(across, 'hinge pair')}."
        )
    return lines


def _protein_lines(protein: Mapping[str, Any], states: pl.DataFrame) -> list[str]:
    name = f" ({protein['name']})" if protein["name"] else ""
    continuum = ", with a continuum" if states["continuum"].any() else ""
    cautions = f" Cautions: {protein['cautions']}." if protein["cautions"] else ""
    chains = f"{counted(protein['n_chains'], 'chain')} in {counted(protein['n_states'], 'state')}"
    return [
        f"  {protein['protein']}{name}: {chains}{continuum}.{cautions}",
        _TOP_PAIR.format(**protein),
    ]


def _why_no_pairs(counts: Mapping[str, int]) -> str:
    if counts["chains"] < 2:
        return "fewer than two chains were read and passed the filters."
    if counts["compared_chains"] < counts["chains"]:
        return (
            "each protein's chains are within `rigid_rmsd` of each other (see `conformers`), and "
            "no others are similar enough."
        )
    return "no two chains are similar enough. See `min_identity` and `match`."


def _skipped_lines(skipped: pl.DataFrame) -> list[str]:
    lines, partly_read = [], pl.col("reason").is_in(PARTLY_READ)
    for action, condition in (("Left out", ~partly_read), ("Set aside parts of", partly_read)):
        if len(rows := skipped.filter(condition)):
            reasons = rows["reason"].value_counts().sort(-pl.col("count").cast(int), "reason")
            listed = ", ".join(
                f"{count:,} {reason}{_SETTING_HINTS.get(reason, '')}"
                for reason, count in reasons.rows()
            )
            lines.append(f"{action} {counted(len(rows), 'input')}, named in `skipped`: {listed}.")
    return lines
