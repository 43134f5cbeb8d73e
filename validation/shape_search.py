"""Shape search against CATH, and what its index loses against a scan of every pair."""

from collections import Counter

import numpy as np
import polars as pl

from hingescreen import load_table
from hingescreen.geometry.arrays import Flags, Floats
from hingescreen.sequence.batch import Chains
from hingescreen.settings import merge
from hingescreen.stages.shape_search import Searched, among_best, shape_candidates, strength_cutoffs
from hingescreen.store.catalogue import Catalogue
from hingescreen.structure_search.alphabet import EncodedChains
from hingescreen.structure_search.flexible_alignment import align_traces, encode_chains, traces_of
from hingescreen.structure_search.significance import p_values
from validation.cath_set import CathSet, cath_set
from validation.snapshot import catalogue_of, report, screen

_SAMPLE, _LONG = 700, 400


def main() -> None:
    catalogue = catalogue_of(screen("default"))
    against_cath(cath_set(catalogue))
    against_full_scan(catalogue)


def all_candidates(encoded: EncodedChains, *, seeded: bool) -> tuple[pl.DataFrame, Counter[str]]:
    """All against all, as if every chain were a protein of its own."""
    numbers, counts = np.arange(len(encoded.offsets) - 1), Counter[str]()
    searched = Searched(encoded, numbers, numbers >= 0, numbers >= 0, seeded)
    return shape_candidates(searched, numbers, load_table().shape_scores, counts), counts


def all_p_values(chains: Chains, *, seeded: bool) -> Floats:
    """Of every pair. It is 1 for those that are dropped."""
    scores = load_table().shape_scores
    encoded = encode_chains(chains, scores)
    candidates, _ = all_candidates(encoded, seeded=seeded)
    if seeded:
        cutoffs = strength_cutoffs([candidates], len(chains.offsets) - 1, merge()["max_partners"])
        candidates = among_best(candidates, cutoffs)
    a, b = candidates["query"].to_numpy(), candidates["target"].to_numpy()
    pairs = align_traces(traces_of(chains, encoded), a, b, scores, listed=False)
    found = np.ones((len(chains.offsets) - 1,) * 2)
    found[a, b] = found[b, a] = p_values(pairs.evidence)
    return found


def against_cath(cath: CathSet) -> None:
    found, cutoff = all_p_values(cath.chains, seeded=True), merge()["max_p_value"]
    queries = cath.has_relative & ~cath.tuning
    report("Top hit in the superfamily", chains=len(cath.numbers), held_out_queries=queries.sum())
    report(
        "  share right",
        by_p_value=_top_hit_is_right(cath, found, queries, 0.999),
        within_default_cutoff=_top_hit_is_right(cath, found, queries, cutoff),
    )
    held_out = np.triu(~np.outer(cath.tuning, cath.tuning), 1)
    reported, strangers = held_out & (found <= cutoff), held_out & ~cath.same_topology
    report(
        "Non-redundant pairs at the default cut-off",
        reported=reported.sum(),
        of_different_topologies=strangers[reported].mean(),
        share_of_unrelated_pairs=reported[strangers].mean(),
        max_p_value=cutoff,
    )


def against_full_scan(catalogue: Catalogue) -> None:
    """On whole proteins, since the index was fitted on single domains."""
    numbers = np.random.default_rng(0).choice(np.unique(catalogue.proteins), _SAMPLE, replace=False)
    numbers = numbers[np.argsort(-catalogue.lengths[numbers], kind="stable")]
    chains, cutoff = catalogue.gather(numbers), merge()["max_p_value"]
    significant = np.triu(all_p_values(chains, seeded=False) <= cutoff)
    found, counts = all_candidates(encode_chains(chains, load_table().shape_scores), seeded=True)
    kept = np.zeros_like(significant)
    kept[found["query"], found["target"]] = True
    long = significant & (catalogue.lengths[numbers] > _LONG)[:, np.newaxis]
    report(
        f"The index, on {_SAMPLE} proteins",
        passes=counts["seeded"] / counts["formed"],
        significant_pairs=significant.sum(),
        keeps=kept[significant].mean(),
    )
    report(f"  with a chain of over {_LONG} residues", pairs=long.sum(), keeps=kept[long].mean())


def _top_hit_is_right(cath: CathSet, found: Floats, queries: Flags, cutoff: float) -> float:
    """The share of queries whose best allowed hit is within ``cutoff`` and of their superfamily."""
    allowed = np.where(cath.allowed, found, np.inf)[queries]
    right = cath.same_superfamily[queries][np.arange(len(allowed)), allowed.argmin(axis=1)]
    return float((right & (allowed.min(axis=1) <= cutoff)).mean())


if __name__ == "__main__":
    main()
