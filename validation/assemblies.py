"""Assemblies: real pairs, planted rotations, a screen of the real entries, and what GroEL costs."""

import csv
from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from benchmarks.timing import seconds
from hingescreen import Chain, read_results
from hingescreen.assemblies.assembly_rows import body_rows, pair_row
from hingescreen.assemblies.candidates import compare_large_complex
from hingescreen.assemblies.construction import (
    BuiltAssembly,
    build_assembly,
    name_order,
    usable_chains,
)
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.geometry.arrays import Floats
from hingescreen.motion.pair_batches import MatchedPairs, fit_pairs
from hingescreen.motion.records import Criteria
from hingescreen.sequence.batch import pack
from hingescreen.sequence.matching import match_pairs
from hingescreen.settings import merge
from hingescreen.stages.pair_checks import Prefilter, check_pairs
from hingescreen.structures.reading import StructureFile, read_chains
from hingescreen.tables.columns import KEYS
from validation import planted_assemblies as planted
from validation.snapshot import DATA, report, screen

ENTRIES = DATA / "assemblies" / "entries"
SETTINGS = merge({})

# Two crystals of one state, whose own differences are the noise.
_SOLVED_TWICE = {
    "D7": (("1oel", "1"), ("1ss8", "1")),
    "C7": (("1ss8", "2"), ("1oel", "1")),
    "C2 of two entities": (("1bks", "1"), ("2cle", "1")),
    "haemoglobin": (("4hhb", "1"), ("1a3n", "1")),
}
# One crystal, against itself with Gaussian noise.
_SOLVED_ONCE = {
    "C3": ("2nwl", "asu"),
    "C6": ("1svo", "1"),
    "D2": ("1lth", "1"),
    "D3": ("1fs6", "1"),
    "D3 of two entities": ("1ezz", "1"),
    "D7": ("1gr5", "1"),
}
_SIGMA, _TRIALS = 0.3 / 3**0.5, 25  # The noise along each axis, for 0.3 Å in all.


def main() -> None:
    with (DATA / "assemblies" / "pairs.tsv").open() as file:
        listed = list(csv.DictReader(file, delimiter="\t"))
    _real_pairs(listed)
    _planted_rotations()
    _groel_cost()
    _large_complex_cost()
    _screen(listed)


@cache
def _read(entry: str) -> StructureFile:
    return read_chains(next(ENTRIES.glob(f"{entry}.*")), entry, assemblies=True)


def _built(entry: str, name: str) -> BuiltAssembly:
    content = _read(entry)
    (assembly,) = (stated for stated in content.assemblies if stated.id == name)
    return build_assembly(entry, assembly, usable_chains(content.chains, SETTINGS)[entry])


def _compare(entry_a: str, entry_b: str, name_a: str = "1", name_b: str = "1") -> AssemblyMotion:
    return compare_assemblies(_built(entry_a, name_a), _built(entry_b, name_b), SETTINGS)


def _real_pairs(listed: list[dict[str, str]]) -> None:
    motions = [_compare(*(row[key] for key in KEYS)) for row in listed]
    report("Real pairs", **Counter(motion.verdict for motion in motions))
    good = 0
    for row, motion in zip(listed, motions, strict=True):
        rmsd, size = motion.rmsd / float(row["rmsd"]), len(motion.chains) / int(row["n_matched"])
        is_good = rmsd <= 1.05 and size >= 0.95
        good += is_good
        if not is_good or "control" in row["system"] or not motion.same_interfaces:
            name = f"  {row['entry_a']} / {row['entry_b']}, {row['system']}"
            report(name, verdict=motion.verdict, RMSD_ratio=rmsd, residue_ratio=size)
    report(
        "  RMSD within 1.05 times the listed, on 95% of its residues", pairs=good, of=len(listed)
    )
    haemoglobin = _compare("4hhb", "1hho")
    report("  4hhb / 1hho", verdict=haemoglobin.verdict)
    for body in body_rows(haemoglobin):
        report(f"    {body['parts_a']}", angle=body["angle"], shift=body["shift"])


def _planted_rotations() -> None:
    """Up to a third of the subunits rotate, each by 5° to 30° about a random axis."""
    rng = np.random.default_rng(1)
    report("Planted rotations, with chains shuffled and renamed")
    for name, a, b in _symmetric_pairs(rng):
        errors, verdicts = [], []
        for _ in range(_TRIALS):
            angles = np.zeros(len(a))
            moving = rng.choice(len(a), rng.integers(1, max(len(a) // 3, 1) + 1), replace=False)
            angles[moving] = rng.uniform(5, 30, len(moving))
            bent = [
                planted.rotated([chain], angle, rng.normal(size=3))[0]
                for chain, angle in zip(b, angles, strict=True)
            ]
            motion, found = _recovered(bent, a, rng)
            errors += abs(found - angles)[moving].tolist()
            verdicts.append(motion.verdict == "quaternary")
        report(
            f"  {name}",
            rotations=len(errors),
            within_1_degree=np.mean(np.array(errors) <= 1),
            worst=max(errors),
            quaternary=np.mean(verdicts),
        )


def _symmetric_pairs(rng: np.random.Generator) -> Iterator[tuple[str, list[Chain], list[Chain]]]:
    """Two sets of chains, in which the same index is the same position in the complex."""
    for name, assembly in _SOLVED_ONCE.items():
        chains = planted.expanded(_built(*assembly).copies)
        yield f"{name}, {assembly[0]}", chains, planted.with_noise(chains, _SIGMA, rng)
    for name, (first, second) in _SOLVED_TWICE.items():
        motion = compare_assemblies(_built(*first), _built(*second), SETTINGS)
        a, b = (planted.expanded(side.copies) for side in (motion.a, motion.b))
        yield f"{name}, {first[0]} / {second[0]}", a, b


def _recovered(
    a: list[Chain], b: list[Chain], rng: np.random.Generator
) -> tuple[AssemblyMotion, Floats]:
    """The angle of each chain of a. Only the side with the rotations can tell its chains apart."""
    second = planted.as_assembly(planted.shuffled(b, rng))
    motion = compare_assemblies(planted.as_assembly(a), second, SETTINGS)
    angles = planted.chain_angles(motion)
    return motion, np.array([angles.get(place, np.nan) for place in range(len(a))])


def _groel_cost() -> None:
    """From chains in memory to the rows of the tables, against a screen's bare batch of fits."""
    motion = _compare("1oel", "1aon")
    chains = [copy.chain for side in (motion.a, motion.b) for copy in side.copies]
    first, second = np.arange(len(chains)).reshape(2, -1)
    prefilter, rules = Prefilter.of(SETTINGS), Criteria.of(SETTINGS, listed=False).rules

    def chain_pairs() -> None:
        packed = pack(chains)
        pairs = MatchedPairs(packed, first, second, match_pairs(packed, first, second, "sequence"))
        check_pairs(*pairs, prefilter)
        fit_pairs(pairs, rules, listed=False)

    def whole() -> None:
        found = _compare("1oel", "1aon")
        pair_row(found), body_rows(found)

    # Alternately, so that both meet the same state of the machine.
    total, parts = np.min([(seconds(whole, 2), seconds(chain_pairs, 2)) for _ in range(15)], axis=0)
    report(
        f"GroEL, 1oel / 1aon, against its {len(first)} chain pairs",
        ms=1000 * total,
        ms_for_the_pairs=1000 * parts,
        ratio=total / parts,
    )


def _large_complex_cost() -> None:
    """Haemoglobins whose first dimer is rotated by up to 15°, each with its own noise."""
    rng = np.random.default_rng(1)
    copies = sorted(_built("4hhb", "1").copies, key=name_order)
    first, second = planted.expanded(copies[:2]), planted.expanded(copies[2:])
    members = [
        planted.as_assembly(
            planted.with_noise([*planted.rotated(first, angle), *second], _SIGMA, rng), str(i)
        )
        for i, angle in enumerate(rng.uniform(0, 15, 400))
    ]
    few, many = (
        seconds(lambda some=some: list(compare_large_complex(some, SETTINGS)), repeats=1)
        for some in (members[:100], members)
    )
    report("A complex of 400 assemblies against one of 100", seconds=many, ratio=many / few)


def _screen(listed: list[dict[str, str]]) -> None:
    outdir = screen("assemblies", "--assemblies", "--cores", "1", structures=ENTRIES).outdir
    pairs = read_results(outdir, "assembly_pairs")
    compared = {frozenset([(a, p), (b, q)]) for a, b, p, q in pairs[KEYS].rows()}
    missed = [
        f"{row['entry_a']}/{row['entry_b']}"
        for row in listed
        if frozenset((row[f"entry_{x}"], row[f"assembly_{x}"]) for x in "ab") not in compared
    ]
    report("A screen of the entries", pairs=len(pairs), **Counter(pairs["verdict"]))
    report("  listed pairs", found=len(listed) - len(missed), of=len(listed), missed=missed)


if __name__ == "__main__":
    main()
