import gemmi
import numpy as np
import pytest

from hingescreen.errors import StructureError
from hingescreen.structures.all_atoms import atoms_of
from hingescreen.structures.repairs.periodic import MADE_WHOLE
from tests.building import TRICLINIC, cell_record, kinase, mmcif_text, pdb_text, same_shape, wrapped

WHERE = {
    "first": [0],
    "one": [96],
    "last": [213],
    "scattered": list(range(5, 200, 7)),
    "a loop": list(range(120, 135)),
    "most": list(range(60, 214)),
}
CELLS = {"box": gemmi.UnitCell(45, 60, 52, 90, 90, 90), "triclinic": TRICLINIC}


def kept_numbers(rows):
    return [row + 1 for row in range(214) if row not in rows]


@pytest.mark.parametrize("place", [9999.999, -9999.999, -999.0, 0.0, np.nan])
@pytest.mark.parametrize("where", WHERE)
def test_parked_atoms_are_set_aside_and_counted(read_text, where, place):
    points = kinase() - kinase().mean(axis=0)  # So the origin lies inside the protein.
    points[WHERE[where]] = place
    content = read_text(pdb_text(points))
    (chain,), (row,) = content.chains, content.skipped
    assert chain.numbers.tolist() == kept_numbers(WHERE[where])
    assert (row.source, row.reason, chain.notes) == ("x_A", "stray_atoms", (row.detail,))
    assert row.detail.startswith(f"{len(WHERE[where])} C-alpha atom")


@pytest.mark.parametrize("distance", [60, 300, 3000])
@pytest.mark.parametrize("where", [name for name in WHERE if name != "most"])
def test_atoms_thrown_anywhere_are_set_aside(read_text, where, distance):
    points, rows = kinase(), WHERE[where]
    ways = np.random.default_rng(1).normal(size=(len(rows), 3))
    points[rows] += distance * ways / np.linalg.norm(ways, axis=1)[:, None]
    assert read_text(pdb_text(points)).chains[0].numbers.tolist() == kept_numbers(rows)


def test_an_atom_misplaced_within_the_protein_is_set_aside(read_text):
    points = kinase()
    points[96] = points[150] + 2
    assert read_text(pdb_text(points)).chains[0].numbers.tolist() == kept_numbers([96])


def test_a_sound_piece_that_lies_far_off_is_set_aside(read_text):
    points = kinase()
    points[WHERE["a loop"]] += [500, 0, 0]
    assert read_text(pdb_text(points)).chains[0].numbers.tolist() == kept_numbers(WHERE["a loop"])


def test_coordinates_that_are_no_numbers_cost_their_atom_only(read_text):
    text = pdb_text(kinase())
    x = f"{kinase()[96, 0]:8.3f}"
    unknown = mmcif_text(text).replace(f" {float(x):g} ", " ? ")
    for changed in (text.replace(x, "********"), unknown):
        assert read_text(changed).chains[0].numbers.tolist() == kept_numbers([96])


def test_a_chain_with_every_atom_parked_is_unreadable(read_text):
    with pytest.raises(StructureError, match="No C-alpha atom has usable coordinates"):
        read_text(pdb_text(kinase() * 0))


@pytest.mark.parametrize("numbering", ["true", "closed up"])
def test_a_chain_with_gaps_loses_nothing_however_it_is_numbered(read_text, numbering):
    rows = np.r_[0, 10:40, 52, 70:73, 90:120, 160:200, 213]
    numbers = (rows + 1).tolist() if numbering == "true" else None
    content = read_text(pdb_text(kinase()[rows], numbers=numbers))
    assert (len(content.chains[0]), content.skipped) == (len(rows), [])


def test_a_domain_beyond_a_long_unobserved_linker_stays(read_text):
    points = kinase()
    points[150:] += [150, 0, 0]
    (chain,) = read_text(pdb_text(points, numbers=[*range(1, 151), *range(231, 295)])).chains
    assert len(chain) == 214


def test_a_slide_that_tears_the_chain_loses_nothing(read_text):
    points = kinase()
    points[107:] += [20, 0, 0]
    assert len(read_text(pdb_text(points)).chains[0]) == 214


@pytest.mark.parametrize("as_file", [str, mmcif_text])
@pytest.mark.parametrize("cell", CELLS)
def test_a_wrapped_chain_is_made_whole_across_its_gaps_too(read_text, cell, as_file):
    rows = np.r_[0:100, 104:214]
    points, numbers = kinase()[rows], (rows + 1).tolist()
    text = pdb_text(wrapped(points, CELLS[cell]), cell_record(CELLS[cell]), numbers=numbers)
    (chain,) = read_text(as_file(text)).chains
    assert same_shape(chain.coordinates, points)
    assert chain.notes == (MADE_WHOLE,)


@pytest.mark.parametrize("place", [(9999.999,) * 3, (812.0, -431.0, 77.0)])
def test_a_stray_does_not_lead_a_wrapped_chain_into_another_cell(read_text, place):
    points = wrapped(kinase(), TRICLINIC)
    points[96] = place
    (chain,) = read_text(pdb_text(points, cell_record(TRICLINIC))).chains
    assert same_shape(chain.coordinates, np.delete(kinase(), 96, axis=0))


def test_a_crystals_gap_of_over_half_its_cell_is_not_closed(read_text):
    rows = np.r_[0:100, 148:214]
    points, cell = kinase()[rows], gemmi.UnitCell(30, 30, 30, 90, 90, 90)
    assert abs(points[100] - points[99]).max() > 15
    (chain,) = read_text(pdb_text(points, cell_record(cell), numbers=(rows + 1).tolist())).chains
    assert same_shape(chain.coordinates, points)


@pytest.mark.parametrize(("scale", "unit"), [(0.1, "nm"), (10, "tenths of an Å")])
def test_another_unit_is_converted_with_a_note(read_text, scale, unit):
    (chain,) = read_text(pdb_text(kinase() * scale)).chains
    assert same_shape(chain.coordinates, kinase(), 0.02)
    assert f"are in {unit}," in chain.notes[0]


@pytest.mark.parametrize("cell_scale", [1, 0.1])
def test_a_wrapped_chain_in_nm_may_have_its_cell_in_either_unit(read_text, cell_scale):
    cell = gemmi.UnitCell(*[70 * cell_scale] * 3, 60, 60, 90)
    (chain,) = read_text(pdb_text(wrapped(kinase(), TRICLINIC) / 10, cell_record(cell))).chains
    assert same_shape(chain.coordinates, kinase(), 0.02)


def test_all_atoms_follow_their_mended_chain(read_text, tmp_path):
    points = wrapped(kinase(), TRICLINIC)
    points[96] = 5000
    (chain,) = read_text(
        pdb_text(points, cell_record(TRICLINIC), backbone=True), backbone=True
    ).chains
    atoms = gemmi.FlatStructure(atoms_of(tmp_path / "x", chain)).pos.reshape(-1, 3, 3)
    assert len(chain) == 213
    np.testing.assert_allclose(atoms[:, 1], chain.coordinates, atol=1e-3)
    np.testing.assert_allclose(atoms[:, ::2], chain.backbone, atol=1e-3)
    assert abs(chain.backbone - chain.coordinates[:, None]).max() < 1
