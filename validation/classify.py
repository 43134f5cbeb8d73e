"""How well ``classify`` places chains that a run has not seen.

Each protein is screened again without some of its chains, and those are then classified. Whole
entries are left out together, since two chains of one crystal are nearly copies.
"""

from collections import Counter
from functools import cache

import numpy as np
import polars as pl

from hingescreen import classify, read_results
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.conformations import observed
from validation.labelled_sets import labelled_set, screen_set
from validation.snapshot import DATA, ROOT, report, screen

PROTEINS = ("abl1", "serca", "ras")
N_FOLDS, MIN_CHAINS = 4, 3


def without(name: str, title: str, left_out: np.ndarray) -> pl.DataFrame:
    """The rows of ``classified`` for some chains, against a run on all the others."""
    run = screen_set(name, title, ~left_out)
    chains = [chain for chain, out in zip(labelled_set(name).chains, left_out, strict=True) if out]
    return classify(chains, run.outdir)


@cache
def states_of(name: str) -> np.ndarray:
    """Each chain's state in a run on all of them."""
    state_of = dict(read_results(screen_set(name).outdir, "conformers")["chain", "state"].rows())
    return np.array([state_of[chain.name] for chain in labelled_set(name).chains])


@cache
def rmsds(name: str) -> np.ndarray:
    """Plain RMSD between all chains, on the residues that each two share."""
    points = labelled_set(name).conformations().astype(float)
    seen, result = observed(points), np.zeros((len(points), len(points)))
    for a, b in zip(*np.triu_indices(len(points), 1), strict=True):
        both = seen[a] & seen[b]
        result[a, b] = result[b, a] = superpose(points[a, both], points[b, both])[2]
    return result


def entries_left_out(name: str) -> None:
    found = labelled_set(name)
    folds = np.unique([chain.entry for chain in found.chains], return_inverse=True)[1] % N_FOLDS
    states, right, by_neighbour, verdicts = states_of(name), 0, 0, Counter()
    for fold in range(N_FOLDS):
        out = folds == fold
        rows = without(name, f"fold-{fold}", out)
        verdicts.update(rows.filter(np.isin(states[out], states[~out]))["verdict"])
        right += int((rows["label"].to_numpy() == found.labels[out]).sum())
        known, asked = ~out & found.is_labelled, out & found.is_labelled
        nearest = rmsds(name)[asked][:, known].argmin(axis=1)
        by_neighbour += int((found.labels[known][nearest] == found.labels[asked]).sum())
    n = int(found.is_labelled.sum())
    report(
        f"{name}, entries left out",
        labelled_chains=n,
        own_label=right / n,
        by_nearest_neighbour=by_neighbour / n,
        chains_of_states_that_stayed=verdicts.total(),
        **{verdict: count / verdicts.total() for verdict, count in verdicts.most_common()},
    )


def states_left_out(name: str) -> None:
    """Each state of a run on all the chains, in turn."""
    states, verdicts = states_of(name), Counter()
    for state in np.flatnonzero(np.bincount(states) >= MIN_CHAINS).tolist():
        verdicts.update(without(name, f"state-{state}", states == state)["verdict"])
    shares = {verdict: count / verdicts.total() for verdict, count in verdicts.most_common()}
    report(f"{name}, states left out", chains=verdicts.total(), **shares)


def driven_opening() -> None:
    folder = DATA / "ensembles"
    rows = classify(
        [],
        screen("example", structures=ROOT / "example").outdir,
        trajectory=str(folder / "adk_dims.dcd"),
        topology=str(folder / "adk.psf"),
    )
    outcome = pl.when(verdict="known").then("nearest").otherwise("verdict")
    stretches = rows.select(outcome.rle()).to_series().struct.unnest().rows()
    report(f"adk_dims.dcd: {', '.join(f'{count} frames {name}' for count, name in stretches)}")


def main() -> None:
    for name in PROTEINS:
        entries_left_out(name)
        states_left_out(name)
    driven_opening()


if __name__ == "__main__":
    main()
