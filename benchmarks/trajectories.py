"""Whole runs on a trajectory, and on one ten times as long."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import biotraj
import gemmi
import numpy as np
import polars as pl

from hingescreen.structures.trajectories.readers import open_trajectory
from hingescreen.structures.trajectories.topology import read_topology
from validation.snapshot import DATA, report

ENSEMBLES = DATA / "ensembles"
LENGTHS = (10_000, 100_000)
NOISE = 0.15  # Å on each coordinate, so that no two frames are equal.
BOX = 80.0  # Å. The frames are wrapped into it, which splits every one.


def main() -> None:
    lengths = [int(text) for text in sys.argv[1:]] or LENGTHS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = opening_path(folder / "start.gro")
        screen(folder, path, 100)  # Kernels are compiled here, if they must be.
        costs = [screen(folder, path, n_frames) for n_frames in lengths]
    report("The longest against the shortest", times_the_CPU=costs[-1] / costs[0])


def opening_path(topology: Path) -> np.ndarray:
    """The C-alpha atoms of adenylate kinase as it opens, and a file that names them."""
    (template,) = read_topology(ENSEMBLES / "adk_closed.pdb.gz", "adk").templates
    with open_trajectory(ENSEMBLES / "adk_dims.dcd") as trajectory:
        path = trajectory.read(range(trajectory.n_frames), template.places[:, 0]).points
    names = gemmi.expand_one_letter_sequence(template.chain.sequence, gemmi.ResidueKind.AA)
    lines = [
        f"{number:5}{name:<5}   CA{number:5}{x:8.3f}{y:8.3f}{z:8.3f}"
        for number, (name, (x, y, z)) in enumerate(zip(names, path[0] / 10, strict=True), 1)
    ]
    topology.write_text("\n".join(["adk", str(len(lines)), *lines, "0 0 0\n"]))
    return path


def screen(folder: Path, path: np.ndarray, n_frames: int) -> float:
    """Run on frames that go along ``path`` once, and return the CPU seconds."""
    frames, out, rng = folder / "md.xtc", folder / str(n_frames), np.random.default_rng(1)
    with biotraj.XTCTrajectoryFile(str(frames), "w") as file:
        for places in np.array_split(np.arange(n_frames) * len(path) // n_frames, 100):
            points = (path[places] + rng.normal(0, NOISE, path[places].shape)) % BOX
            box = np.tile(np.eye(3, dtype=np.float32) * BOX / 10, (len(places), 1, 1))
            file.write((points / 10).astype(np.float32), box=box)
    command = [sys.executable, "-m", "hingescreen", "run", "--cores", "1", "--out", out]
    command += ["--trajectory", frames, "--topology", folder / "start.gro"]
    with (log := folder / "log").open("w") as file:
        run = subprocess.Popen(command, stdout=file, stderr=file)
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(log.read_text())
    cost = usage.ru_utime + usage.ru_stime
    report(
        f"{n_frames:,} frames",
        CPU_seconds=cost,
        largest_process_GB=usage.ru_maxrss * 1024 / 1e9,
        states=pl.read_parquet(out / "states.parquet").height,
        hinges=pl.read_parquet(out / "protein_hinges.parquet")["residue"].to_list(),
    )
    return cost


if __name__ == "__main__":
    main()
