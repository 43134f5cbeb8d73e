"""Domains and angles against DynDom's, and flexibility against Nigham and Hsu's findings.

With ``--differences`` it prints both sets of domains for each pair on which they differ.
"""

import csv
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from hingescreen import Chain, find_hinges, flexibility, load_chain, match_chains
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.inputs.references import residue_mask
from hingescreen.motion.records import HINGE_RULES
from hingescreen.structures.ranges import format_ranges
from validation.snapshot import DATA, SNAPSHOT, report

DYNDOM_ANGLES = {
    ("4ake_A", "1ake_A"): (52, 46),
    ("2lao_A", "1lst_A"): (51,),
    ("1urp_A", "2dri_A"): (41,),
    ("1omp_A", "1anf_A"): (36,),
    ("1lfg_A", "1lfh_A"): (55,),
}
_DIFFERENT = 0.8
_SHARP = 10
"""Residues in a minimal flexible fragment. The paper's changes of note have under 30 atoms."""


def main() -> None:
    report("Angles in degrees")
    for names, expected in DYNDOM_ANGLES.items():
        match = match_chains(*map(paper_chain, names))
        angles = [round(domain.angle, 1) for domain in find_hinges(match.a, match.b).domains[1:]]
        report(f"  {' / '.join(names)}", ours=angles, DynDom=list(expected))
    _domain_agreement(DATA / "dyndom" / "pairs.tsv", lambda _: DATA / "dyndom" / "chains")
    _domain_agreement(DATA / "labels" / "dyndom_domains.tsv", lambda name: SNAPSHOT / name[1:3])

    report(f"Flexibility: regions where f is at most {_SHARP} residues")
    for names in (("2tbv_A", "2tbv_C"), ("1lfg_A", "1lfh_A")):
        a, b = map(paper_chain, names)
        match = match_chains(a, b)
        numbers = a.numbers[match.index_a]
        whole = flexibility(backbone(a, match.index_a), backbone(b, match.index_b), atoms=3)
        report(
            f"  {' / '.join(names)}",
            CA=regions(numbers[flexibility(match.a, match.b) <= _SHARP]),
            backbone=regions(numbers[whole <= 3 * _SHARP]),
        )
    for degrees in (50, 10, 0):
        numbers, f = synthetic_test(degrees)
        flagged = numbers[f <= 3 * len(f)]
        lowest = regions(numbers[f == f.min()]) if len(flagged) else "none"
        report(
            f"  torsion 245 of 2tbv_A turned by {degrees}",
            flagged=regions(flagged),
            least_f=f.min(),
            at=lowest,
        )


def paper_chain(name: str, ranges: str | None = None) -> Chain:
    folder = DATA / "papers" / "structures"
    return load_chain(name, ranges, structures=folder, flexibility_atoms="backbone")


def backbone(chain: Chain, indices: Integers) -> Coordinates:
    assert chain.backbone is not None
    atoms = np.insert(chain.backbone, 1, chain.coordinates, axis=1)
    return atoms[indices].reshape(-1, 3).astype(np.float64)


def synthetic_test(degrees: float) -> tuple[Integers, Integers]:
    """Section 5.1 of the paper: one torsion is changed, and noise of 0.2 Å is added to both."""
    chain = paper_chain("2tbv_A", "102..387")
    a, rng = backbone(chain, np.arange(len(chain))), np.random.default_rng(0)
    b, alpha = a.copy(), 3 * int(np.flatnonzero(chain.numbers == 245)[0]) + 1
    bond = (a[alpha] - a[alpha - 1]) / np.linalg.norm(a[alpha] - a[alpha - 1])
    b[alpha:] = (
        Rotation.from_rotvec(bond * degrees, degrees=True).apply(a[alpha:] - a[alpha]) + a[alpha]
    )
    a, b = (points + rng.normal(0, 0.2, points.shape) for points in (a, b))
    return chain.numbers.astype(np.int64), flexibility(a, b, atoms=3)


def regions(numbers: Integers) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return " ".join(f"{run[0]}..{run[-1]}" for run in runs if len(run)) or "none"


def _domain_agreement(table: Path, folder_of: Callable[[str], Path]) -> None:
    """The share of DynDom's residues in our corresponding domain, under the best correspondence."""
    shares: dict[str, list[float]] = {rule: [] for rule in HINGE_RULES}
    with table.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    verdicts: Counter[str] = Counter()
    for row in rows:
        names = row["chain_a"], row["chain_b"]
        a, b = (load_chain(name, structures=folder_of(name)) for name in names)
        match = match_chains(a, b)
        theirs = [
            residue_mask(ranges, a)[match.index_a] for ranges in row["domains_in_a"].split(";")
        ]
        motions = {rule: find_hinges(match.a, match.b, rule=rule) for rule in HINGE_RULES}
        for rule, motion in motions.items():
            common = np.array(
                [[mask[domain.indices].sum() for domain in motion.domains] for mask in theirs]
            )
            agreeing = common[linear_sum_assignment(common, maximize=True)].sum()
            shares[rule].append(agreeing / np.sum(theirs))
        ours, share = motions["adaptive"], shares["adaptive"][-1]
        verdicts[ours.verdict] += 1
        if "--differences" in sys.argv and (ours.verdict != "hinge" or share < _DIFFERENT):
            report(f"{a.name} / {b.name}", verdict=ours.verdict, share=share)
            report("    DynDom", domains=row["domains_in_a"])
            for domain in ours.domains:
                ranges = format_ranges(a, match.index_a[domain.indices])
                report("    ours", angle=domain.angle, error=domain.angle_error, residues=ranges)
    report(f"DynDom's pairs in {table.relative_to(DATA)}", pairs=len(rows), **verdicts)
    for rule, own in shares.items():
        report(f"  Residues in the same domain, {rule}", mean=np.mean(own), median=np.median(own))


if __name__ == "__main__":
    main()
