import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from hingescreen import flexibility, load_chain, settings
from hingescreen.inputs.references import residue_mask
from hingescreen.motion.pair_batches import MatchedPairs, fit_pairs
from hingescreen.motion.records import Criteria
from hingescreen.motion.residue_flexibility import flexibility_of
from hingescreen.report.comparison import Comparison
from hingescreen.sequence.batch import pack
from hingescreen.sequence.matching import match_pairs
from hingescreen.stages.rmsdh import as_frame
from hingescreen.tables.columns import PAIR_TABLES, conform, rounded
from hingescreen.tables.pair_rows import Rows
from tests.data import EXAMPLE, example_chain
from tests.geometry.reference import bend
from tests.running import command

STRAIGHT, OTHER, CUT = example_chain("3o21_C"), example_chain("3o21_D"), 190
N = len(STRAIGHT)
NUMBERINGS = {
    "an inserted protein": (np.r_[1001:1125, 30 : N - 94], " " * N),
    "descending": (np.arange(N, 0, -1), " " * N),
    "numbers that repeat": (np.arange(N) % 150, " " * N),
    "insertion codes throughout": (np.arange(N) // 4, (" ABC" * N)[:N]),
    "codes that run backwards": (np.arange(N) // 4, ("CBA " * N)[:N]),
}


def moved(chain, points):
    return replace(chain, coordinates=np.asarray(points, np.float32))


def bent(chain, degrees=40):
    return moved(chain, bend(np.random.default_rng(5), chain.coordinates, [CUT], degrees))


def permuted(chain, start):
    order = np.roll(np.arange(len(chain)), -start)
    sequence = chain.sequence[start:] + chain.sequence[:start]
    return replace(moved(chain, chain.coordinates[order]), sequence=sequence)


def compared(a, b, **changes):
    return Comparison.of_chains((a, b), (EXAMPLE, EXAMPLE), settings.merge(changes))


def assert_ranges_hold_just_their_residues(comparison):
    match = comparison.match
    domains = np.array([row["domain"] or 0 for row in comparison.rows("residues")])
    wanted = [(row, domains == row["domain"]) for row in comparison.rows("domains")]
    for row in comparison.rows("fragments"):
        wanted.append((row, slice(row["start"], row["start"] + row["n_residues"])))
    assert len(wanted) == 2 + 66
    for row, own in wanted:
        for side, chain, index in zip(
            "ab", comparison.chains, (match.index_a, match.index_b), strict=True
        ):
            held = np.flatnonzero(residue_mask(row[f"residues_{side}"], chain))
            assert held.tolist() == sorted(index[own]) and len(held) == row["n_residues"]


@pytest.mark.parametrize("kind", NUMBERINGS)
def test_ranges_hold_just_their_residues_in_any_numbering(kind):
    numbers, codes = NUMBERINGS[kind]
    a = replace(STRAIGHT, numbers=numbers.astype(np.int32), insertion_codes=codes)
    assert_ranges_hold_just_their_residues(compared(a, bent(OTHER)))
    assert_ranges_hold_just_their_residues(compared(bent(OTHER), a))


def test_ranges_leave_out_residues_that_the_other_chain_lacks():
    b = bent(OTHER).select(~np.isin(np.arange(len(OTHER)), range(100, 110)))
    assert_ranges_hold_just_their_residues(compared(STRAIGHT, b))


@pytest.mark.parametrize("start", [100, 260])
@pytest.mark.parametrize("swap", [False, True])
def test_a_circular_permutant_has_one_hinge_and_none_where_its_ends_meet(start, swap):
    chains = [STRAIGHT, permuted(bent(STRAIGHT), start)]
    comparison = compared(*(chains[::-1] if swap else chains))
    (hinge,) = comparison.rows("hinges")
    assert hinge["position_b" if swap else "position_a"] == pytest.approx(CUT, abs=2)
    assert (comparison.pair["verdict"], comparison.pair["k"]) == ("hinge", 1)
    assert comparison.pair["angle"] == pytest.approx(40, abs=0.5)
    assert_ranges_hold_just_their_residues(comparison)


def test_a_pair_has_the_angle_and_error_of_the_domain_that_turns_most():
    comparison = compared(example_chain("adk_open"), example_chain("adk_closed"))
    most, pair = max(comparison.rows("domains"), key=lambda row: row["angle"]), comparison.pair
    assert (pair["angle"], pair["angle_error"]) == (most["angle"], most["angle_error"])
    assert f"rotates {pair['angle']:.0f}° ± {pair['angle_error']:.0f}°" in comparison.as_text()


def test_a_slide_is_said_to_be_one():
    slid = moved(STRAIGHT, STRAIGHT.coordinates + np.outer(np.arange(N) >= CUT, [0, 6, 0]))
    comparison = compared(STRAIGHT, slid)
    moving = comparison.rows("domains")[1]
    assert moving["slides"] and abs(moving["axis_y"]) == pytest.approx(1)
    assert "domain 2: translates 6.0 Å" in comparison.as_text()


def test_the_tables_hold_the_f_that_the_function_gives():
    comparison = compared(STRAIGHT, bent(OTHER))
    f, (hinge,) = flexibility(comparison.match.a, comparison.match.b), comparison.rows("hinges")
    assert comparison.tables["residues"]["f"].to_list() == f.tolist()
    assert hinge["f"] == f[hinge["cut"] - 2 : hinge["cut"] + 2].min() and hinge["f_supports"]


def test_f_counts_the_backbone_only_in_pairs_that_have_all_of_it():
    files = (EXAMPLE / f"adk_{state}.pdb.gz" for state in ("open", "closed"))
    a, b = (load_chain(file, flexibility_atoms="backbone") for file in files)
    atoms = (np.insert(c.backbone, 1, c.coordinates, axis=1).reshape(-1, 3) for c in (a, b))
    lacking = replace(b, backbone=b.backbone.copy())
    lacking.backbone[5] = np.nan
    for other, f in (
        (b, flexibility(*atoms, atoms=3)),
        (lacking, flexibility(a.coordinates, b.coordinates)),
    ):
        rows = compared(a, other, flexibility_atoms="backbone").rows("residues")
        assert [row["f"] for row in rows] == f.tolist()


def batch_tables(chains, a, b, *, listed):
    packed, a, b = pack(chains), np.array(a), np.array(b)
    criteria = Criteria.of(settings.merge(), listed=listed)
    pairs = MatchedPairs(packed, a, b, match_pairs(packed, a, b, "sequence"))
    out = fit_pairs(pairs, criteria.rules, listed=listed)
    rows = Rows(packed, out, flexibility_of(packed, out, criteria))
    known = pl.DataFrame({"pair": np.arange(len(a))})
    return {t: rounded(conform(as_frame(rows.table(t), known), t, 10)) for t in PAIR_TABLES}


def test_a_pair_in_a_batch_has_the_rows_that_it_has_alone():
    chains = [STRAIGHT, OTHER, bent(OTHER), example_chain("adk_open"), example_chain("adk_closed")]
    a, b = [3, 0, 0, 2], [4, 1, 2, 0]
    tables = batch_tables(chains, a, b, listed=True)
    for pair, (i, j) in enumerate(zip(a, b, strict=True)):
        alone = compared(chains[i], chains[j]).tables
        for name in ("hinges", "domains", "residues", "fragments"):
            own = tables[name].filter(pair=pair).drop("pair", "chain_a", "chain_b")
            assert own.equals(alone[name].select(own.columns)), (pair, name)


def test_a_batch_of_rigid_pairs_has_rows_in_pairs_alone():
    tables = batch_tables([STRAIGHT, OTHER], [0], [1], listed=False)
    assert [name for name, table in tables.items() if len(table)] == ["pairs"]
    assert tables["pairs"]["verdict", "k", "rmsdh_1"].row(0) == ("rigid", 0, None)


def test_a_pair_that_is_not_fitted_has_only_its_own_row():
    comparison = compared(example_chain("1cih"), example_chain("1a0j_A"))
    assert comparison.pair["verdict"] == "unmatched" and comparison.pair["k"] is None
    assert [name for name, table in comparison.tables.items() if len(table)] == ["pairs"]


def test_compare_puts_a_pair_into_words_without_the_large_libraries():
    files = [str(EXAMPLE / f"adk_{state}.pdb.gz") for state in ("open", "closed")]
    words = [sys.executable, "-X", "importtime", "-m", "hingescreen", "compare", *files]
    command(*words)  # The compiler, if it has to run, loads scipy.
    imports = command(*words).stderr
    assert not [n for n in ("polars", "pyarrow", "scipy.special", "jsonschema") if n in imports]
