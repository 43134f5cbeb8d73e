"""How the cost of a whole run grows with the chains of one protein."""

import tempfile
from pathlib import Path

import gemmi
import numpy as np

from benchmarks.screening import afresh
from benchmarks.timing import job_costs
from hingescreen import Chain, read_results
from hingescreen.geometry.arrays import Integers
from validation.planted_families import as_chains, plant, templates
from validation.snapshot import report, screen
from validation.states import adjusted_rand_index

STEPS = ((100, 400), (700, 2800))
_LENGTHS, _STATES = range(280, 400), 3
_NOISE = 0.25
"""In Å, on each coordinate, so that no two chains are rigidly equal: the dearest case."""
_ATOM = "ATOM  {:5}  CA  {:3} A{:4}    {:8.3f}{:8.3f}{:8.3f}  1.00 20.00           C\n"


def main() -> None:
    found = templates(screen("default").outdir, 10)
    template = next(template for template in found if len(template.chain) in _LENGTHS)
    rng = np.random.default_rng(0)
    family = plant(template, STEPS[-1][-1], rng, _STATES)
    family.coordinates[:] += rng.normal(0, _NOISE, family.coordinates.shape)
    chains = as_chains(family, [f"m{i:04}" for i in range(len(family.states))])
    report("One protein", residues=len(template.chain), planted_states=_STATES)
    for step in STEPS:
        few, many = (_cpu_seconds(chains[:size], family.states[:size]) for size in step)
        report(f"  {step[1]} chains against {step[0]}", CPU_time=many / few)


def _cpu_seconds(chains: list[Chain], states: Integers) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for chain in chains:
            names = gemmi.expand_one_letter_sequence(chain.sequence, gemmi.ResidueKind.AA)
            atoms = enumerate(zip(names, chain.numbers, *chain.coordinates.T, strict=True))
            text = "".join(_ATOM.format(serial, *atom) for serial, atom in atoms)
            Path(folder, f"{chain.entry}.pdb").write_text(text)
        run = afresh("family", "--cores", "1", structures=Path(folder))
    found = read_results(run.layout.outdir, "conformers")
    report(
        f"  {len(chains)} chains",
        conformers=found["representative"].n_unique(),
        pairs=len(read_results(run.layout.outdir, "pairs")),
        adjusted_Rand_index=adjusted_rand_index(states, found["state"].to_numpy()),
        CPU_seconds=run.cpu,
        most_MB=job_costs(run.layout)["mb"].max(),
    )
    return run.cpu


if __name__ == "__main__":
    main()
