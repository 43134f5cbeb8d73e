"""How often reading takes a real atom for an outlier, or a crystal's B-factors for pLDDT."""

from collections import Counter
from dataclasses import replace

import gemmi
import numpy as np

from hingescreen.errors import StructureError
from hingescreen.structures.chain import Chain
from hingescreen.structures.confidence import BFactorMeaning
from hingescreen.structures.reading import ReadOptions, chains_in, read_chains
from hingescreen.structures.repairs.chain_repair import repair_chain
from hingescreen.structures.sources import OUTLIER_ATOMS
from validation.snapshot import DATA, SNAPSHOT, report

DISTANCES = (15, 30, 100, 1000)


def main() -> None:
    chains, losing = [], []
    for path in sorted(SNAPSHOT.rglob("*.gz")):
        content = read_chains(path, path.name.partition(".")[0])
        chains += content.chains
        losing += [skip for skip in content.skipped if skip.reason == OUTLIER_ATOMS]
    report(
        f"{len(chains):,} snapshot chains",
        lose_an_atom=[skip.source for skip in losing],
        taken_for_predictions=sum(chain.predicted for chain in chains),
        with_any_note=sum(bool(chain.notes) for chain in chains),
    )
    rng = np.random.default_rng(1)
    for distance in DISTANCES:
        found = [finds_planted_outlier(chain, distance, rng) for chain in chains[::10]]
        report(f"One atom moved by {distance} Å", set_aside=float(np.mean(found)))
    for grouped in (False, True):
        counts = Counter(judge_bare(chain, grouped) for chain in chains[grouped::3])
        shape = "with one B-factor a residue" if grouped else "as C-alpha atoms"
        report(f"{counts.total():,} of them without a header, {shape}", **counts)
    models = [read_chains(path, "x").chains[0] for path in (DATA / "ensembles" / "rfah").iterdir()]
    report(f"{len(models)} predicted models of RfaH", recognised=sum(c.predicted for c in models))


def finds_planted_outlier(chain: Chain, distance: float, rng: np.random.Generator) -> bool:
    points, row, way = chain.coordinates.copy(), rng.integers(len(chain)), rng.normal(size=3)
    points[row] += distance * way / np.linalg.norm(way)
    kept = repair_chain(replace(chain, coordinates=points), None).chain.coordinates
    return np.array_equal(kept, np.delete(points, row, axis=0))


def judge_bare(chain: Chain, grouped: bool) -> str:
    """What becomes of a chain in a file of atoms alone. ``grouped`` gives each an N as well."""
    names = gemmi.expand_one_letter_sequence(chain.sequence, gemmi.ResidueKind.AA)
    residues = zip(names, chain.coordinates.tolist(), chain.b_factors.tolist(), strict=True)
    lines = [
        f"ATOM      1  {atom:<3} {name} A{number:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00{b:6.2f}"
        for number, (name, (x, y, z), b) in enumerate(residues, 1)
        for atom in (("N", "CA") if grouped else ("CA",))
    ]
    try:
        bare, *more = chains_in("\n".join(lines).encode(), "x", ReadOptions()).chains
    except StructureError:  # Its residues were out of order, which only its numbering showed.
        return "refused"
    if more:  # Without its numbering, a repeat with a gap between its copies looks like a dimer.
        return "taken_for_several_molecules"
    if bare.predicted:
        return "taken_for_pLDDT"
    return "called_doubtful" if BFactorMeaning.EITHER.note in bare.notes else "taken_for_B-factors"


if __name__ == "__main__":
    main()
