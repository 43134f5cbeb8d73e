"""Fit the constants of ``geometry/shape/significance.py``, on the tuning superfamilies alone.

Run ``python -m validation.shape_fit`` after a change to the shape aligner, and copy them over.
"""

import numpy as np
from scipy.optimize import minimize

import hingescreen
from hingescreen.geometry.arrays import Flags, Floats
from hingescreen.geometry.shape import significance
from hingescreen.geometry.shape.scan import scan
from hingescreen.prefilter.shape_search import gather_evidence, spell_chains
from validation.cath_set import cath_set
from validation.snapshot import catalogue_of, screen

_WRONG_SHARE = 0.01


def main() -> None:
    cath, scores = cath_set(catalogue_of(screen("default"))), hingescreen.load_table().shape_scores
    shapes, offsets = spell_chains(cath.chains, scores), cath.chains.offsets
    strengths = scan(shapes, offsets, np.arange(len(cath.numbers)) + 1, shapes, offsets, scores)
    tuning = np.triu(np.outer(cath.tuning, cath.tuning), 1)
    a, b = np.argwhere(tuning & (strengths >= significance.LEAST_STRENGTH)).T.copy()
    _, evidence = gather_evidence(cath.chains, a, b, scores, listed=True)
    aligned = ~np.isnan(evidence).any(axis=1)
    a, b, features = a[aligned], b[aligned], np.log1p(evidence[aligned, : significance.TM_RIGID])

    related, unrelated = cath.same_superfamily[a, b], ~cath.same_topology[a, b]
    used = (related & cath.allowed[a, b]) | unrelated
    weights = np.where(related, 10 / np.sqrt(cath.same_superfamily.sum(axis=1)[a]), 1)[used]
    early = features[:, : significance.CONTACTS]
    promise, full = (_logistic(x[used], related[used], weights) for x in (early, features))

    likeness = features @ full
    tail = np.sort(likeness[unrelated])[::-1]
    shares = (np.arange(len(tail)) + 1) / (tuning & ~cath.same_topology).sum()
    ranks = np.unique(np.geomspace(10, (shares < 1e-3).sum(), 50).astype(int))
    line = np.polyfit(tail[ranks], np.log10(shares[ranks]), 1)
    order = np.argsort(-likeness)
    wrong = np.cumsum(unrelated[order]) / (np.arange(len(order)) + 1)
    cutoff = likeness[order][np.flatnonzero(wrong <= _WRONG_SHARE)[-1]]
    print(f"LEAST_PROMISE = {np.quantile((early @ promise)[likeness >= cutoff], 0.01):.2f}")
    for name, values in (("_PROMISE", promise), ("_WEIGHTS", full), ("_LOG_P", line.round(3))):
        print(f"{name} = {tuple(values.tolist())}")
    print(
        f"{_WRONG_SHARE:.1%} of hits are wrong at max_p_value {10 ** np.polyval(line, cutoff):.1e}"
    )


def _logistic(features: Floats, truth: Flags, weights: Floats) -> Floats:
    design, signs = np.c_[features - features.mean(axis=0), np.ones(len(truth))], 2 * truth - 1

    def loss(slopes: Floats) -> float:
        return float((weights * np.logaddexp(0, -signs * (design @ slopes))).mean())

    return np.asarray(minimize(loss, np.zeros(design.shape[1])).x[:-1].round(2))


if __name__ == "__main__":
    main()
