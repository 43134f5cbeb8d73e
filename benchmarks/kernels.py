"""The kernels on one core, each against its yardstick."""

import os
import platform
import subprocess
import sys
import tracemalloc
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl
from numba import njit

from benchmarks.timing import numpy_rmsdh, seconds
from hingescreen import load_table, read_results, rmsdh, similarity
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.geometry.local_structure import Codes
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.motion.records import FittedPair, Rules
from hingescreen.motion.verdicts import adaptive_calls
from hingescreen.run.output_folder import Layout
from hingescreen.sequence.batch import Alignments, Chains, matched_rows
from hingescreen.sequence.matching import match_pairs
from hingescreen.stages.pair_checks import pair_ss
from validation.snapshot import DATA, RUNS, catalogue_of, report, screen

Pair = tuple[Coordinates, Coordinates]

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}


def main() -> None:
    is_narrow = _AVX2.items() <= os.environ.items()
    layout = Layout(RUNS / "default") if is_narrow else screen("default")
    rng = np.random.default_rng(0)
    tables = (
        np.loadtxt(path, skiprows=1) for path in sorted((DATA / "papers" / "matched").iterdir())
    )
    twelve = [(table[:, :3].copy(), table[:, 3:].copy()) for table in tables]
    # One pair a protein, or Ras and calmodulin would be most of them.
    pairs = read_results(layout.outdir, "pairs").sample(fraction=1, shuffle=True, seed=0)
    pairs = pairs.unique("protein", keep="first", maintain_order=True)
    hundred = points_of(
        *matched(layout, pairs.filter(pl.col("n_matched").is_between(100, 700))[:100])
    )
    for name, some in (("the 12 pairs", twelve), ("100 other pairs", hundred)):
        assert all(
            np.allclose(rmsdh(a, b).values, numpy_rmsdh(a, b, 5), atol=1e-5) for a, b in some
        )
        slow = sum(seconds(partial(numpy_rmsdh, a, b, 5), 2) for a, b in some)
        fast = sum(seconds(partial(rmsdh, a, b, 5), 20) for a, b in some)
        report(
            f"rmsdh, k up to 5, {name}", times_numpy=slow / fast, us_a_pair=1e6 * fast / len(some)
        )
    if is_narrow:
        return
    if platform.machine() == "x86_64":
        report("The same, compiled for AVX2 alone")
        subprocess.run([sys.executable, "-m", __spec__.name], env=os.environ | _AVX2, check=True)

    batch = matched(layout, pairs.filter(pl.col("n_matched").is_between(280, 320)))
    ss = seconds(partial(_all_ss, *batch, load_table().lookup), 50)
    report(
        "SS at 300 residues",
        rmsdh_3_over_ss=_in_batch(points_of(*batch), 3) / ss,
        ns_a_pair=1e9 * ss / len(batch[1]),
    )
    for k in (5, 10):
        report(
            f"find_hinges, k up to {k}",
            times_rmsdh=_in_batch(hundred, k, calls=True) / _in_batch(hundred, k),
        )

    hard = {
        "unrelated chains": [(a[: len(b)], b[: len(a)]) for (a, _), (b, _) in pairwise(hundred)],
        "pure noise": [(a, a + rng.normal(0, 0.5, a.shape)) for a, _ in hundred],
        "real pairs": hundred,
    }
    strangers = hard["unrelated chains"]
    passing = [(a, b) for a, b in strangers if similarity(a, b) >= load_table().threshold]
    saved = (
        1 - _in_batch(passing, 10, calls=True) / _in_batch(strangers, 10, calls=True)
        if passing
        else 1.0
    )
    report(
        "The prefilter on unrelated chains",
        passing=len(passing),
        of=len(strangers),
        share_of_fitting_saved=saved,
    )
    for name, some in hard.items():
        ratios = {f"k_{k}": _in_batch(some, k) / _in_batch(some, k, prune=False) for k in (5, 10)}
        report(f"Pruned over plain sweep, {name}", **ratios)
    _growth(hundred)


def matched(layout: Layout, pairs: pl.DataFrame) -> tuple[Chains, Integers, Integers, Alignments]:
    catalogue = catalogue_of(layout)
    numbers = (
        catalogue.names.search_sorted(pairs[side]).to_numpy() for side in ("chain_a", "chain_b")
    )
    chains, a, b = catalogue.gather_pairs(*numbers)
    return chains, a, b, match_pairs(chains, a, b, "sequence")


def points_of(chains: Chains, a: Integers, b: Integers, alignments: Alignments) -> list[Pair]:
    blocks = np.split(alignments.blocks, alignments.offsets[1:-1])
    rows = map(matched_rows, blocks, chains.offsets[a], chains.offsets[b])
    return [(chains.coordinates[rows_a], chains.coordinates[rows_b]) for rows_a, rows_b, _ in rows]


def _growth(pairs: list[Pair]) -> None:
    """Longer chains are made of real pairs end to end."""
    a, b = (np.concatenate(side) for side in zip(*pairs, strict=True))
    times = {
        f"n_{n}": 1e3 * seconds(partial(rmsdh, a[:n], b[:n], 5), 3)
        for n in (100, 300, 1000, 3000, 10_000)
    }
    report("Milliseconds for rmsdh, k up to 5", **times)
    tracemalloc.start()
    rmsdh(a[:5000], b[:5000], 10)
    report("5,000 residues, k up to 10", peak_MB=tracemalloc.get_traced_memory()[1] / 1e6)
    tracemalloc.stop()


def _in_batch(pairs: list[Pair], k: int, *, prune: bool = True, calls: bool = False) -> float:
    a, b = (np.concatenate(side) for side in zip(*pairs, strict=True))
    offsets = np.cumsum([0, *(len(first) for first, _ in pairs)])
    return seconds(partial(_all_fits, a, b, offsets, k, prune, calls, Rules()), 15)


@njit
def _all_fits(
    a: Coordinates,
    b: Coordinates,
    offsets: Integers,
    k: int,
    prune: bool,
    calls: bool,
    rules: Rules,
) -> float:
    total = 0.0
    for i in range(len(offsets) - 1):
        first, second = a[offsets[i] : offsets[i + 1]], b[offsets[i] : offsets[i + 1]]
        prefix = prefix_moments(first, second)
        costs, cuts, _ = best_cuts(prefix, len(first), k, prune)
        pair = FittedPair(first, second, prefix, costs, cuts)
        total += adaptive_calls(pair, rules).score if calls else costs[k]
    return total


@njit
def _all_ss(
    chains: Chains, a: Integers, b: Integers, alignments: Alignments, lookup: Codes
) -> float:
    total = 0.0
    for i in range(len(a)):
        blocks = alignments.blocks[alignments.offsets[i] : alignments.offsets[i + 1]]
        total += pair_ss(chains, chains.offsets[a[i]], chains.offsets[b[i]], blocks, lookup)
    return total


if __name__ == "__main__":
    main()
