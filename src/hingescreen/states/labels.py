"""Naming states by the user's labels, such as ``active``.

Labels are applied to finished states, and never influence them. Where the labels in one state
disagree, all of them are shown.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from hingescreen.inputs.inventory import Inventory
from hingescreen.inputs.lists import ListedLabel, read_labels
from hingescreen.structures.chain import chain_name
from hingescreen.structures.sources import Skip, Source
from hingescreen.tables.summary import counted, listing

DISPUTED = "disputed: "
"""How a label begins if it stands for labels that disagree, and that no substate separates."""
UNUSED_LABEL = "unused_label"
"""The reason in ``skipped`` for a label whose chain is not in the run."""


class Labelled(NamedTuple):
    """The tables ``conformers`` and ``states``, with their column ``label`` filled."""

    conformers: pl.DataFrame
    states: pl.DataFrame
    unused: list[Skip]
    warnings: list[str]
    """Sentences on the labels that are unused, or that disagree."""


class StateLabels:
    """The labels of the chains in one state, given as pairs of a substate and a label."""

    def __init__(self, labelled: Iterable[tuple[int, str]]) -> None:
        self._by_substate: defaultdict[int, Counter[str]] = defaultdict(Counter)
        for substate, label in labelled:
            self._by_substate[substate][label] += 1

    def of_state(self) -> str | None:
        """The one label, or each label with its substates, or else the labels in dispute."""
        counts = sum(self._by_substate.values(), Counter[str]())
        if len(counts) < 2 or any(len(labels) > 1 for labels in self._by_substate.values()):
            return _consensus(counts)
        substates = defaultdict(list)
        for substate, (label,) in sorted(self._by_substate.items()):
            substates[label].append(str(substate))
        return "; ".join(
            f"{label} (substate{'s' * (len(numbers) > 1)} {', '.join(numbers)})"
            for label, numbers in substates.items()
        )

    def of_substate(self, substate: int) -> str | None:
        """The label of one substate. If none of its chains has a label, that of the state."""
        counts = self._by_substate.get(substate)
        return _consensus(counts) if counts else self.of_state()


def labels_by_state(conformers: pl.DataFrame) -> dict[tuple[str, int], StateLabels]:
    """The labels in each state that has any, by protein and state."""
    labelled = defaultdict(list)
    rows = conformers.drop_nulls("label").select("protein", "state", "substate", "label")
    for protein, state, substate, label in rows.iter_rows():
        labelled[protein, state].append((substate, label))
    return {key: StateLabels(members) for key, members in labelled.items()}


def apply_labels(
    path: Path, inputs: pl.DataFrame, conformers: pl.DataFrame, states: pl.DataFrame
) -> Labelled:
    """Label the chains that the list at ``path`` names, and then the states that hold them.

    The other arguments are the run's tables of those names. Labels that they hold are replaced.
    """
    files = inputs.select("entry", "path").iter_rows()
    inventory = Inventory(
        {entry: Source(entry, Path(file or entry), 0, 0) for entry, file in files}
    )
    given, unmatched = _match_labels(read_labels(path, inventory), conformers["chain"])
    by_chain = {chain: " or ".join(sorted(labels)) for chain, labels in given.items()}
    conformers = conformers.with_columns(
        label=pl.Series(map(by_chain.get, conformers["chain"]), dtype=pl.String)
    )
    by_state = {key: labels.of_state() for key, labels in labels_by_state(conformers).items()}
    keys = states.select("protein", "state").iter_rows()
    states = states.with_columns(label=pl.Series(map(by_state.get, keys), dtype=pl.String))

    warnings = []
    if unmatched:
        names = listing([row.ref.text for row in unmatched])
        warnings.append(f"No chain of the run for {counted(len(unmatched), 'label')}: {names}.")
    if ambiguous := sorted(chain for chain, labels in given.items() if len(labels) > 1):
        warnings.append(f"The list gives several labels to {listing(ambiguous)}.")
    disputed = states.filter(pl.col("label").str.starts_with(DISPUTED)).select("protein", "state")
    if len(disputed):
        names = listing([f"state {state} of {protein}" for protein, state in disputed.rows()])
        warnings.append(f"Labels disagree within {names}. See `label` in `conformers`.")
    unused = [
        Skip(row.ref.text, UNUSED_LABEL, f"{path.name} line {row.line}: the run has no such chain.")
        for row in unmatched
    ]
    return Labelled(conformers, states, unused, warnings)


def _match_labels(
    listed: Sequence[ListedLabel], chains: Iterable[str]
) -> tuple[dict[str, set[str]], list[ListedLabel]]:
    """The labels of each chain, and the rows of the list that name no chain.

    A row names a chain, one model of an entry, or a whole entry. The most specific row wins.
    """
    rows_by_name = defaultdict(list)
    for row in listed:
        name = chain_name(row.ref.entry, row.ref.chain_id)
        names_model = "@" in row.ref.text.removeprefix(row.ref.entry)
        rows_by_name[name, row.ref.model if names_model else None].append(row)

    given, used = {}, set()
    for chain in chains:
        names = [name for name in _names_of(chain) if name in rows_by_name]
        if names:
            used.update(names)
            given[chain] = {row.label for row in rows_by_name[names[0]]}
    return given, [row for name, rows in rows_by_name.items() if name not in used for row in rows]


def _names_of(chain: str) -> list[tuple[str, int | None]]:
    """The names and model numbers that include a chain, the most specific first."""
    name, at, number = chain.rpartition("@")
    if not (at and number.isdecimal()):
        # The name of a first model or frame has no number, and means that one alone.
        entry = chain.rpartition("_")[0]
        return [(chain, 1), (chain, None), (entry, 1), (entry, None)]
    entry = name.rpartition("_")[0]
    return [(name, int(number)), (entry, int(number)), (entry, None)]


def _consensus(counts: Counter[str]) -> str | None:
    if len(counts) < 2:
        return next(iter(counts), None)
    commonest_first = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return DISPUTED + ", ".join(f"{label} ({count})" for label, count in commonest_first)
