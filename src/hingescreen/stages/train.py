"""Merge the counts into a table, calibrate it, and score it beside the table in use."""

import hashlib

import numpy as np
import polars as pl

from hingescreen import __version__, atomic
from hingescreen.geometry.local_structure import PHI_BINS, SSTable
from hingescreen.prefilter.ss_table import load_table, save_table
from hingescreen.prefilter.training.evaluation import calibrate, measure, score
from hingescreen.prefilter.training.learning import log_odds, shape_odds
from hingescreen.report.training_plots import plot_training
from hingescreen.run.job import Job
from hingescreen.run.manifests import light_shards
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import map_arrays


def run(job: Job) -> None:
    layout, in_use = job.layout, load_table(job.settings["ss_table"])
    parts = [map_arrays(layout.histograms(shard)) for shard in range(light_shards(job.n_shards))]
    counts = {
        name: np.sum([part[name] for part in parts], 0).reshape(-1, PHI_BINS) for name in parts[0]
    }
    scores = log_odds(counts["similar"], counts["random"]), shape_odds(counts["letters"])

    sample, catalogue = read_frame(layout.sample), Catalogue(layout.catalogue, layout.chains)
    tables = {"new": SSTable(*scores, 0.0), "in_use": in_use}
    measured = measure(sample.filter(pl.col("fold") != "train"), catalogue, tables)
    threshold = calibrate(measured, "new")
    new, old = score(measured, "new", threshold), score(measured, "in_use", in_use.threshold)

    records = (atomic.read_json(layout.extracted(shard)) for shard in range(job.n_shards))
    checksums = sorted(row[2] for record in records for row in record["inputs"] if row[2])
    provenance = {
        "made_by": f"hingescreen {__version__} train",
        "seed": job.settings["seed"],
        "files": len(checksums),
        "files_sha256": hashlib.sha256("".join(checksums).encode()).hexdigest(),
        "chains": len(catalogue.names),
        "similar_pairs": len(sample.filter(fold="train", similar=True)),
        "random_windows": int(counts["random"].sum()) // 2,
        "held_out": new,
    }
    table = SSTable(*scores, threshold, provenance)
    save_table(table, layout.ss_table)
    lines = ["measure\tnew\tin_use\n", *(f"{name}\t{new[name]}\t{old[name]}\n" for name in new)]
    atomic.write_text(layout.training_scores, "".join(lines))
    plot_training(layout.training_plots, counts, table, measured)
