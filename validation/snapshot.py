"""The shared data that validation and benchmarks read, and screens of it that they can share."""

import subprocess
import sys
from pathlib import Path

from hingescreen.run.output_folder import Layout
from hingescreen.store.catalogue import Catalogue

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
SNAPSHOT = DATA / "snapshot"
RUNS = ROOT / "results" / "measurements"


def screen(name: str, *options: str, structures: Path = SNAPSHOT) -> Layout:
    """Bring a screen up to date in ``results/measurements/NAME``."""
    if not DATA.is_dir():
        sys.exit(f"This needs the shared data, which is not at {DATA}.")
    command = [sys.executable, "-m", "hingescreen", "run", "--structures", str(structures)]
    done = subprocess.run([*command, "--out", str(RUNS / name), *options], capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return Layout(RUNS / name)


def catalogue_of(layout: Layout) -> Catalogue:
    n_shards = len(list(layout.store.glob("chains-*.parquet")))
    return Catalogue(layout.catalogue, [layout.chains(shard) for shard in range(n_shards)])


def report(title: str, **figures: object) -> None:
    """Print one line of figures."""
    parts = [
        f"{name.replace('_', ' ')} {f'{value:.4g}' if isinstance(value, float) else value}"
        for name, value in figures.items()
    ]
    print(f"{title}: {', '.join(parts)}" if parts else title, flush=True)
