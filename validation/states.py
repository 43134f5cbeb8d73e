"""States and common hinges against planted families, and against labels from other sources."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from scipy.special import comb

from hingescreen import find_states, read_results
from hingescreen.geometry.arrays import Integers
from hingescreen.run.output_folder import Layout
from validation.hinge_calls import f_measure
from validation.planted_families import Template, plant, templates
from validation.snapshot import DATA, report, screen

_SHORTEST, _FEWEST_COPIES, _BLENDED = 100, 5, 40
_MINOR = 5
"""A state of up to so many chains does not count towards the limit on states."""


def main() -> None:
    default = screen("default")
    planted([t for t in templates(default.outdir, _FEWEST_COPIES) if len(t.chain) >= _SHORTEST])

    ras = _labels("ras.tsv").filter(pl.col("sw1").str.contains("-(ON|OFF)$"))
    labelled("Ras", default, {f"{e}_{c}": s for e, c, s in ras["entry", "chain", "sw1"].rows()})
    folder = DATA / "states" / "transducin"
    alpha = screen("transducin", "--set", "min_identity=0.5", structures=folder)
    labelled("Transducin", alpha, dict(_labels("transducin.tsv")["chain", "state"].rows()))

    exhaustive = screen("exhaustive", "--set", "exhaustive=true", "--set", "residue_table=false")
    wanted, got = (
        set(read_results(run.outdir).filter(verdict="hinge")["protein"])
        for run in (exhaustive, default)
    )
    report(
        "Proteins with a hinge",
        exhaustive=len(wanted),
        also_by_default=len(wanted & got) / len(wanted),
        pairs_exhaustive=len(read_results(exhaustive.outdir, "pairs")),
        pairs_default=len(read_results(default.outdir, "pairs")),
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


def labelled(title: str, run: Layout, labels: Mapping[str, str]) -> None:
    """How many labelled chains are in a state where their label is the majority."""
    known = pl.DataFrame({"key": [name.lower() for name in labels], "label": list(labels.values())})
    chains = read_results(run.outdir, "conformers").with_columns(
        # The transducin files are named for their chains, which adds the id once more.
        key=pl.col("chain").str.to_lowercase().str.extract(r"^([^_]+_[^_]+)")
    )
    chains = chains.join(known, on="key")
    votes = chains.group_by("protein", "state", "label").len()
    majority = votes.group_by("protein", "state").agg(pl.max("len"))["len"].sum()
    states = read_results(run.outdir, "states").join(chains, on="protein", how="semi")
    report(
        title,
        labelled=len(labels),
        found=len(chains),
        proteins=chains["protein"].n_unique(),
        in_their_majority=majority / len(labels),
        states=len(states),
        states_over_five_chains=len(states.filter(pl.col("n_chains") > _MINOR)),
    )


def adjusted_rand_index(first: Integers, second: Integers) -> float:
    """Hubert and Arabie's agreement of two groupings: 1 if they are the same, 0 by chance."""
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)
    both, rows, columns = (comb(t, 2).sum() for t in (table, table.sum(1), table.sum(0)))
    chance = rows * columns / comb(len(first), 2)
    best = (rows + columns) / 2
    return 1.0 if best == chance else float((both - chance) / (best - chance))


def _labels(name: str) -> pl.DataFrame:
    return pl.read_csv(DATA / "states" / name, separator="\t", infer_schema=False)


if __name__ == "__main__":
    main()
