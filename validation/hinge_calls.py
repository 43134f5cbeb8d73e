"""Hinge calls against planted and annotated hinges, with the published rules beside ours."""

import csv
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

from hingescreen import find_hinges
from hingescreen.geometry.arrays import Coordinates
from hingescreen.geometry.superposition import superpose
from hingescreen.run.layout import Layout
from hingescreen.sequence.batch import matched_rows
from hingescreen.sequence.matching import match_pairs
from hingescreen.store.parquet import read_frame
from validation.snapshot import DATA, catalogue_of, report, screen

RULES = ("adaptive", "threshold", "bic")
TOLERANCE = 3

_LEAST_PIECE, _PAIRS_A_PROTEIN = 30, 2
_CORE_DISTANCE, _CORE_SHARE = 1.5, 0.85


class Planted(NamedTuple):
    name: str
    a: Coordinates
    b: Coordinates
    cuts: list[int]


def main() -> None:
    cases = list(planted_cases(screen("default"), tuning=False))
    unbent = [case for case in cases if not case.cuts]
    report("Planted hinges", pairs=len(cases), unbent=len(unbent))
    for rule in RULES:
        f = f_measure([(calls(case.a, case.b, rule, "domain"), case.cuts) for case in cases])
        false = np.mean([bool(calls(case.a, case.b, rule, "domain")) for case in unbent])
        report(f"  {rule}", F=f, unbent_with_a_hinge=false)

    with (DATA / "papers" / "hinges.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    truths = [_cuts(row["annotated"]) for row in rows]
    pairs = [
        np.hsplit(np.loadtxt(DATA / "papers" / "matched" / f"{row['set']}.tsv", skiprows=1), 2)
        for row in rows
    ]
    report("Annotated hinges", hinges=sum(map(len, truths)))
    called = {rule: [calls(a, b, rule, "domain", "loop") for a, b in pairs] for rule in RULES}
    called |= {
        f"{peer}, as published": [_cuts(row[peer]) for row in rows] for peer in ("dyndom", "fatcat")
    }
    for name, cuts in called.items():
        report(f"  {name}", F=f_measure(list(zip(cuts, truths, strict=True))))


def calls(a: Coordinates, b: Coordinates, rule: str, *kinds: str) -> list[int]:
    """The cuts of some kinds. The published rules know no kinds, so all of theirs count."""
    hinges = find_hinges(a, b, rule=rule, rigid_rmsd=1.5 if rule == "threshold" else 0.5).hinges
    return [hinge.cut for hinge in hinges if hinge.kind in kinds or rule != "adaptive"]


def f_measure(cases: Sequence[tuple[Sequence[int], Sequence[int]]]) -> float:
    """Of called against true cuts, over all cases."""
    right = sum(count_right(called, truth) for called, truth in cases)
    return 2 * right / sum(len(called) + len(truth) for called, truth in cases)


def count_right(called: Sequence[int], truth: Sequence[int]) -> int:
    """The most true cuts that can each be given a call of their own within the tolerance."""
    free = sorted(called)
    for cut in sorted(truth):
        near = [call for call in free if abs(call - cut) <= TOLERANCE]
        if near:
            free.remove(near[0])
    return len(called) - len(free)


def planted_cases(layout: Layout, *, tuning: bool) -> Iterator[Planted]:
    """Separately solved pairs with one rigid core, bent by 20 to 60 degrees at 0 to 3 places.

    Half of the proteins are for tuning. The figures come from the other half.
    """
    catalogue, rng = catalogue_of(layout), np.random.default_rng(int(tuning))
    chains = read_frame(layout.catalogue, ["entry", "protein", "length"]).with_row_index()
    chains = chains.filter(pl.col("length") >= 100).unique(
        ["protein", "entry"], keep="first", maintain_order=True
    )
    for protein, members in chains.group_by("protein", maintain_order=True).agg("index").rows():
        if zlib.crc32(catalogue.names[protein].encode()) % 2 != tuning:
            continue
        drawn = rng.permutation(members)[: 2 * min(len(members) // 2, _PAIRS_A_PROTEIN)]
        for numbers in drawn.reshape(-1, 2):
            two = catalogue.gather(numbers)
            blocks = match_pairs(two, np.array([0]), np.array([1]), "sequence").blocks
            a, b = (two.coordinates[rows] for rows in matched_rows(blocks, 0, two.offsets[1])[:2])
            if len(a) >= 100 and _has_one_core(a, b):
                cuts = _draw_cuts(len(a), rng)
                yield Planted(
                    " ".join(catalogue.names.gather(numbers)), a, _bend(b, cuts, rng), cuts
                )


def _has_one_core(a: Coordinates, b: Coordinates) -> bool:
    """Whether one superposition brings most residues close. Copies have no noise, and are out."""
    core = np.ones(len(a), bool)
    for _ in range(5):
        rotation, translation, rmsd = superpose(a[core], b[core])
        distances = np.linalg.norm(b @ rotation.T + translation - a, axis=1)
        core = distances <= max(_CORE_DISTANCE, np.median(distances))
    return bool((distances < _CORE_DISTANCE).mean() >= _CORE_SHARE and rmsd > 0.1)


def _draw_cuts(n: int, rng: np.random.Generator) -> list[int]:
    count = min(rng.integers(4), n // _LEAST_PIECE - 1)
    slack = np.sort(rng.integers(n - (count + 1) * _LEAST_PIECE + 1, size=count))
    return [int(extra + _LEAST_PIECE * (i + 1)) for i, extra in enumerate(slack)]


def _bend(points: Coordinates, cuts: Sequence[int], rng: np.random.Generator) -> Coordinates:
    for cut in cuts:
        axis = rng.normal(size=3)
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * rng.uniform(20, 60), degrees=True)
        points[cut:] = turn.apply(points[cut:] - points[cut]) + points[cut]
    return points


def _cuts(text: str) -> list[int]:
    return [int(position) - 1 for position in text.split(",") if position]


if __name__ == "__main__":
    main()
