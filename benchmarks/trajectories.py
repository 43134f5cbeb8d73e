"""Whole runs on long trajectories beside the earlier release, and ``classify`` on the same."""

import sys
import tempfile
from pathlib import Path

import gemmi
import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

from benchmarks.release import CURRENT, Checkout, Cost, earlier
from hingescreen.structures.trajectories.readers import open_trajectory
from hingescreen.structures.trajectories.topology import read_topology
from validation.snapshot import DATA, report

ENSEMBLES = DATA / "ensembles"
LENGTHS = (10_000, 100_000)
NOISE = 0.15  # Å on each coordinate, so that no two frames are equal.
BOX = 80.0  # Å. The frames are wrapped into it, which splits every one.
INPUTS = ("--trajectory", "md.xtc", "--topology", "start.gro")


def main() -> None:
    lengths = [int(text) for text in sys.argv[1:]] or LENGTHS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = opening_path(folder / "start.gro")
        write_frames(folder / "md.xtc", path, 500)
        for checkout in (CURRENT, earlier()):
            screen(checkout, folder, 0)  # Kernels are compiled here, if they must be.
        CURRENT.hingescreen("run", cwd=folder)
        CURRENT.hingescreen("classify", *INPUTS, cwd=folder)
        for n_frames in lengths:
            write_frames(folder / "md.xtc", path, n_frames)
            ours, theirs = (screen(checkout, folder, n_frames) for checkout in (CURRENT, earlier()))
            report(
                f"{n_frames:,} frames",
                CPU_seconds=ours.cpu,
                over_the_release=ours.cpu / theirs.cpu,
                peak_MB=ours.peak_mb,
                peak_over_the_release=ours.peak_mb / theirs.peak_mb,
            )
            if n_frames == lengths[0]:
                placed = CURRENT.hingescreen("classify", *INPUTS, cwd=folder)
                report("  classify", CPU_seconds=placed.cpu, over_screening=placed.cpu / ours.cpu)


def opening_path(topology: Path) -> np.ndarray:
    """The C-alpha atoms of adenylate kinase as it opens, and a file that names them."""
    named = read_topology(ENSEMBLES / "adk_closed.pdb.gz", "adk")
    (template,) = named.templates
    with open_trajectory(ENSEMBLES / "adk_dims.dcd", named.n_atoms) as trajectory:
        path = trajectory.read(range(trajectory.n_frames), template.atoms[:, 0]).points
    names = gemmi.expand_one_letter_sequence(template.chain.sequence, gemmi.ResidueKind.AA)
    lines = [
        f"{number:5}{name:<5}   CA{number:5}{x:8.3f}{y:8.3f}{z:8.3f}"
        for number, (name, (x, y, z)) in enumerate(zip(names, path[0] / 10, strict=True), 1)
    ]
    topology.write_text("\n".join(["adk", str(len(lines)), *lines, "0 0 0\n"]))
    return path


def write_frames(file: Path, path: np.ndarray, n_frames: int) -> None:
    """Frames that go along ``path`` once."""
    rng, box = np.random.default_rng(1), np.eye(3) * BOX / 10
    with XTCFile(str(file), "w") as frames:
        for frame in range(n_frames):
            points = path[frame * len(path) // n_frames] + rng.normal(0, NOISE, path[0].shape)
            frames.write(points % BOX / 10, box, frame, frame)


def screen(checkout: Checkout, folder: Path, n_frames: int) -> Cost:
    out = f"{checkout.name} {n_frames}"
    return checkout.hingescreen("run", "--cores", 1, "--out", out, *INPUTS, cwd=folder)


if __name__ == "__main__":
    main()
