"""The proteins of ``../shared/data/states`` whose states have labels from outside this project."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import Chain
from hingescreen.motion.conformations import Conformations
from hingescreen.run.output_folder import Layout
from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.reference_alignment import align_to_chain, choose_references
from hingescreen.structures.reading import read_chains
from validation.snapshot import DATA, RUNS, SNAPSHOT, screen

STATES = DATA / "states"
UNLABELLED = "unlabelled"


class LabelledSet(NamedTuple):
    chains: list[Chain]
    labels: np.ndarray
    files: list[Path]

    @property
    def is_labelled(self) -> np.ndarray:
        return self.labels != UNLABELLED

    def conformations(self) -> Conformations:
        """On the columns of the chain that a screen would choose."""
        sequences, ones = (
            pack_sequences([c.marked_sequence for c in self.chains]),
            np.ones(len(self.chains), int),
        )
        return align_to_chain(
            self.chains[choose_references(sequences, 0 * ones, ones)[0]], self.chains
        ).points


@cache
def labelled_set(name: str) -> LabelledSet:
    if name == "ras":
        table = pl.read_csv(STATES / "ras.tsv", separator="\t", infer_schema=False)
        table = table.select(
            chain=pl.col("entry").str.to_lowercase() + "_" + pl.col("chain"),
            label=pl.col("sw1").str.extract("-(ON|OFF)$").fill_null(UNLABELLED),
            source=pl.lit("snapshot"),
        )
    else:
        table = pl.read_csv(STATES / name / "labels.tsv", separator="\t", infer_schema=False)
    chains, files = [], []
    for chain, source in table["chain", "source"].rows():
        entry, chain_id = chain.split("_")
        in_snapshot = next((SNAPSHOT / entry[1:3]).glob(f"*{entry}*"), None)
        files.append(in_snapshot if source == "snapshot" else STATES / name / source)
        found = read_chains(files[-1], entry).chains
        chains.append(next((c for c in found if c.chain_id == chain_id), found[0]))
    return LabelledSet(chains, table["label"].to_numpy().astype(str), files)


def screen_set(
    name: str, part: str = "all", kept: np.ndarray | None = None, settings: Sequence[str] = ()
) -> Layout:
    """A labelled screen of just the set's chains, or of those that are ``kept``."""
    found, folder = labelled_set(name), RUNS / f"{name}-{part}"
    rows = np.flatnonzero(np.ones(len(found.chains)) if kept is None else kept)
    labelled = [f"{found.chains[i].name}\t{found.labels[i]}" for i in rows if found.is_labelled[i]]
    lists = {"entries": [found.chains[i].name for i in rows], "labels": ["chain\tlabel", *labelled]}
    options = ["--set", "only_entries=true", "top_hits=0", *settings]
    folder.mkdir(parents=True, exist_ok=True)
    for key, lines in lists.items():
        path, text = folder / f"{key}.txt", "\n".join(lines)
        if not path.exists() or path.read_text() != text:  # Or the run would start again.
            path.write_text(text)
        options += [f"--{key}", str(path)]
    first, *others = sorted({found.files[i] for i in rows})
    more = ["--structures", *map(str, others)] if others else []
    return screen(folder.name, *options, *more, structures=first)
