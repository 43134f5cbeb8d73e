import csv
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hingescreen.errors import InputError
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.hinge_fit import rmsdh
from hingescreen.geometry.rmsdh.segments import prefix_moments
from tests.data import ROOT, SHARED, needs_shared
from tests.geometry.reference import bend, brute_force, cost_of_cuts, move, random_chain

KINDS = ("bent", "exact", "unrelated", "noise", "mirror", "line", "plane", "grid", "far", "copy")
seeds = st.integers(0, 2**32)


def awkward_pair(kind, n, seed):
    rng = np.random.default_rng(seed)
    a = random_chain(rng, n)
    bent = move(rng, bend(rng, a, rng.integers(1, max(n, 2), 2) if n > 1 else ()))
    noise = rng.normal(scale=0.3, size=a.shape)
    line = np.outer(np.arange(n), [3.8, 0, 0])
    return {
        "bent": (a, bent + noise),
        "exact": (a, bent),
        "unrelated": (a, random_chain(rng, n)),
        "noise": (a, a + noise),
        "mirror": (a, a * [1, 1, -1]),
        "line": (move(rng, line), bend(rng, line * 1.1, [n // 2] if n > 1 else ())),
        "plane": (a * [1, 1, 0], bent * [1, 0, 1]),
        "grid": (rng.integers(0, 2, (n, 3)) * 1.0, rng.integers(0, 2, (n, 3)) * 1.0),
        "far": (a + 1e5, bent + noise - 1e5),
        "copy": (a, move(rng, a)),
    }[kind]


@needs_shared
def test_every_published_value_and_hinge_is_reproduced():
    with (SHARED / "papers/rmsdh.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == 72
    for row in rows:
        points = np.loadtxt(SHARED / f"papers/matched/{row['set']}.tsv", skiprows=1)
        fit, k = rmsdh(points[:, :3], points[:, 3:]), int(row["k"])
        assert fit.values[k] == pytest.approx(float(row["svd_rmsdh"]), abs=1e-5)
        assert ",".join(str(cut + 1) for cut in fit.cuts[k]) == row["svd_hinges"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20)
@given(n=st.integers(1, 13), seed=seeds)
def test_no_choice_of_cuts_is_better(kind, n, seed):
    a, b = awkward_pair(kind, n, seed)
    fit = rmsdh(a, b, min(4, n - 1))
    for r, value in enumerate(fit.values):
        assert n * value**2 == pytest.approx(brute_force(a, b, r), abs=1e-7)
        assert n * value**2 == pytest.approx(cost_of_cuts(a, b, fit.cuts[r]), abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=150)
@given(n=st.integers(2, 260), k=st.integers(1, 12), seed=seeds)
def test_pruning_changes_no_bit_and_no_tie(kind, n, k, seed):
    prefix = prefix_moments(*awkward_pair(kind, n, seed))
    plain, pruned = (best_cuts(prefix, n, min(k, n - 1), prune) for prune in (False, True))
    assert pruned[0].tolist() == plain[0].tolist()
    assert pruned[1].tolist() == plain[1].tolist()


def test_pruning_skips_most_segments_of_a_hinged_pair():
    prefix = prefix_moments(*awkward_pair("bent", 400, 1))
    assert best_cuts(prefix, 400, 3, True)[2] < best_cuts(prefix, 400, 3, False)[2] / 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 9, 26])
def test_divide_and_conquer_is_optimal_for_every_k_below_n(kind, n):
    a, b = awkward_pair(kind, n, n)
    table, lean = rmsdh(a, b, n - 1), rmsdh(a, b, n - 1, low_memory=True)
    assert lean.values == pytest.approx(table.values, abs=1e-9)
    for r, cuts in enumerate(lean.cuts):
        assert len(set(cuts) - {0, n}) == r
        assert cost_of_cuts(a, b, cuts) == pytest.approx(n * table.values[r] ** 2, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_swapping_the_chains_gives_the_same_bits(kind):
    a, b = awkward_pair(kind, 90, 5)
    assert rmsdh(a, b).values.tolist() == rmsdh(b, a).values.tolist()
    assert rmsdh(a, b).cuts == rmsdh(b, a).cuts


def test_fragment_rmsds_are_those_of_the_pieces():
    a, b = awkward_pair("bent", 80, 2)
    fit = rmsdh(a, b)
    pieces = zip(np.split(a, fit.cuts[3]), np.split(b, fit.cuts[3]), strict=True)
    assert fit.fragment_rmsds(3) == pytest.approx([rmsdh(*piece).values[0] for piece in pieces])


def test_more_hinges_than_residues_repeat_the_last_fit():
    fit = rmsdh(*awkward_pair("unrelated", 3, 0), k=5)
    assert fit.values[2:].tolist() == [0] * 4
    assert fit.cuts[2:] == [(1, 2)] * 4


@pytest.mark.parametrize(
    ("a", "k", "message"),
    [
        (np.zeros((4, 3)), 1, "a has 4 residues and b has 5"),
        (np.zeros((5, 2)), 1, r"shape \(n, 3\)"),
        (np.full((5, 3), np.nan), 1, "NaN"),
        (np.zeros((5, 3)), -1, "k must be"),
        (np.zeros((5, 3)), 1.5, "k must be"),
    ],
)
def test_bad_input_is_named(a, k, message):
    with pytest.raises(InputError, match=message):
        rmsdh(a, np.zeros((5, 3)), k)


def test_memory_is_linear_in_the_length():
    a, b = awkward_pair("bent", 5000, 3)
    rmsdh(a[:20], b[:20])
    tracemalloc.start()
    rmsdh(a, b, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 10 * 5000 * 8 < peak < 50e6  # The lower bound shows that kernels are traced too.


def test_a_cpu_without_vector_extensions_finds_the_same_hinges(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    program = (
        "from tests.geometry.test_rmsdh import *\n"
        "fit = rmsdh(*awkward_pair('bent', 200, 7))\n"
        "print(fit.cuts, fit.values.round(7))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    fit = rmsdh(*awkward_pair("bent", 200, 7))
    assert printed == f"{fit.cuts} {fit.values.round(7)}\n"
