"""Timing on a noisy machine, and the plain NumPy code that speed is measured against."""

import re
import time
from collections.abc import Callable

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.run.job import USAGE_MARK
from hingescreen.run.output_folder import Layout

_USAGE = re.compile(rf"{USAGE_MARK}([\d.]+) s of CPU, (\d+) MB")


def seconds(action: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def job_costs(layout: Layout, since: float = 0) -> pl.DataFrame:
    """For each stage, its ``jobs``, their ``cpu`` and ``wall`` seconds, and their most ``mb``.

    Only the jobs that ended after the time ``since`` count.
    """
    rows = []
    for log in layout.logs.glob("*.log"):
        if log.stat().st_mtime > since and (used := _USAGE.search(log.read_text("utf-8"))):
            wall = pl.read_csv(layout.benchmark(log.stem), separator="\t")["s"][0]
            rows.append((log.stem.split("-")[0], float(used[1]), float(wall), int(used[2])))
    jobs = pl.DataFrame(rows, ["stage", "cpu", "wall", "mb"], orient="row")
    sums = pl.len().alias("jobs"), pl.sum("cpu", "wall"), pl.max("mb")
    return jobs.group_by("stage").agg(*sums, longest=pl.max("cpu")).sort("cpu", descending=True)


def numpy_rmsdh(a: Coordinates, b: Coordinates, k: int) -> Floats:
    """RMSDh(0) to RMSDh(k), with every segment's cost by one batched SVD from prefix sums."""
    n, a, b = len(a), a - a.mean(axis=0), b - b.mean(axis=0)
    start, end = np.triu_indices(n + 1, 1)

    def sums(terms: Floats) -> Floats:
        prefix = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
        return np.asarray(prefix[end] - prefix[start])

    count, sum_a, sum_b = end - start, sums(a), sums(b)
    covariance = (
        sums(a[:, :, None] * b[:, None]) - sum_a[:, :, None] * sum_b[:, None] / count[:, None, None]
    )
    spread = sums((a**2 + b**2).sum(axis=1)) - (sum_a**2 + sum_b**2).sum(axis=1) / count
    singular = np.linalg.svd(covariance, compute_uv=False)
    singular[:, 2] *= np.sign(np.linalg.det(covariance))
    cost = np.full((n + 1, n + 1), np.inf)
    cost[start, end] = np.maximum(spread - 2 * singular.sum(axis=1), 0)
    best = [cost[0]]
    for _ in range(k):
        best.append((best[-1][:, None] + cost).min(axis=0))
    return np.sqrt(np.array(best)[:, n] / n)
