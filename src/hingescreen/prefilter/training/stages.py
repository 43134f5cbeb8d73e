"""The three steps of training, from files to files: sample pairs, count windows, learn."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.local_structure import PHI_BINS, SSTable
from hingescreen.prefilter.ss_table import load_table
from hingescreen.prefilter.training.evaluation import calibrate, measure, score
from hingescreen.prefilter.training.learning import log_odds, shape_odds
from hingescreen.prefilter.training.sampling import sample_pairs
from hingescreen.prefilter.training.windows import count_windows
from hingescreen.release import VERSION
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.kmer_index import Likeness, build_index, cluster
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.store.working_copy import map_arrays, write_arrays

_FAMILY = Likeness(min_identity=0.4, min_coverage=0.7)


class Trained(NamedTuple):
    table: SSTable
    counts: dict[str, Integers]
    measured: pl.DataFrame
    """The held-out pairs."""
    scores: str
    """Those of the new table and of the one in use, as TSV."""


def draw_sample(catalogue: Path, index_file: Path, sample: Path, seed: int) -> None:
    """Cluster the chains into families, and draw the pairs to train on."""
    arrays = map_arrays(index_file)
    sequences = Sequences(arrays["offsets"].copy(), arrays["letters"].copy())
    centres = cluster(build_index(sequences, _FAMILY), _FAMILY)
    chains = read_frame(catalogue, ["sequence", "protein", "blank"])
    by_letters = centres[chains["sequence"].to_numpy()]
    families = np.where(chains["blank"], len(centres) + chains["protein"].to_numpy(), by_letters)
    write_frame(sample, sample_pairs(families, seed))


def count_shard(sample: Path, catalogue: Catalogue, shard: Shard, histograms: Path) -> None:
    """Count the differences between windows in one shard of the training pairs."""
    pairs = read_frame(sample).filter(fold="train").gather_every(shard.total, shard.number)
    write_arrays(histograms, count_windows(pairs, catalogue))


def learn(
    sample_file: Path,
    histograms: Sequence[Path],
    catalogue: Catalogue,
    extracted: Sequence[Path],
    settings: Settings,
) -> Trained:
    """Merge the counts into a table, calibrate it, and score it beside the table in use."""
    in_use, parts = load_table(settings["ss_table"]), list(map(map_arrays, histograms))
    counts = {
        name: np.sum([part[name] for part in parts], 0).reshape(-1, PHI_BINS) for name in parts[0]
    }
    scores = log_odds(counts["similar"], counts["random"]), shape_odds(counts["letters"])

    sample, tables = read_frame(sample_file), {"new": SSTable(*scores, 0.0), "in_use": in_use}
    measured = measure(sample.filter(pl.col("fold") != "train"), catalogue, tables)
    threshold = calibrate(measured, "new")
    new, old = score(measured, "new", threshold), score(measured, "in_use", in_use.threshold)

    records = map(atomic.read_json, extracted)
    checksums = sorted(row[2] for record in records for row in record["inputs"] if row[2])
    provenance = {
        "made_by": f"hingescreen {VERSION} train",
        "seed": settings["seed"],
        "files": len(checksums),
        "files_sha256": hashlib.sha256("".join(checksums).encode()).hexdigest(),
        "chains": len(catalogue.names),
        "similar_pairs": len(sample.filter(fold="train", similar=True)),
        "random_windows": int(counts["random"].sum()) // 2,
        "held_out": new,
    }
    lines = ["measure\tnew\tin_use\n", *(f"{name}\t{new[name]}\t{old[name]}\n" for name in new)]
    return Trained(SSTable(*scores, threshold, provenance), counts, measured, "".join(lines))
