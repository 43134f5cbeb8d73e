"""States and common hinges against labels from other sources, and against planted families."""

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.special import comb

from hingescreen import find_states, read_results
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.conformations import Conformations, observed
from hingescreen.run.output_folder import Layout
from validation.hinge_calls import f_measure
from validation.labelled_sets import STATES, labelled_set, screen_set
from validation.planted_families import Template, plant, plant_loop, templates
from validation.snapshot import report, screen

_SHORTEST, _FEWEST_COPIES, _BLENDED, _HALVES = 100, 5, 40, 20


def main() -> None:
    indices = [against_labels(name) for name in ("abl1", "serca", "cdk2")]
    ours, theirs = np.mean(indices, axis=0)
    report("Mean of the three", adjusted_Rand_index=float(ours), by_PDBe_rule=float(theirs))
    for name in ("serca", "abl1"):
        halves(name)
    for name in ("lysozyme", "trypsin", "ubiquitin", "rnase_a"):
        report(name, states=int(find_states(labelled_set(name).conformations()).states.max()))
    kinesins = read_results(screen_set("kinesin", settings=["min_identity=0.3"]).outdir)
    report("15 kinesins at min_identity 0.3", proteins=len(kinesins))

    default = screen("default")
    ras = labelled_set("ras")
    purity(
        "Ras",
        default,
        {
            c.name: label
            for c, label in zip(ras.chains, ras.labels, strict=True)
            if label != "unlabelled"
        },
    )
    alpha = screen("transducin", "--set", "min_identity=0.5", structures=STATES / "transducin")
    table = pl.read_csv(STATES / "transducin.tsv", separator="\t", infer_schema=False)
    purity("Transducin", alpha, dict(table["chain", "state"].rows()))

    found = [t for t in templates(default.outdir, _FEWEST_COPIES) if len(t.chain) >= _SHORTEST]
    planted(found)
    planted_loops(found)
    second_copies(found)


def against_labels(name: str) -> tuple[float, float]:
    """The agreement of a screen with a set's labels, and that of PDBe's rule."""
    found, run = labelled_set(name), screen_set(name)
    rows = read_results(run.outdir, "conformers")
    state_of = {
        chain: f"{protein} {state}"
        for chain, protein, state in rows["chain", "protein", "state"].rows()
    }
    states = np.array([state_of[chain.name] for chain in found.chains])
    ours, theirs = (
        adjusted_rand_index(found.labels[found.is_labelled], groups[found.is_labelled])
        for groups in (states, pdbe_rule(found.conformations()))
    )
    report(
        name,
        proteins=rows["protein"].n_unique(),
        states=len(set(states)),
        adjusted_Rand_index=ours,
        by_PDBe_rule=theirs,
    )
    return ours, theirs


def pdbe_rule(conformations: Conformations) -> np.ndarray:
    """Average linkage, cut at 70% of the tree's height as PDBe cuts its own, here on RMSD."""
    points, seen = conformations.astype(float), observed(conformations)
    rmsds = [
        superpose(points[a, seen[a] & seen[b]], points[b, seen[a] & seen[b]])[2]
        for a, b in zip(*np.triu_indices(len(points), 1), strict=True)
    ]
    tree = linkage(rmsds, "average")
    return fcluster(tree, 0.7 * tree[-1, 2], "distance")


def halves(name: str) -> None:
    conformations, rng = labelled_set(name).conformations(), np.random.default_rng(0)
    whole, indices = find_states(conformations).states, []
    for _ in range(_HALVES):
        half = rng.permutation(len(whole))[: len(whole) // 2]
        indices.append(adjusted_rand_index(whole[half], find_states(conformations[half]).states))
    report(
        f"{_HALVES} halves of {name} against the whole",
        mean=float(np.mean(indices)),
        least=min(indices),
    )


def purity(title: str, run: Layout, labels: dict[str, str]) -> None:
    """How many labelled chains are in a state where their label is the majority."""
    known = pl.DataFrame({"key": [name.lower() for name in labels], "given": list(labels.values())})
    chains = read_results(run.outdir, "conformers").with_columns(
        # The transducin files are named for their chains, which adds the id once more.
        key=pl.col("chain").str.to_lowercase().str.extract(r"^([^_]+_[^_]+)")
    )
    chains = chains.join(known, on="key")
    votes = chains.group_by("protein", "state", "given").len()
    majority = votes.group_by("protein", "state").agg(pl.max("len"))["len"].sum()
    report(
        title,
        labelled=len(labels),
        proteins=chains["protein"].n_unique(),
        in_their_majority=majority / len(labels),
        states=len(read_results(run.outdir, "states").join(chains, on="protein", how="semi")),
    )


def planted(found: list[Template]) -> None:
    """Families of a protein's real copies, each used once, and of 40 with blends of those."""
    rng = np.random.default_rng(0)
    split = [
        find_states(plant(t, len(t.copies), rng, 1).coordinates).states.max() > 1 for t in found
    ]
    report("Planted families of one state", families=len(split), split=float(np.mean(split)))
    indices, cuts = [], []
    for template in found:
        for size in (len(template.copies), _BLENDED):
            family = plant(template, size, rng, int(rng.integers(2, 5)))
            ensemble = find_states(family.coordinates)
            indices.append(adjusted_rand_index(family.states, ensemble.states))
            cuts.append(([h.cut for h in ensemble.hinges if h.kind == "domain"], family.cuts))
    report(
        "Planted families of 2 to 4 states",
        families=len(indices),
        adjusted_Rand_index=float(np.mean(indices)),
        hinge_F=f_measure(cuts),
    )


def planted_loops(found: list[Template]) -> None:
    """A family that is not split counts as an overlap of 0."""
    rng, overlaps = np.random.default_rng(1), []
    for template in found:
        family = plant_loop(template, 20, rng)
        ensemble, loop = find_states(family.coordinates), set(range(*family.cuts))
        named = set(
            ensemble.residues[
                np.bincount(ensemble.states[family.states == 1]).argmax() - 1
            ].tolist()
        )
        overlaps.append(len(loop & named) / len(loop | named))
    report(
        "Planted loops", families=len(overlaps), intersection_over_union=float(np.mean(overlaps))
    )


def second_copies(found: list[Template]) -> None:
    rng, changed = np.random.default_rng(2), []
    for template in found:
        points = plant(template, int(rng.integers(2, 20)), rng).coordinates
        before, after = (
            find_states(points),
            find_states([*points, points[rng.integers(len(points))] + 10]),
        )
        changed.append(
            adjusted_rand_index(before.states, after.states[:-1]) < 1
            or [h.cut for h in before.hinges] != [h.cut for h in after.hinges]
            or not np.allclose(before.angles, after.angles[:-1], atol=0.01, equal_nan=True)
        )
    report("A second copy of one chain", families=len(changed), changed=sum(changed))


def adjusted_rand_index(first: np.ndarray, second: np.ndarray) -> float:
    """Hubert and Arabie's agreement of two groupings: 1 if they are the same, 0 by chance."""
    first, second = (np.unique(groups, return_inverse=True)[1] for groups in (first, second))
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)
    both, rows, columns = (comb(t, 2).sum() for t in (table, table.sum(1), table.sum(0)))
    chance = rows * columns / comb(len(first), 2)
    best = (rows + columns) / 2
    return 1.0 if best == chance else float((both - chance) / (best - chance))


if __name__ == "__main__":
    main()
