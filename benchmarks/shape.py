"""Shape search against TM-align, and all against all on the snapshot."""

import time
from functools import partial

import numpy as np
from tmtools import tm_align

from benchmarks.scaling import CORES
from benchmarks.screening import afresh, show_costs
from benchmarks.timing import seconds
from hingescreen import load_table, read_results
from hingescreen.geometry.arrays import Integers
from hingescreen.prefilter.shape_search import align_by_shape, shape_candidates
from hingescreen.store.catalogue import Catalogue
from validation.cath_set import cath_set
from validation.snapshot import catalogue_of, report, screen

_QUERIES, _TARGETS = 24, 600
ARCHIVE_REPRESENTATIVES = 600_000


def main() -> None:
    catalogue = catalogue_of(screen("default"))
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

    run = afresh("shape", "--match", "shape")
    show_costs("All against all by shape", run)
    scanned = read_results(run.layout.outdir, "funnel").filter(stage="scan")["entered"].item()
    hours = run.cpu / scanned * ARCHIVE_REPRESENTATIVES**2 / 2 / CORES / 3600
    report(
        f"PROJECTION for {ARCHIVE_REPRESENTATIVES:,} representatives on {CORES} cores", hours=hours
    )


def _best_hit(catalogue: Catalogue, numbers: Integers) -> int:
    """Search the first chain against the rest, from the stored coordinates on."""
    scores = load_table().shape_scores
    ((a, b),) = shape_candidates(catalogue, numbers, range(1), scores)
    if not len(a):
        return -1
    _, measures = align_by_shape(*catalogue.gather_pairs(a, b), scores, listed=False)
    return int(b[measures["p_value"].to_numpy().argmin()])


if __name__ == "__main__":
    main()
