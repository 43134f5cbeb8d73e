"""Which assemblies a screen compares, and how many."""

import json

import numpy as np
import polars as pl
import pytest

from hingescreen.assemblies.assembly_rows import (
    AssemblyTables,
    body_rows,
    join_parts,
    pair_row,
    write_part,
)
from hingescreen.assemblies.candidates import (
    Composition,
    Stoichiometry,
    compare_large_complex,
    query_tasks,
    screen_tasks,
)
from hingescreen.assemblies.quaternary_motion import compare_assemblies
from hingescreen.settings import merge
from tests.rings import ring
from validation.planted_assemblies import as_assembly, rotated, with_noise

SHELL, LID, ANTIGEN, OTHER = range(4)


def member(chain, *copies):
    return Composition(frozenset([chain]), {p: Stoichiometry(n, 100 * n) for p, n in copies})


MEMBERS = [
    member("apo_A", (SHELL, 14)),
    member("capped_A", (SHELL, 14), (LID, 7)),
    member("lid_A", (LID, 7)),
    member("bound_A", (SHELL, 1), (ANTIGEN, 1)),
    member("other_A", (OTHER, 2)),
]


def test_candidates_have_two_chains_in_common_whatever_else_they_hold():
    assert screen_tasks(MEMBERS, 12) == [(0, 1), (1, 2)]


def test_a_query_comes_first_and_meets_only_its_own_complexes():
    assert query_tasks(MEMBERS, {"lid_A"}) == [(2, 1)]


def test_two_assemblies_of_the_same_chains_are_no_candidates():
    members = [member("x_A", (SHELL, 2)), member("x_A", (SHELL, 4)), member("x_B", (SHELL, 2))]
    assert screen_tasks(members, 12) == [(0, 2), (1, 2)]


def test_a_complex_with_a_new_partner_in_each_entry_is_still_one_task():
    members = [member(f"{i}_A", (SHELL, 3), (10 + i, 3)) for i in range(200)]
    assert screen_tasks(members, 12) == [tuple(range(200))]
    assert len(screen_tasks(members, None)) == 200 * 199 // 2


def sampled(conformations):
    rng = np.random.default_rng(1)
    members = [
        as_assembly(with_noise(chains, 0.1, rng), str(i)) for i, chains in enumerate(conformations)
    ]
    return {
        (int(motion.a.assembly.entry), int(motion.b.assembly.entry)): motion
        for motion in compare_large_complex(members, merge({"max_conformers": 4}))
    }


def twisted(degrees):
    return [ring(2)[0], *rotated(ring(2)[1:], degrees, np.array([1.0, 0, 0]))]


def test_a_large_complex_is_linear_and_compares_the_extremes():
    angles = [*np.linspace(-12, 12, 38), -35, 30]
    found = sampled(map(twisted, angles))
    assert len(found) == 39 + 3
    assert {number for pair in found for number in pair} == set(range(40))
    assert found[38, 39].bodies[1]["angle"] == pytest.approx(65, abs=1)


def test_a_rare_packing_is_not_the_reference_and_its_own_motion_is_found():
    first, second = ring(2)
    (flipped,) = rotated([second], 180)
    rare = [[first, flipped], [first, *rotated([flipped], 20)]]
    found = sampled([*rare, *[ring(2)] * 10])
    assert sum(motion.verdict == "rigid" for motion in found.values()) == 9
    assert found[0, 1].verdict == "quaternary"


def test_a_pair_that_two_complexes_compared_is_in_the_tables_once(tmp_path):
    def rows(other):
        motion = compare_assemblies(
            as_assembly(ring(2)), as_assembly(twisted(20), other), merge({})
        )
        return pair_row(motion), body_rows(motion)

    *parts, whole = (AssemblyTables(tmp_path / f"p{i}", tmp_path / f"b{i}") for i in range(4))
    for part, others in zip(parts, ("yzy", "", "zw"), strict=True):
        write_part(part, map(rows, others))
    record = {"compared": 4, "single_chains": 0, "unpartnered": 0, "skipped": []}
    (tmp_path / "record").write_text(json.dumps(record))
    join_parts(parts, tmp_path / "record", whole, tmp_path / "findings")
    assert "".join(pl.read_parquet(whole.pairs)["entry_b"]) == "yzw"
    assert "".join(pl.read_parquet(whole.bodies)["entry_b"]) == "yyzzww"
