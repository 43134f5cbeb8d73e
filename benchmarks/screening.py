"""Whole screens of the snapshot: against NumPy, on one core and two, and what they find."""

import os
import shutil
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.kernels import matched, points_of
from benchmarks.timing import job_costs, numpy_rmsdh, seconds
from hingescreen import read_results
from hingescreen.run.output_folder import Layout
from hingescreen.sequence.kmer_index import Thresholds, align_hits, build_index
from hingescreen.store.parquet import count_rows
from hingescreen.tables.columns import TABLES
from validation.snapshot import RUNS, catalogue_of, report, screen


class Timed(NamedTuple):
    layout: Layout
    wall: float
    cpu: float
    stages: pl.DataFrame
    """As ``job_costs`` gives them."""

    @property
    def scheduling(self) -> float:
        """The CPU seconds that no job accounts for."""
        return self.cpu - float(self.stages["cpu"].sum())


def main() -> None:
    screen("default")  # So that no compiling is timed.
    default = afresh("default")
    show_costs("Default screen", default)
    two = afresh("exhaustive", "--set", "exhaustive=true", "--cores", "2")
    show_costs("Exhaustive screen", two)
    pairs = read_results(two.layout.outdir, "pairs")
    sample = points_of(*matched(two.layout, pairs.sample(200, seed=0)))
    baseline = np.mean([seconds(partial(numpy_rmsdh, a, b, 10), 1) for a, b in sample]) * len(pairs)
    report("  against NumPy on the same pairs", times_faster=baseline / two.cpu)
    report("  verdicts", **dict(sorted(pairs["verdict"].value_counts().rows())))

    one = afresh("one-core", "--set", "exhaustive=true", "--cores", "1")
    report("Comparison stage", two_cores_over_one=_stage_wall(one.layout) / _stage_wall(two.layout))
    resharded = screen("resharded", "--set", "shard_size=5000", "files_per_shard=1500")
    report(
        "Tables identical",
        for_cores=same_tables(one.layout, two.layout),
        for_shards=same_tables(default.layout, resharded),
    )
    _candidate_recall(two.layout)


def afresh(name: str, *options: str, **keywords: Path) -> Timed:
    shutil.rmtree(RUNS / name, ignore_errors=True)
    return timed(name, *options, **keywords)


def timed(name: str, *options: str, **keywords: Path) -> Timed:
    start, before = time.time(), os.times()
    layout = screen(name, *options, **keywords)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return Timed(layout, time.time() - start, cpu, job_costs(layout, start))


def show_costs(title: str, run: Timed) -> None:
    pairs = count_rows(run.layout.table("pairs"))
    report(title, pairs=pairs, wall_seconds=run.wall, CPU_seconds=run.cpu)
    for stage in run.stages.iter_rows(named=True):
        report(f"  {stage['stage']}", jobs=stage["jobs"], CPU=stage["cpu"], most_MB=stage["mb"])
    report("  Snakemake itself", CPU=run.scheduling)


def _stage_wall(layout: Layout) -> float:
    """From the plan to the last comparison job's end."""
    ends = [path.stat().st_mtime for path in layout.logs.glob("rmsdh-*.benchmark.tsv")]
    return max(ends) - layout.plan.stat().st_mtime


def same_tables(first: Layout, second: Layout) -> bool:
    return all(first.table(name).read_bytes() == second.table(name).read_bytes() for name in TABLES)


def _candidate_recall(layout: Layout) -> None:
    """Screen a random sample of the chains, and align every pair in it too."""
    catalogue = catalogue_of(layout)
    numbers = np.sort(np.random.default_rng(0).choice(len(catalogue.names), 800, replace=False))
    chains, names = catalogue.gather(numbers), catalogue.names.gather(numbers)
    (RUNS / "sample.txt").write_text("\n".join(names))
    a, b = np.triu_indices(len(names), 1)
    for identity in (0.9, 0.5):
        thresholds = Thresholds(identity, 0.8)
        *_, alike = align_hits(build_index(chains.sequences, thresholds), a, b, thresholds)
        accepted = set(zip(names.gather(a[alike]), names.gather(b[alike]), strict=True))
        options = ["--set", "only_entries=true", "exhaustive=true", f"min_identity={identity}"]
        run = screen("sample", "--entries", str(RUNS / "sample.txt"), *options)
        found = accepted & set(read_results(run.outdir, "pairs")["chain_a", "chain_b"].rows())
        title = f"Candidates at {identity:.0%} identity"
        report(title, accepted=len(accepted), share_found=len(found) / len(accepted))


if __name__ == "__main__":
    main()
