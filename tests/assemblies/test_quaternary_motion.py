"""Two assemblies in, a motion out: on rings built from one example chain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hingescreen.assemblies.assembly_rows import body_rows, pair_row
from hingescreen.assemblies.quaternary_motion import compare_assemblies
from hingescreen.inputs.references import residue_mask
from hingescreen.settings import merge
from tests.data import example_chain
from tests.rings import double_ring, ring
from validation.planted_assemblies import (
    Z,
    as_assembly,
    at,
    chain_angles,
    rotated,
    shuffled,
    with_noise,
)

SETTINGS = merge({})
SKEW = np.array([1.0, 2.0, 2.0]) / 3


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def compare(a, b):
    return compare_assemblies(as_assembly(a, "a"), as_assembly(b, "b"), SETTINGS)


@pytest.mark.parametrize("n", [2, 3, 5, 8, 12])
def test_a_rotated_subunit_is_found_whatever_the_order_of_the_chains(n, rng):
    a = ring(n)
    motion = compare(a, shuffled(with_noise([*rotated(a[:1], 17, SKEW), *a[1:]], 0.2, rng), rng))
    assert motion.verdict == "quaternary"
    assert sorted(motion.bodies["size"]) == [len(a[0]), (n - 1) * len(a[0])]
    assert motion.bodies[1]["angle"] == pytest.approx(17, abs=0.5)


def test_the_axis_and_shift_are_those_of_the_planted_screw(rng):
    a = double_ring(5)
    top = [at(chain, chain.coordinates + 1.5 * Z) for chain in rotated(a[:5], 14)]
    motion = compare(a, shuffled([*top, *a[5:]], rng))
    moving = motion.bodies[1]
    assert (len(motion.bodies), motion.verdict) == (2, "quaternary")
    assert (moving["angle"], moving["shift"]) == pytest.approx((14, 1.5), abs=0.01)
    assert abs(moving["axis"]) == pytest.approx(Z, abs=1e-3)
    assert moving["point"][:2] == pytest.approx([0, 0], abs=0.01)


def test_symmetry_is_no_motion(rng):
    a = double_ring(7)
    # A seventh of a full rotation puts each subunit of a ring on its neighbour.
    motion = compare(a, shuffled([*rotated(a[:7], 360 / 7), *a[7:]], rng))
    assert motion.verdict == "rigid"
    assert motion.rmsd < 0.01


def test_a_ring_with_one_subunit_out_is_the_same_whichever_subunit_that_is(rng):
    plain = ring(6)
    a = [*rotated(plain[:1], 25), *plain[1:]]
    b = [*plain[:4], *rotated(plain[4:5], 25), plain[5]]
    assert compare(a, shuffled(b, rng)).verdict == "rigid"


def test_names_order_and_sides_change_no_figure(rng):
    a = with_noise(ring(6), 0.2, rng)
    b = with_noise([*rotated(a[:1], 12, SKEW), *rotated(a[1:3], 20), *a[3:]], 0.2, rng)
    first = compare(a, b)
    renamed, swapped = compare(a[::-1], b[2:] + b[:2]), compare(b, a)
    assert first.bodies["size"].tolist() == [len(a[0]) * n for n in (3, 2, 1)]
    assert np.array_equal(first.a.points, renamed.a.points)
    assert np.array_equal(first.b.points, renamed.b.points)
    for field in ("size", "angle", "shift", "rmsd"):
        assert swapped.bodies[field] == pytest.approx(first.bodies[field])


def bent(chain, degrees):
    """The second half of a chain, rotated about the residue where it begins."""
    points, cut = chain.coordinates.astype(float), len(chain) // 2
    rotation = Rotation.from_rotvec(degrees * SKEW, degrees=True)
    points[cut:] = rotation.apply(points[cut:] - points[cut]) + points[cut]
    return at(chain, points)


def test_domains_that_move_on_a_fixed_core_are_a_hinge_and_bodies_name_their_residues(rng):
    a = ring(3)
    motion = compare(a, shuffled([bent(a[0], 30), *a[1:]], rng))
    core, lid = body_rows(motion)
    assert motion.verdict == "hinge"
    assert lid["angle"] == pytest.approx(30, abs=0.5)
    assert len(core["parts_a"].split()) == 3
    held = np.flatnonzero(residue_mask(lid["parts_a"].split(":")[1], a[0]))
    assert (len(held), held[-1]) == (lid["n_residues"], len(a[0]) - 1)
    assert abs(held[0] - len(a[0]) // 2) <= 2


def partner(height):
    chain = example_chain("adk_open")
    return at(chain, chain.coordinates - chain.coordinates.mean(axis=0) + height * Z)


def test_a_partner_that_only_one_has_is_named_and_left_out(rng):
    a = ring(5)
    row = pair_row(compare(a, [*rotated(a[:1], 15), *a[1:], partner(25)]))
    assert (row["verdict"], row["n_chains"]) == ("quaternary", 5)
    assert (row["only_a"], row["only_b"]) == (None, "C5")


def test_a_partner_at_another_site_is_set_aside_and_is_no_motion():
    row = pair_row(compare([*ring(5), partner(30)], [*ring(5), partner(-30)]))
    assert (row["verdict"], row["only_a"], row["same_interfaces"]) == ("rigid", "C5", False)
    assert "another site: C5" in row["note"]


def test_one_ring_is_found_within_two(rng):
    row = pair_row(compare(ring(6), shuffled(double_ring(6), rng)))
    assert (row["verdict"], row["n_chains"], len(row["only_b"].split())) == ("rigid", 6, 6)


def test_chains_packed_through_other_faces_are_another_assembly():
    a = ring(2)
    row = pair_row(compare(a, [a[0], *rotated(a[1:], 180)]))
    assert (row["verdict"], row["same_interfaces"], row["n_bodies"]) == ("unmatched", False, 0)
    assert "different interfaces" in row["note"]
    assert "angle" not in row


def test_a_large_rotation_about_an_interface_that_is_conserved_is_a_motion():
    a = ring(2)
    motion = compare(a, [a[0], *rotated(a[1:], 60, np.array([1.0, 0, 0]))])
    assert motion.verdict == "quaternary"
    assert motion.bodies[1]["angle"] == pytest.approx(60, abs=0.1)


def test_subunits_that_open_like_scissors_about_their_interface_are_a_motion():
    a = ring(2)
    apart = np.linalg.norm(a[0].coordinates[:, None] - a[1].coordinates, axis=2)
    pivot = a[1].coordinates[apart.min(axis=0) < 8].mean(axis=0)
    opened = Rotation.from_rotvec(90 * Z, degrees=True).apply(a[1].coordinates - pivot) + pivot
    motion = compare(a, [a[0], at(a[1], opened)])
    assert motion.verdict == "quaternary"
    assert motion.bodies[1]["angle"] == pytest.approx(90, abs=0.1)


def test_rings_of_six_and_seven_are_two_assemblies():
    motion = compare(ring(6), ring(7))
    assert (motion.verdict, motion.same_interfaces) == ("unmatched", False)
    assert "numbers of copies" in motion.notes[0]


def mutated(chain, step):
    residues = ["W" if i % step == 2 else letter for i, letter in enumerate(chain.sequence)]
    return replace(chain, sequence="".join(residues))


def test_relatives_within_a_complex_are_not_interchangeable():
    plain = ring(4)
    other = [mutated(chain, 3) for chain in plain]
    alternating, paired = [plain[0], other[1], plain[2], other[3]], [*plain[:2], *other[2:]]
    assert compare(alternating, alternating[::-1]).verdict == "rigid"
    assert compare(alternating, paired).verdict == "unmatched"


def test_homologues_are_matched_when_the_protein_itself_is_absent(rng):
    a = ring(4)
    motion = compare(a, shuffled([mutated(c, 3) for c in (*rotated(a[:1], 20), *a[1:])], rng))
    assert motion.verdict == "quaternary"
    assert 0.6 < motion.identity < 0.7
    assert "homologue" in motion.notes[0]


def test_unobserved_residues_that_differ_between_copies_do_not_mislead_the_map(rng):
    a = with_noise(ring(5), 0.1, rng)
    b = [*rotated(a[:1], 15), *a[1:]]
    b = [c.select(abs(np.arange(len(c)) - 20 * i - 10) > 6) for i, c in enumerate(b)]
    angles = chain_angles(compare(a, shuffled(b, rng)))
    assert [angles[i] for i in range(5)] == pytest.approx([15, 0, 0, 0, 0], abs=0.1)


def test_unrelated_complexes_are_unmatched():
    row = pair_row(compare(ring(2), [partner(0), partner(35)]))
    assert (row["verdict"], row["n_matched"], row["same_interfaces"]) == ("unmatched", 0, None)


def test_chains_that_change_throughout_are_complex(rng):
    a = ring(3)
    assert compare(a, with_noise(a, 4.0, rng)).verdict == "complex"
