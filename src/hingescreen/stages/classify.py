"""``classify``: placing new chains among the states of a finished run, which stays as it is.

It starts no workflow. Of the store it reads only a sample of the chains of the proteins it needs.
"""

import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Integers
from hingescreen.inputs.direct_reading import read_inputs
from hingescreen.inputs.references import residue_mask
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.motion.magnification import remove_magnification
from hingescreen.motion.records import CALLING, NO_DOMAIN
from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.closest import closest_protein
from hingescreen.sequence.reference_alignment import NO_RESIDUE, align_to_chain, choose_references
from hingescreen.settings import Settings, merge
from hingescreen.states.classification import (
    INTERMEDIATE,
    KNOWN,
    NEW,
    NO_PROTEIN,
    UNDECIDED,
    KnownStates,
    Placement,
)
from hingescreen.states.labels import DISPUTED, apply_labels, labels_by_state
from hingescreen.store.parquet import scan_frame
from hingescreen.structures.chain import Chain
from hingescreen.structures.ranges import ColumnNumbering, Numbering
from hingescreen.tables.columns import conform, rounded, schema
from hingescreen.tables.finished_run import FinishedRun, Row
from hingescreen.tables.ordering import natural

_MAX_KNOWN = 150
"""About this many of a protein's chains are loaded, with some of every substate."""
_AGREEING = 3
"""Where a substate's labels disagree, a chain takes one only if this many neighbours share it."""
_INHERITED = ("min_plddt", "min_identity", "cache", "entry_urls", "holdings_url", "alphafold_url")
_NOTES = {
    KNOWN: "It lies within the spread of state {state}.",
    INTERMEDIATE: "It lies on the way from state {state} to state {other}.",
    NEW: "It differs from every known state. The nearest is state {state}.",
    UNDECIDED: "The residues that tell state {state} from {other} are missing, or of low pLDDT.",
}

Input = Chain | str | os.PathLike[str]


class Classification(NamedTuple):
    rows: pl.DataFrame
    """The table ``classified``, and each chain's ``pc1`` and ``pc2`` on its protein's map."""
    states: pl.DataFrame
    """The run's states of the proteins that were found, with the labels that were used."""
    warnings: list[str]

    @property
    def table(self) -> pl.DataFrame:
        return rounded(conform(self.rows, "classified"))


def classify(
    chains: Input | Iterable[Input], outdir: str | os.PathLike[str], **settings: Any
) -> pl.DataFrame:
    """Place chains among the states of a finished run.

    Args:
        chains: ``Chain`` objects, or files, folders, archives and ids. One alone needs no list.
        outdir: The run's output folder, which is only read.
        **settings: Any of a run's that bear on reading, such as ``topology``, and ``labels``.

    Returns:
        The table ``classified`` of ``docs/columns.md``, as a polars frame with a row a chain.

    Raises:
        HingescreenError: If the folder holds no finished run, or the inputs no protein chain.

    >>> import hingescreen
    >>> model = hingescreen.load_chain("example/adk_open.pdb.gz")
    >>> hingescreen.classify([model], "results")["protein", "nearest", "verdict"].row(0)
    ('adk_closed_A', 'adk_open_A', 'known')
    """
    run = open_run(Path(outdir))
    merged, kinds = settings_for(run, settings), (Chain, str, os.PathLike)
    inputs = [chains] if isinstance(chains, Chain | str | os.PathLike) else list(chains)
    if wrong := [item for item in inputs if not isinstance(item, kinds)]:
        raise InputError(
            f"chains must be Chain objects, paths or ids, not {type(wrong[0]).__name__}."
        )
    loaded = [item for item in inputs if isinstance(item, Chain)]
    if (names := [item for item in inputs if not isinstance(item, Chain)]) or merged["trajectory"]:
        loaded += in_natural_order(read_inputs(names, merged).chains)
    return classify_chains(loaded, run, merged).table


def open_run(outdir: Path) -> FinishedRun:
    """A finished run whose states are this release's."""
    run = FinishedRun.open(outdir)
    proteins = run.tables.get("proteins")
    if not proteins or "sequence" not in scan_frame(proteins).collect_schema():
        config, folder = (shlex.quote(str(path)) for path in (outdir / "settings.yaml", outdir))
        raise InputError(
            f"{outdir} is from an earlier release. Bring it up to date with: "
            f"hingescreen run --configfile {config} --out {folder}"
        )
    return run


def settings_for(run: FinishedRun, changes: dict[str, Any]) -> Settings:
    """The defaults, but the run's limits and servers, and then ``changes``. Every model is read."""
    return merge({key: run.settings[key] for key in _INHERITED} | {"all_models": True} | changes)


def in_natural_order(chains: Sequence[Chain]) -> list[Chain]:
    names = pl.DataFrame({"name": [chain.name for chain in chains]}).with_row_index()
    return [chains[index] for index in names.sort(natural("name"))["index"]]


def classify_chains(
    chains: Sequence[Chain], run: FinishedRun, settings: Settings
) -> Classification:
    columns = ("protein", "reference", "sequence", "n_chains")
    proteins = scan_frame(run.tables["proteins"]).select(columns).collect()
    find = cache(lambda sequence: closest_protein(sequence, proteins))
    rows: list[Row] = []
    members: dict[int, list[int]] = {}
    for index, chain in enumerate(chains):
        rows.append({"chain": chain.name, "model": chain.model, "verdict": NO_PROTEIN})
        if relative := find(chain.sequence):
            rows[-1]["identity"] = relative.identity
            members.setdefault(relative.row, []).append(index)
        else:
            rows[-1]["note"] = "No protein of the run has a related sequence."

    is_found = pl.col("protein").is_in([proteins["protein"][row] for row in members])
    conformers, states, warnings = _labelled_tables(run, is_found, settings["labels"])
    domains = run.table("protein_domains", is_found)
    for protein, indices in members.items():
        name, reference = proteins.row(protein)[:2]
        placer = _Placer(
            run, conformers.filter(protein=name), domains.filter(protein=name), reference
        )
        confident = [chains[index].confident(settings["min_plddt"]) for index in indices]
        for index, row in zip(indices, placer.rows(confident), strict=True):
            rows[index] |= row | {"protein": name}
            if rows[index]["identity"] < settings["min_identity"]:
                rows[index]["note"] += " The protein is only its closest relative."
    frame = pl.DataFrame(rows, schema("classified") | dict.fromkeys(("pc1", "pc2"), pl.Float64()))
    return Classification(frame, states, warnings)


def _labelled_tables(
    run: FinishedRun, wanted: pl.Expr, labels: str | None
) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """``conformers`` and ``states``. A list of labels takes the place of the run's own."""
    if not labels:
        return run.table("conformers", wanted), run.table("states", wanted), []
    labelled = apply_labels(Path(labels), *map(run.table, ("inputs", "conformers", "states")))
    return labelled.conformers.filter(wanted), labelled.states.filter(wanted), labelled.warnings


class _Placer:
    """Places chains among those of one protein, and gives the outcome as rows."""

    def __init__(
        self, run: FinishedRun, conformers: pl.DataFrame, domains: pl.DataFrame, reference: str
    ) -> None:
        self._labels, self._domains = labels_by_state(conformers), domains
        sample = _sample(conformers, reference)
        stored = run.chains(sample["chain"].to_list())
        if lost := set(sample["chain"]) - stored.keys():
            raise InputError(
                f"The chain store has no {min(lost)}. Run the screen again to restore it."
            )
        self._sample, self._known = sample, [stored[name] for name in sample["chain"]]
        self._reference = sample["chain"].to_list().index(reference)

    def rows(self, chains: Sequence[Chain]) -> Iterator[Row]:
        known, m = self._known, len(self._known)
        sequences = pack_sequences([chain.marked_sequence for chain in known])
        anchor = known[choose_references(sequences, np.zeros(m, np.int64), np.ones(m, np.int64))[0]]
        residues, points = align_to_chain(anchor, [*known, *chains])
        scales = remove_magnification(points)
        reference, in_reference = known[self._reference], residues[self._reference]
        states = KnownStates(
            points[:m],
            self._domains_on(reference, in_reference.astype(np.int64)),
            self._sample["state"].to_numpy(),
            np.unique([chain.entry for chain in known], return_inverse=True)[1],
            self._sample["pc1", "pc2"].fill_null(0).to_numpy(),
        )
        numbering, described = (
            ColumnNumbering(Numbering.of(reference), in_reference),
            self._sample.to_dicts(),
        )
        for placement, scale in zip(
            states.place(points[m:]), scales[m:] / scales[self._reference], strict=True
        ):
            row = self._row(
                placement, [described[index] for index in placement.neighbours], numbering
            )
            if abs(scale - 1) > 0.005:
                row["note"] += f" A uniform scale of {scale:.3f} was taken out."
            yield row

    def _domains_on(self, reference: Chain, residues: Integers) -> ProteinDomains:
        """The run's domains on the columns. A loose residue is attached to the domain before it."""
        rigid = np.full(len(residues), NO_DOMAIN if len(self._domains) else 0)
        for number, ranges in enumerate(self._domains["residues"].replace("", None).drop_nulls()):
            rigid[residue_mask(ranges, reference)[residues] & (residues != NO_RESIDUE)] = number
        columns = np.flatnonzero(rigid != NO_DOMAIN)
        before = np.maximum(np.searchsorted(columns, np.arange(len(rigid)), side="right") - 1, 0)
        return ProteinDomains(
            rigid[columns[before]], rigid == NO_DOMAIN, [], 2 * CALLING.min_scale, 0.0
        )

    def _row(self, placement: Placement, neighbours: list[Row], numbering: ColumnNumbering) -> Row:
        nearest, verdict, other = neighbours[0], placement.verdict, placement.other_state
        state, (pc1, pc2) = nearest["state"], placement.components.tolist()
        residues = (
            None if placement.residues is None else numbering.ranges(placement.residues) or None
        )
        row = {
            "verdict": verdict,
            "other_state": other,
            "residues": residues,
            "pc1": pc1,
            "pc2": pc2,
        }
        if verdict == UNDECIDED and not other:
            return row | {"note": "Too few of its residues are observed, or reach `min_plddt`."}
        note = _NOTES[verdict].format(state=state, other=other)
        row |= {"nearest": nearest["chain"], "rmsd": placement.rmsd}
        if verdict == UNDECIDED:
            return row | {"note": note}
        labels = self._labels.get((nearest["protein"], state))
        label = labels.of_substate(nearest["substate"]) if labels else None
        if label and label.startswith(DISPUTED):
            theirs = [c["label"] for c in neighbours if c["label"] and c["state"] == state][
                :_AGREEING
            ]
            if len(theirs) == _AGREEING and len(set(theirs)) == 1:
                note += f" The labels there are {label}. This is that of its nearest chains."
                label = theirs[0]
        return row | {"state": state, "substate": nearest["substate"], "label": label, "note": note}


def _sample(conformers: pl.DataFrame, reference: str) -> pl.DataFrame:
    """Every substate keeps its share, and a few chains at least. Conformers go before copies."""
    if len(conformers) <= _MAX_KNOWN:
        return conformers
    substate = "state", "substate"
    # Multiples of the golden ratio take an even sample, however many are taken.
    order = (pl.int_range(pl.len()) * 0.618034) % 1 + (pl.col("chain") != pl.col("representative"))
    share = (pl.len().over(substate) * _MAX_KNOWN / len(conformers)).clip(3)
    return conformers.filter(
        (order.rank("ordinal").over(substate) <= share) | (pl.col("chain") == reference)
    )
