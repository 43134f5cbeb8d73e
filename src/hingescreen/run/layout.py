"""Where everything lies in an output folder."""

from pathlib import Path

TABLE_NAMES = (
    *("proteins", "pairs", "hinges", "domains", "residues", "fragments"),
    *("conformers", "skipped", "funnel", "inputs"),
)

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
        self.seals = work / "seals"
        self.errors = work / "errors"
        self.outline = work / "outline.json"
        self.launch_config = work / "launch.json"
        self.listing = work / "listing.json"
        self.wanted = work / "wanted.json"
        self.downloads = work / "downloads.json"
        self.compiled = work / "compiled"
        self.catalogue = work / "catalogue.parquet"
        self.index = work / "index.arrow"
        self.plan = work / "plan.json"
        self.items = work / "items.parquet"
        self.conformers = work / "conformers.parquet"
        self.sample = work / "training" / "sample.parquet"

    def table(self, name: str, suffix: str = "parquet") -> Path:
        return self.outdir / f"{name}.{suffix}"

    def stamp(self, stage: str) -> Path:
        return self.work / "stamps" / f"{stage}.json"

    def manifest(self, shard: Shard) -> Path:
        return self.work / "manifests" / f"{shard}.json"

    def stored(self, shard: Shard) -> Path:
        return self.store / f"chains-{shard}.parquet"

    def chains(self, shard: Shard) -> Path:
        return self.work / "chains" / f"{shard}.arrow"

    def extracted(self, shard: Shard) -> Path:
        return self.work / "chains" / f"{shard}.json"

    def gathered(self, shard: Shard) -> Path:
        return self.work / "conformers" / f"{shard}.parquet"

    def part(self, table: str, shard: Shard) -> Path:
        return self.work / "compared" / f"{shard}.{table}.parquet"

    def counts(self, shard: Shard) -> Path:
        return self.work / "compared" / f"{shard}.json"

    def histograms(self, shard: Shard) -> Path:
        return self.work / "training" / f"{shard}.arrow"

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def benchmark(self, job: str) -> Path:
        return self.logs / f"{job}.benchmark.tsv"
