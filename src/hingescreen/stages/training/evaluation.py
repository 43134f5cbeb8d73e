"""Calibrating a threshold on held-out families, and scoring tables on yet others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Floats
from hingescreen.geometry.local_structure import SSTable
from hingescreen.geometry.rmsdh.hinge_fit import rmsdh
from hingescreen.motion.pair_motion import find_hinges
from hingescreen.sequence.batch import Blocks, Chains, matched_rows
from hingescreen.stages.pair_checks import pair_ss
from hingescreen.stages.training.histograms import matched_batches
from hingescreen.store.catalogue import Catalogue

FRAGMENT, SIMILAR_RMSDH = 100, 2.69
"""The paper's task: stretches of 100 residues are similar if RMSDh(3) is under 2.69 Å."""

_REJECTED = 0.99


def measure(
    sample: pl.DataFrame, catalogue: Catalogue, tables: Mapping[str, SSTable]
) -> pl.DataFrame:
    """The call, RMSDh(3) and SS by each table, for ``whole`` pairs and for a stretch of each."""
    rows = []
    for pairs, chains, a, b, alignments in matched_batches(sample, catalogue):
        for i, (fold, similar, place) in enumerate(pairs["fold", "similar", "place"].iter_rows()):
            blocks = alignments.blocks[alignments.offsets[i] : alignments.offsets[i + 1]]
            parts = [(True, blocks)]
            if blocks[:, 2].max() >= FRAGMENT:
                start_a, start_b, length = blocks[blocks[:, 2].argmax()]
                skip = int(place * (length - FRAGMENT + 1))
                parts.append(
                    (False, np.array([[start_a + skip, start_b + skip, FRAGMENT]], np.int32))
                )
            for whole, part in parts:
                rows.append((fold, similar, whole, *_measure(chains, a[i], b[i], part, tables)))
    columns = ["fold", "similar", "whole", "hinged", "rmsdh_3", *tables]
    return pl.DataFrame(rows, columns, orient="row").drop_nans()


def calibrate(measured: pl.DataFrame, table: str) -> float:
    """The threshold that rejects 99% of the calibration fold's random pairs."""
    random = measured.filter(fold="calibrate", similar=False, whole=True)[table].to_numpy()
    if not len(random):
        raise InputError("Too little data to train on: the held-out chains have no whole windows.")
    return round(float(np.quantile(random, _REJECTED)), 3)


def score(measured: pl.DataFrame, table: str, threshold: float) -> dict[str, Any]:
    """How a table does on the test fold. The paper's task gets its own calibrated threshold."""
    whole = measured.filter(fold="test", whole=True)
    hinged, random = (
        whole.filter(similar=True, hinged=True)[table],
        whole.filter(similar=False)[table],
    )
    stretches = measured.filter(whole=False).with_columns(truth=pl.col("rmsdh_3") < SIMILAR_RMSDH)
    tuning, test = stretches.filter(fold="calibrate"), stretches.filter(fold="test")
    cutoffs = np.linspace(-3, 1, 401)
    cutoff = cutoffs[_f_measures(tuning, table, cutoffs).argmax(0, keepdims=True)]
    figures = {
        "threshold": threshold,
        "hinged_pairs": len(hinged),
        "hinged_kept": (hinged >= threshold).mean(),
        "random_pairs": len(random),
        "random_rejected": (random < threshold).mean(),
        "stretch_pairs": len(test),
        "stretch_share_similar": test["truth"].mean(),
        "stretch_threshold": float(cutoff[0]),
        "stretch_f": float(_f_measures(test, table, cutoff)[0]),
    }
    return {name: round(x, 4) if isinstance(x, float) else x for name, x in figures.items()}


def _measure(
    chains: Chains, a: int, b: int, blocks: Blocks, tables: Mapping[str, SSTable]
) -> list[float]:
    start_a, start_b = chains.offsets[a], chains.offsets[b]
    rows_a, rows_b, _ = matched_rows(blocks, start_a, start_b)
    first, second = chains.coordinates[rows_a], chains.coordinates[rows_b]
    hinged = len(first) > 2 and find_hinges(first, second).verdict == "hinge"
    scores = [pair_ss(chains, start_a, start_b, blocks, table.lookup) for table in tables.values()]
    return [hinged, rmsdh(first, second, 3).values[3], *scores]


def _f_measures(stretches: pl.DataFrame, table: str, cutoffs: Floats) -> Floats:
    truth, called = stretches["truth"].to_numpy(), stretches[table].to_numpy() >= cutoffs[:, None]
    return np.asarray(2 * (called & truth).sum(1) / np.maximum(called.sum(1) + truth.sum(), 1))
