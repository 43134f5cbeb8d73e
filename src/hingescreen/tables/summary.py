"""The few lines with which a run ends."""

from collections.abc import Mapping, Sequence

import polars as pl

_VERDICTS = ("hinge", "local", "rigid", "complex", "dissimilar", "unmatched", "missing")
_SHOWN = 5
_TOP_LINE = (
    "  {chain_a} / {chain_b}: {angle:.0f}°, RMSD {rmsd:.1f} Å. Consensus in {reference}: {hinges}"
)


def summary_lines(
    counts: Mapping[str, int], proteins: pl.DataFrame, skipped: pl.DataFrame, notes: Sequence[str]
) -> list[str]:
    chains, inputs = _some(counts["chains"], "chain"), _some(counts["read"], "file")
    lines = [f"Screened {chains} of {_some(len(proteins), 'protein')} from {inputs}."]
    if counts["pairs"]:
        verdicts = ", ".join(f"{counts[name]:,} {name}" for name in _VERDICTS if counts[name])
        lines.append(f"Compared {_some(counts['pairs'], 'pair')}: {verdicts}.")
    else:
        lines.append(f"No pair was compared: {_why_empty(counts)}")
    bending = proteins.filter(pl.col("verdict") == "hinge")
    if counts["pairs"]:
        lines.append(
            f"Domains move in {_some(len(bending), 'protein')}{':' if len(bending) else '.'}"
        )
    lines += [_TOP_LINE.format(**row) for row in bending.head(_SHOWN).iter_rows(named=True)]
    if len(skipped):
        reasons = skipped["reason"].value_counts().sort("count", "reason", descending=[True, False])
        listed = ", ".join(f"{count:,} {reason}" for reason, count in reasons.iter_rows())
        lines.append(f"Left out {_some(len(skipped), 'input')}, named in `skipped`: {listed}.")
    return [*lines, *notes]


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
