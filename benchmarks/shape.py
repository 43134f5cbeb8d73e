"""Shape search against TM-align, all against all on the snapshot, and a projection from that."""

import time
from collections import Counter
from functools import partial

import numpy as np
import polars as pl
from tmtools import tm_align

from benchmarks.scaling import CORES
from benchmarks.screening import afresh, show_costs
from benchmarks.timing import seconds
from hingescreen import load_table, read_results
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.run.output_folder import Layout
from hingescreen.stages.shape_search import Searched, shape_candidates
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame
from hingescreen.structure_search.flexible_alignment import (
    align_traces,
    encode_chains,
    measures_of,
    traces_of,
)
from validation.cath_set import cath_set
from validation.snapshot import DATA, catalogue_of, report, screen

_QUERIES, _TARGETS = 24, 300
_ARCHIVE_CHAINS = 1_100_000
_SHARDED = ("shape_scan", "prefilter", "rmsdh")


def main() -> None:
    against_tm_align(catalogue_of(screen("default")))
    run = afresh("shape", "--match", "shape")
    show_costs("All against all by shape", run)
    show_search(run.layout, run.cpu)


def against_tm_align(catalogue: Catalogue) -> None:
    cath = cath_set(catalogue)
    points = np.split(cath.chains.coordinates, cath.chains.offsets[1:-1])
    rng = np.random.default_rng(0)
    allowed = cath.allowed & (rng.permutation(len(points)) < _TARGETS)
    able = (allowed & cath.same_superfamily).any(axis=1) & ~cath.tuning
    queries = rng.choice(np.flatnonzero(able), _QUERIES, replace=False)
    ours = theirs = 0.0
    right = {"ours": 0, "TM_align": 0}
    for query in queries:
        targets = np.flatnonzero(allowed[query])
        numbers = cath.numbers[np.r_[query, targets]]
        ours += seconds(partial(_best_hit, catalogue, numbers), 2)
        start, own = time.process_time(), points[query]
        fits = [tm_align(own, points[t], "A" * len(own), "A" * len(points[t])) for t in targets]
        theirs += time.process_time() - start
        relatives = cath.numbers[cath.same_superfamily[query]]
        right["ours"] += _best_hit(catalogue, numbers) in relatives
        scores = [fit.tm_norm_chain1 + fit.tm_norm_chain2 for fit in fits]
        right["TM_align"] += cath.numbers[targets[np.argmax(scores)]] in relatives
    report(
        f"One query against {_TARGETS} chains",
        times_TM_align=theirs / ours,
        seconds=ours / _QUERIES,
    )
    report(f"  top hit right, of {_QUERIES} queries", **right)


def show_search(layout: Layout, cpu: float) -> None:
    """The funnel, the balance of the shards, and what the archive would take."""
    for stage, entered, passed, *_ in read_results(layout.outdir, "funnel").rows():
        report(f"  {stage}", entered=entered, passed=passed)
    jobs = {rule: _job_seconds(layout, rule) for rule in _SHARDED}
    report(
        "  longest shard over the median", **{k: v.max() / np.median(v) for k, v in jobs.items()}
    )

    leaders = read_frame(layout.items).filter("leads_state")
    chains, scanning = len(catalogue_of(layout).names), jobs["shape_scan"].sum()
    cases = {
        "the archive's family sizes": _archive_leaders(layout, leaders),
        "the snapshot's states a chain": len(leaders) / chains * _ARCHIVE_CHAINS,
    }
    # Only the index and the scan meet every pair. With `max_partners` the rest grows with the
    # chains, and it is doubled, since in the archive every state would reach that limit.
    rest = 2 * (cpu - scanning) / chains * _ARCHIVE_CHAINS
    for case, states in cases.items():
        total = scanning * (states / len(leaders)) ** 2 + rest
        title = f"PROJECTION for {_ARCHIVE_CHAINS:,} chains on {CORES} cores, with {case}"
        report(title, states=round(states), hours=total / CORES / 3600)


def _archive_leaders(layout: Layout, leaders: pl.DataFrame) -> float:
    """Each family of the archive has as many states as the snapshot's proteins of like size."""
    sizes = np.bincount(catalogue_of(layout).proteins)
    states = np.bincount(leaders["protein"], minlength=len(sizes))[sizes > 0]
    octaves = np.log2(sizes[sizes > 0]).astype(int)
    known = np.unique(octaves)
    means = [states[octaves == octave].mean() for octave in known]
    size, count = pl.read_csv(DATA / "labels" / "family_sizes.tsv", separator="\t").to_numpy().T
    in_all = count @ np.interp(np.log2(size).astype(int), known, means)
    return float(in_all * _ARCHIVE_CHAINS / (count @ size))


def _job_seconds(layout: Layout, rule: str) -> Floats:
    files = layout.logs.glob(f"{rule}-*.benchmark.tsv")
    return np.array([pl.read_csv(path, separator="\t")["cpu_time"][0] for path in files])


def _best_hit(catalogue: Catalogue, numbers: Integers) -> int:
    """Search the first chain against the rest, from the stored coordinates on."""
    chains, scores = catalogue.gather(numbers), load_table().shape_scores
    encoded, ranks = encode_chains(chains, scores), np.arange(len(numbers))
    searched = Searched(encoded, ranks, ranks >= 0, ranks >= 0, seeded=False)
    found = shape_candidates(searched, ranks[:1], scores, Counter())
    a, b = found["query"].to_numpy(), found["target"].to_numpy()
    if not len(a):
        return -1
    pairs = align_traces(traces_of(chains, encoded), a, b, scores, listed=False)
    return int(numbers[b[measures_of(pairs)["p_value"].to_numpy().argmin()]])


if __name__ == "__main__":
    main()
