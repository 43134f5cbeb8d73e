"""Hinge calls against planted and annotated hinges, with the published rules beside ours.

An argument names a finished screen of the snapshot, to use in place of a new one.
"""

import csv
import sys
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from hingescreen import Chain, Motion, find_hinges, load_store, match_chains, read_results
from hingescreen.geometry.arrays import Coordinates
from hingescreen.geometry.superposition import superpose
from validation.snapshot import DATA, report, screen

RULES = ("adaptive", "threshold", "bic")
TOLERANCE, LOOSE_TOLERANCE = 3, 10
SMALL, LARGE = (6, 10), (20, 60)

_LEAST_LENGTH, _LEAST_PIECE, _PAIRS_A_PROTEIN = 100, 30, 2
_CORE_DISTANCE, _CORE_SHARE = 1.5, 0.85


class Solved(NamedTuple):
    """Two separately solved structures of one protein."""

    names: tuple[str, str]
    a: Coordinates
    b: Coordinates
    tuning: bool
    """Whether its protein is among the half on which constants are chosen."""


class Planted(NamedTuple):
    a: Coordinates
    b: Coordinates
    cuts: list[int]
    angles: list[float]


def main() -> None:
    pairs = list(solved_pairs(Path(sys.argv[1]) if sys.argv[1:] else screen("default").outdir))
    for tuning, title in ((False, "Held-out half"), (True, "Tuning half")):
        half = [pair for pair in pairs if pair.tuning == tuning]
        report(title, pairs=len(half))
        _unbent(half)
        _small_bends(half)
        _large_bends(half)
    _annotated()


def _unbent(pairs: Sequence[Solved]) -> None:
    """Many of these do move a little, as antibodies do at the elbow. CATH says which could."""
    with (DATA / "labels" / "cath.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        several = {row["chain"]: "," in row["superfamilies"] for row in rows}
    kinds = [{several.get(name) for name in pair.names} for pair in pairs]
    groups = {
        "all": np.ones(len(pairs), bool),
        "one CATH domain": np.array([kind == {False} for kind in kinds]),
        "several CATH domains": np.array([kind == {True} for kind in kinds]),
    }
    shares = {
        name: np.array([bool(calls(find_hinges(p.a, p.b, **options), "domain")) for p in pairs])
        for name, options in {"adaptive": {}, "with_min_angle_10": {"min_angle": 10}}.items()
    }
    for title, group in groups.items():
        figures = {name: called[group].mean() for name, called in shares.items()}
        report(f"  Unbent, given a domain hinge, {title}", pairs=group.sum(), **figures)


def _small_bends(pairs: Sequence[Solved]) -> None:
    cases = [plant(pair, SMALL, range(1, 2)) for pair in pairs]
    motions = [find_hinges(case.a, case.b) for case in cases]
    found = [(calls(m, "domain"), case.cuts) for m, case in zip(motions, cases, strict=True)]
    scores = np.array([motion.score for motion in motions])
    large = np.array([find_hinges(*plant(pair, LARGE, range(1, 2))[:2]).score for pair in pairs])
    report(
        f"  One bend of {SMALL[0]} to {SMALL[1]} degrees",
        called_hinge=np.mean([motion.verdict == "hinge" for motion in motions]),
        within_10=np.mean([count_right(*case, LOOSE_TOLERANCE) for case in found]),
        within_3=np.mean([count_right(*case) for case in found]),
        outscores_a_large_one=np.mean(scores[scores > 0, np.newaxis] > large[large > 0]),
    )
    turns = [
        (motion.domains[1].angle - case.angles[0], motion.domains[1].angle_error)
        for motion, case in zip(motions, cases, strict=True)
        if len(motion.domains) == 2
    ]
    misses, errors = np.abs(turns).T
    report(
        "    Its angle",
        median_error=np.median(errors),
        within_one_error=np.mean(misses <= errors),
        within_two=np.mean(misses <= 2 * errors),
    )


def _large_bends(pairs: Sequence[Solved]) -> None:
    cases = [plant(pair, LARGE, range(4)) for pair in pairs]
    for rule in RULES:
        found = [(calls_by(rule, case.a, case.b, "domain"), case.cuts) for case in cases]
        report(
            f"  Up to three bends of {LARGE[0]} to {LARGE[1]} degrees, {rule}",
            F=f_measure(found),
            F_of_the_bent=f_measure([case for case in found if case[1]]),
            unbent_with_a_hinge=np.mean([bool(called) for called, truth in found if not truth]),
        )


def _annotated() -> None:
    with (DATA / "papers" / "hinges.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    truths = [_cuts(row["annotated"]) for row in rows]
    pairs = [
        np.hsplit(np.loadtxt(DATA / "papers" / "matched" / f"{row['set']}.tsv", skiprows=1), 2)
        for row in rows
    ]
    report("Annotated hinges", hinges=sum(map(len, truths)))
    called = {rule: [calls_by(rule, a, b, "domain", "loop") for a, b in pairs] for rule in RULES}
    called |= {
        f"{peer}, as published": [_cuts(row[peer]) for row in rows] for peer in ("dyndom", "fatcat")
    }
    for name, cuts in called.items():
        cases = list(zip(cuts, truths, strict=True))
        right = sum(count_right(*case) for case in cases)
        report(f"  {name}", F=f_measure(cases), calls=sum(map(len, cuts)), right=right)


def calls(motion: Motion, *kinds: str) -> list[int]:
    return [hinge.cut for hinge in motion.hinges if hinge.kind in kinds]


def calls_by(rule: str, a: Coordinates, b: Coordinates, *kinds: str) -> list[int]:
    """The cuts of some kinds. The published rules know no kinds, so all of theirs count."""
    motion = find_hinges(a, b, rule=rule, rigid_rmsd=1.5 if rule == "threshold" else 0.5)
    return calls(motion, *kinds) if rule == "adaptive" else [hinge.cut for hinge in motion.hinges]


def f_measure(cases: Sequence[tuple[Sequence[int], Sequence[int]]]) -> float:
    """Of called against true cuts, over all cases."""
    right = sum(count_right(called, truth) for called, truth in cases)
    return 2 * right / sum(len(called) + len(truth) for called, truth in cases)


def count_right(called: Sequence[int], truth: Sequence[int], tolerance: int = TOLERANCE) -> int:
    """The most true cuts that can each be given a call of their own within the tolerance."""
    free = sorted(called)
    for cut in sorted(truth):
        near = [call for call in free if abs(call - cut) <= tolerance]
        if near:
            free.remove(near[0])
    return len(called) - len(free)


def solved_pairs(run: Path) -> Iterator[Solved]:
    """Up to two pairs of entries for each protein of a screen, if they share one rigid core."""
    chains = {chain.name: chain for chain in load_store(run) if len(chain) >= _LEAST_LENGTH}
    proteins = (
        read_results(run, "conformers").sort("chain").group_by("protein", maintain_order=True)
    )
    for protein, names in proteins.agg("chain").rows():
        by_entry: dict[str, Chain] = {}
        for name in names:
            if name in chains:
                by_entry.setdefault(chains[name].entry, chains[name])
        members, seed = list(by_entry.values()), zlib.crc32(protein.encode())
        drawn = np.random.default_rng(seed).permutation(len(members))
        for i, j in drawn[: 2 * min(len(members) // 2, _PAIRS_A_PROTEIN)].reshape(-1, 2):
            match = match_chains(members[i], members[j])
            if len(match) >= _LEAST_LENGTH and _has_one_core(match.a, match.b):
                yield Solved((members[i].name, members[j].name), match.a, match.b, bool(seed % 2))


def plant(pair: Solved, degrees: tuple[int, int], counts: range) -> Planted:
    """Bend the second structure about random axes, at a number of places drawn from ``counts``."""
    rng = np.random.default_rng([zlib.crc32(" ".join(pair.names).encode()), *degrees])
    n, b = len(pair.b), pair.b.copy()
    count = min(rng.choice(counts), n // _LEAST_PIECE - 1)
    slack = np.sort(rng.integers(n - (count + 1) * _LEAST_PIECE + 1, size=count))
    cuts = [int(extra + _LEAST_PIECE * (i + 1)) for i, extra in enumerate(slack)]
    angles = rng.uniform(*degrees, size=count).tolist()
    for cut, angle in zip(cuts, angles, strict=True):
        axis = rng.normal(size=3)
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle, degrees=True)
        b[cut:] = turn.apply(b[cut:] - b[cut]) + b[cut]
    return Planted(pair.a, b, cuts, angles)


def _has_one_core(a: Coordinates, b: Coordinates) -> bool:
    """Whether one superposition brings most residues close. Copies have no noise, and are out."""
    core = np.ones(len(a), bool)
    for _ in range(5):
        rotation, translation, rmsd = superpose(a[core], b[core])
        distances = np.linalg.norm(b @ rotation.T + translation - a, axis=1)
        core = distances <= max(_CORE_DISTANCE, np.median(distances))
    return bool((distances < _CORE_DISTANCE).mean() >= _CORE_SHARE and rmsd > 0.1)


def _cuts(text: str) -> list[int]:
    return [int(position) - 1 for position in text.split(",") if position]


if __name__ == "__main__":
    main()
