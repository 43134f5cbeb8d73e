"""The figure that ``hingescreen train`` writes for a new table of the local-structure score SS.

Its panels follow the plots of Suematsu and Shibuya's paper. It is the only user of matplotlib,
which is slow to import, and so has a module to itself.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure

from hingescreen import atomic
from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.local_structure import PHI_BINS, SCALE, SSTable
from hingescreen.stages.training.evaluation import FRAGMENT, SIMILAR_RMSDH


def plot_training(
    path: Path, counts: Mapping[str, Integers], table: SSTable, measured: pl.DataFrame
) -> None:
    """Four heat maps of the training ``counts`` and the table, and two plots of held-out pairs."""
    figure = Figure(figsize=(15, 8.5), layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    maps = (
        ("Windows", counts["angles"]),
        ("Differences in similar pairs", counts["similar"]),
        ("Differences in random pairs", counts["random"]),
        ("The table: log odds", table.scores / SCALE),
    )
    for plot, (title, cells) in zip(axes, maps, strict=False):
        delta = "" if title == "Windows" else "Δ"
        image = plot.imshow(
            np.roll(cells, PHI_BINS // 2 if delta else 0, axis=1),
            origin="lower",
            aspect="auto",
            extent=(-182.5, 177.5, -177.5, 177.5) if delta else (-180, 180, 0, 180),
            norm=CenteredNorm() if cells.dtype == float else LogNorm(),
            cmap="RdBu_r" if cells.dtype == float else "viridis",
        )
        plot.set(title=title, xlabel=f"{delta}φ (degrees)", ylabel=f"{delta}θ (degrees)")
        figure.colorbar(image)
    for similar, label in ((False, "random"), (True, "one family")):
        pairs = measured.filter(similar=similar)
        fragments, whole = pairs.filter(whole=False), pairs.filter(whole=True)
        axes[4].scatter(fragments["new"], fragments["rmsdh_3"], s=3, label=label)
        axes[5].hist(whole["new"], bins=80, alpha=0.7, label=label)
    axes[4].axhline(SIMILAR_RMSDH, color="grey")
    axes[4].set(
        title=f"Held-out fragments of {FRAGMENT} residues", xlabel="SS", ylabel="RMSDh(3) (Å)"
    )
    axes[5].axvline(table.threshold, color="grey", label="threshold")
    axes[5].set(title="Held-out chains", xlabel="SS", ylabel="pairs")
    axes[5].legend()
    with atomic.replacing(path) as partial:
        figure.savefig(partial, format="png", dpi=100)
