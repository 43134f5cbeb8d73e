"""Domain swaps, magnification, crystal forms and partners, against planted cases and the files."""

from collections.abc import Iterator
from pathlib import Path

import gemmi
import numpy as np
import polars as pl
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from hingescreen import find_hinges, load_chain, match_chains, read_results
from hingescreen.motion.ensemble_domains import find_domains
from hingescreen.motion.records import Rules
from hingescreen.states.swaps import Surroundings, is_swapped
from hingescreen.structures.crystals import Crystal
from validation.hinge_calls import LARGE, Solved, plant, solved_pairs
from validation.labelled_sets import STATES
from validation.snapshot import DATA, report, screen

SCALES = (0.95, 0.97, 0.99, 1.01, 1.03, 1.05)
TWOFOLD = Crystal("P 1 2 1", (400.0, 400.0, 400.0, 90.0, 90.0, 90.0))
"""Its mates are related by a half turn about y."""
_LEAST_PART, _TRIED_AXES, _CLASH = 30, 60, 4.0


def main() -> None:
    default = screen("default").outdir
    pairs = [pair for pair in solved_pairs(default) if not pair.tuning]
    swaps(pairs)
    magnification(pairs)
    serca_crystals()
    groel = screen("assemblies", "--assemblies", structures=DATA / "assemblies" / "entries")
    partners("GroEL", groel.outdir, "1aon_A")
    partners("Ras", default, "1bkd_R")


def has_caution(a: np.ndarray, b: np.ndarray, crystal: Crystal | None) -> bool:
    """``crystal`` is that of ``b``."""
    both = np.array([a, b], np.float32)
    around = [
        Surroundings(both[[side]], own, lambda: np.empty((0, 3)))
        for side, own in enumerate((None, crystal))
    ]
    return is_swapped(both, find_domains(both, [0, 1], Rules()), [(0, 1)], around.__getitem__)


def swapped(points: np.ndarray, cut: int, rng: np.random.Generator) -> np.ndarray | None:
    """All from ``cut`` on, given a half turn about y without a clash. None if no axis allows it."""
    for frame in Rotation.random(_TRIED_AXES, rng=rng):
        opened = frame.apply(points - points[cut])
        opened[cut:] *= [-1, 1, -1]
        if KDTree(opened[: cut - 3]).query(opened[cut + 3 :])[0].min() >= _CLASH:
            return opened
    return None


def dyndom_pairs() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    table = pl.read_csv(DATA / "dyndom" / "pairs.tsv", separator="\t", infer_schema=False)
    for names in table["chain_a", "chain_b"].rows():
        match = match_chains(*(load_chain(n, structures=DATA / "dyndom" / "chains") for n in names))
        yield match.a, match.b


def swaps(pairs: list[Solved]) -> None:
    rng, cases = np.random.default_rng(0), []
    for pair in pairs:
        cut = int(rng.integers(_LEAST_PART, len(pair.b) - _LEAST_PART))
        if (opened := swapped(pair.b, cut, rng)) is not None:
            cases.append((pair.a, opened))
    report(
        "Planted swaps with a caution",
        pairs=len(cases),
        in_a_crystal=np.mean([has_caution(*case, TWOFOLD) for case in cases]),
        without_a_cell=np.mean([has_caution(*case, None) for case in cases]),
    )
    hinged = [plant(pair, LARGE, range(1, 4))[:2] for pair in pairs]
    for title, others in (("Planted hinges", hinged), ("DynDom's pairs", list(dyndom_pairs()))):
        share = np.mean([has_caution(*case, None) for case in others])
        report(f"{title} with the caution", pairs=len(others), share=share)


def magnification(pairs: list[Solved]) -> None:
    rigid = [pair for pair in pairs if find_hinges(pair.a, pair.b).verdict != "hinge"]
    bent = [plant(pair, LARGE, range(1, 2)) for pair in rigid]
    angles = [largest_angle(case.a, case.b) for case in bent]
    for scale in SCALES:
        changes = np.abs(np.subtract([largest_angle(c.a, scale * c.b) for c in bent], angles))
        report(
            f"Scale {scale}",
            pairs=len(rigid),
            false_hinges=sum(find_hinges(p.a, scale * p.b).verdict == "hinge" for p in rigid),
            bends_within_a_degree=np.mean(changes <= 1),
        )


def largest_angle(a: np.ndarray, b: np.ndarray) -> float:
    return max((domain.angle for domain in find_hinges(a, b).domains), default=0.0)


def serca_crystals() -> None:
    """Each state's count of forms, beside the space groups and cell volumes in its files."""
    run = screen("serca-entries", structures=STATES / "serca" / "entries").outdir
    chains, paths = (
        read_results(run, "conformers"),
        dict(read_results(run, "inputs")["entry", "path"].rows()),
    )
    protein = chains["protein"].mode()[0]
    for state in read_results(run, "states").filter(protein=protein).iter_rows(named=True):
        names, volumes = chains.filter(protein=protein, state=state["state"])["chain"], {}
        for entry in sorted({name.split("_")[0] for name in names}):
            structure = gemmi.read_structure(paths[entry])
            if structure.cell.is_crystal():
                volumes.setdefault(structure.spacegroup_hm, []).append(structure.cell.volume / 1000)
        report(
            f"SERCA state {state['state']}",
            partners=state["partners"],
            crystal_forms=state["n_crystal_forms"],
            volumes_in_nm3={group: sorted(map(round, own)) for group, own in volumes.items()},
        )


def partners(title: str, run: Path, chain: str) -> None:
    """Those of the state that a chain is in, and of the protein's others."""
    protein, state = read_results(run, "conformers").filter(chain=chain)["protein", "state"].row(0)
    states = dict(read_results(run, "states").filter(protein=protein)["state", "partners"].rows())
    report(f"{title}, with {chain} in state {state}", partners=states)


if __name__ == "__main__":
    main()
