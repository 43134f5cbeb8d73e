"""Fit the constants of ``geometry/shape/significance.py``, on the tuning superfamilies alone.

Run ``python -m validation.shape_fit`` after a change to the shape aligner, and copy them over.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from hingescreen import load_table
from hingescreen.geometry.arrays import Flags, Floats, Integers
from hingescreen.structure_search.alphabet import EncodedChains
from hingescreen.structure_search.flexible_alignment import align_traces, encode_chains, traces_of
from hingescreen.structure_search.seed_index import build_index, count_votes, vocabulary
from hingescreen.structure_search.significance import (
    EARLY_FEATURES,
    FEATURES,
    log_features,
    seed_features,
)
from validation.cath_set import CathSet, cath_set
from validation.shape_search import all_candidates
from validation.snapshot import catalogue_of, screen

_WRONG_SHARE = 0.01
_SEEDED_SHARE = 0.1
"""Of unrelated pairs. At this share the scan costs about as much as the index."""
_UNRELATED_SAMPLE = 50_000


def main() -> None:
    print_constants(cath_set(catalogue_of(screen("default"))))


def print_constants(cath: CathSet) -> None:
    scores, tuning = load_table().shape_scores, np.flatnonzero(cath.tuning)
    encoded = encode_chains(cath.chains, scores)
    candidates, _ = all_candidates(encoded.take(tuning), seeded=False)
    a, b = tuning[candidates["query"]], tuning[candidates["target"]]
    evidence = align_traces(traces_of(cath.chains, encoded), a, b, scores, listed=True).evidence
    aligned = ~np.isnan(evidence["matched"])
    a, b, signs = (
        a[aligned],
        b[aligned],
        np.stack(log_features(evidence[aligned], FEATURES), axis=1),
    )

    related, unrelated = cath.same_superfamily[a, b], ~cath.same_topology[a, b]
    used = (related & cath.allowed[a, b]) | unrelated
    weights = np.where(related, 10 / np.sqrt(cath.same_superfamily.sum(axis=1)[a]), 1)[used]
    early = signs[:, : len(EARLY_FEATURES)]
    promise, full = (_logistic(x[used], related[used], weights) for x in (early, signs))

    likeness, strangers = signs @ full, np.triu(~cath.same_topology[np.ix_(tuning, tuning)])
    tail = np.sort(likeness[unrelated])[::-1]
    shares = (np.arange(len(tail)) + 1) / strangers.sum()
    ranks = np.unique(np.geomspace(10, (shares < 1e-3).sum(), 50).astype(int))
    line = np.polyfit(tail[ranks], np.log10(shares[ranks]), 1)
    order = np.argsort(-likeness)
    wrong = np.cumsum(unrelated[order]) / (np.arange(len(order)) + 1)
    cutoff = likeness[order][np.flatnonzero(wrong <= _WRONG_SHARE)[-1]]

    wanted = related & cath.allowed[a, b] & (np.polyval(line, likeness) < -3)
    relatives = np.searchsorted(tuning, [a[wanted], b[wanted]])
    _print_seeds(encoded.take(tuning), relatives, np.array(np.nonzero(strangers)))
    print(f"_PROMISE_WEIGHTS = {tuple(promise.tolist())}")
    print(f"_LEAST_PROMISE = {np.quantile((early @ promise)[likeness >= cutoff], 0.01):.2f}")
    print(f"_WEIGHTS = {tuple(full.tolist())}\n_LOG_P = {tuple(line.round(3).tolist())}")
    p_value = 10 ** np.polyval(line, cutoff)
    print(f"{_WRONG_SHARE:.1%} of hits are wrong at max_p_value {p_value:.1e}")


def _print_seeds(encoded: EncodedChains, relatives: Integers, strangers: Integers) -> None:
    """Each chain's relatives count as much as any other's, so that lone hits are not given up."""
    index, lengths = build_index(encoded, vocabulary()), np.diff(encoded.offsets)
    votes = np.stack(
        [count_votes(encoded.chain(i), index, vocabulary()) for i in range(len(lengths))]
    )
    a, b = np.c_[relatives, np.random.default_rng(0).choice(strangers, _UNRELATED_SAMPLE, axis=1)]
    signs = np.stack(seed_features(votes[a, b], lengths[a] * lengths[b]), axis=1)
    shares = (1 / np.bincount(relatives.ravel())[relatives]).sum(axis=0)
    related = np.arange(len(a)) < len(shares)
    slopes = _logistic(signs, related, np.r_[5 * shares, np.ones(_UNRELATED_SAMPLE)])
    print(f"_SEED_WEIGHTS = {tuple(slopes.tolist())}")
    print(f"_LEAST_SEED = {np.quantile(signs[~related] @ slopes, 1 - _SEEDED_SHARE):.2f}")


def _logistic(signs: Floats, truth: Flags, weights: Floats) -> Floats:
    design, sides = np.c_[signs - signs.mean(axis=0), np.ones(len(truth))], 2 * truth - 1

    def loss(slopes: Floats) -> tuple[float, Floats]:
        misses = -sides * (design @ slopes)
        return weights @ np.logaddexp(0, misses), -(weights * sides * expit(misses)) @ design

    return np.asarray(minimize(loss, np.zeros(design.shape[1]), jac=True).x[:-1].round(2))


if __name__ == "__main__":
    main()
