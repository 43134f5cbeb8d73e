"""Where everything lies in an output folder."""

import hashlib
import os
from pathlib import Path

Shard = int | str
"""A shard's number, or a Snakemake wildcard in its place."""


class Layout:
    """Tables, the report and ``store/`` are the user's. ``work/`` may be deleted at any time."""

    def __init__(self, outdir: Path) -> None:
        self.outdir = outdir
        self.report = outdir / "report.html"
        self.summary = outdir / "summary.txt"
        self.settings = outdir / "settings.yaml"
        self.versions = outdir / "versions.json"
        self.viewers = outdir / "viewers"
        self.store = outdir / "store"
        self.logs = outdir / "logs"
        self.ss_table = outdir / "ss_table.json"
        self.training_scores = outdir / "training.tsv"
        self.training_plots = outdir / "training.png"

        self.work = work = outdir / "work"
        self.lock = work / "lock"
        self.launch_config = work / "launch.json"
        self.manifests = work / "manifests"
        self.listing = work / "listing.json"
        self.wanted = work / "wanted.json"
        self.downloads = work / "downloads.json"
        self.compiled = work / "compiled"
        self.catalogue = work / "catalogue.parquet"
        self.index = work / "index.arrow"
        self.plan = work / "plan.json"
        self.items = work / "items.parquet"
        self.sample = work / "training" / "sample.parquet"

    @property
    def inventory(self) -> Path:
        """Named for the working directory, where Snakemake keeps its record of every job's params.

        Started from another, it could not tell which settings made the files here. Then this one
        is missing, and so all is made again.
        """
        origin = os.path.relpath(Path.cwd(), self.outdir.resolve())
        return (
            self.work / "inventory" / f"{hashlib.sha256(os.fsencode(origin)).hexdigest()[:8]}.json"
        )

    def table(self, name: str, suffix: str = "parquet") -> Path:
        return self.outdir / f"{name}.{suffix}"

    def stored(self, shard: Shard) -> Path:
        return self.store / f"chains-{shard}.parquet"

    def sharded(self, folder: str, shard: Shard, suffix: str = "parquet") -> Path:
        return self.work / folder / f"{shard}.{suffix}"

    def chains(self, shard: Shard) -> Path:
        return self.sharded("chains", shard, "arrow")

    def reached(self, target: str) -> Path:
        return self.work / f"{target}.done"

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def benchmark(self, job: str) -> Path:
        return self.logs / f"{job}.benchmark.tsv"
