"""The summary that a run prints last: what it screened, what it found and what it left out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from hingescreen.motion.records import VERDICTS
from hingescreen.structures.sources import LATER_MODELS, PARTLY_READ

_MAX_HINGED, _MAX_UNHINGED, _MAX_LABELLED = 5, 2, 10
"""How many proteins of each kind are described, so that the summary stays about a screen long."""
_MAX_STATES = 4
"""The most states that are described for one protein, besides those that have a label."""
_MAX_LISTED = 5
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
    else:
        lines.append(f"No pair was compared: {_why_no_pairs(counts)}")
    for heading, shown in _sections(proteins, states, any_pairs=counts["pairs"] > 0):
        lines.append(heading)
        for protein in shown.iter_rows(named=True):
            lines += _protein_lines(protein, states.filter(protein=protein["protein"]))
    if across := counts["hinge"] - int(proteins["n_hinge_pairs"].sum()):
        lines.append(
            f"Between different proteins, so only in `pairs`: {counted(across, 'hinge pair')}."
        )
    return lines + skipped_lines(skipped)


def magnification_lines(conformers: pl.DataFrame) -> list[str]:
    """Which chains were brought to the scale of their protein's others."""
    scaled = conformers.drop_nulls("scale").select("chain", "scale").rows()
    names = listing([f"{chain} ({scale:.3f} times)" for chain, scale in scaled])
    return [f"A uniform scale, as from a wrong pixel size, was taken out of {names}."] * bool(
        scaled
    )


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in ``1 chain`` or ``2,048 chains``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listing(names: Sequence[str]) -> str:
    """The first few names with commas between them, and how many more there are."""
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more


def _sections(
    proteins: pl.DataFrame, states: pl.DataFrame, *, any_pairs: bool
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each heading, and the proteins that are described under it."""
    hinged = proteins.filter(verdict="hinge")
    top = hinged.unique("family", keep="first", maintain_order=True).head(_MAX_HINGED)
    if any_pairs:
        heading = f"Domains move in {counted(len(hinged), 'protein')}"
        yield _introduce(heading, top, hinged, "The top-ranked, one from each family"), top

    largest_first = proteins.sort("n_chains", descending=True, maintain_order=True)
    unhinged = largest_first.filter(pl.col("verdict") != "hinge", pl.col("n_states") > 1)
    shown = unhinged.head(_MAX_UNHINGED)
    if len(unhinged):
        heading = f"Several states, but no pair with a hinge: {counted(len(unhinged), 'protein')}"
        yield _introduce(heading, shown, unhinged, "Those with the most chains"), shown

    undescribed = set(states.drop_nulls("label")["protein"]) - {*top["protein"], *shown["protein"]}
    labelled = largest_first.filter(pl.col("protein").is_in(undescribed))
    if len(shown := labelled.head(_MAX_LABELLED)):
        heading = f"Your labels name states of {counted(len(labelled), 'further protein')}"
        yield _introduce(heading, shown, labelled, "Those with the most chains"), shown


def _introduce(heading: str, shown: pl.DataFrame, whole: pl.DataFrame, choice: str) -> str:
    """End a heading with a full stop, a colon, or the rule by which some proteins were chosen."""
    if len(shown) < len(whole):
        return f"{heading}. {choice}:"
    return heading + ("." if shown.is_empty() or ":" in heading else ":")


def _protein_lines(protein: Mapping[str, Any], states: pl.DataFrame) -> list[str]:
    name = f" ({protein['name']})" if protein["name"] else ""
    continuum = ", with a continuum" if states["continuum"].any() else ""
    cautions = f" Cautions: {protein['cautions']}." if protein["cautions"] else ""
    chains = f"{counted(protein['n_chains'], 'chain')} in {counted(protein['n_states'], 'state')}"
    lines = [f"  {protein['protein']}{name}: {chains}{continuum}.{cautions}"]
    if protein["verdict"] == "hinge":
        lines.append(_TOP_PAIR.format(**protein))
    shown = states.filter((pl.col("state") <= _MAX_STATES) | pl.col("label").is_not_null())
    if len(states) > 1 or states["label"].count():
        nearest = dict(states.select("state", "nearest_state").rows())
        for state in shown.iter_rows(named=True):
            # Two states that are each other's nearest have one description. The later gives it.
            other = state["nearest_state"] or 0
            is_mirrored = nearest.get(other) == state["state"] < other and other in shown["state"]
            lines.append(_state_line(state | {"description": None} if is_mirrored else state))
    if len(shown) < len(states):
        lines.append(f"    {counted(len(states) - len(shown), 'smaller state')}: see `states`.")
    return lines


def _state_line(state: Mapping[str, Any]) -> str:
    label = f" ({state['label']})" if state["label"] else ""
    facts = [counted(state["n_chains"], "chain")]
    if state["partners"]:
        facts.append(f"associated with {state['partners']}")
    description = f": {state['description']}" if state["description"] else ""
    return f"    State {state['state']}{label}, {', '.join(facts)}{description}."


def _why_no_pairs(counts: Mapping[str, int]) -> str:
    if counts["chains"] < 2:
        return "fewer than two chains were read and passed the filters."
    if counts["compared_chains"] < counts["chains"]:
        return (
            "each protein's chains are within `rigid_rmsd` of each other (see `conformers`), and "
            "no others are similar enough."
        )
    return "no two chains are alike enough. See `min_identity` and `match`."


def skipped_lines(skipped: pl.DataFrame) -> list[str]:
    """How many inputs were left out in whole or in part, for each reason."""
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
