import gemmi
import numpy as np
import pytest

from hingescreen.structures.crystals import Crystal, crystal_forms
from tests.building import cell_record, edges, kinase, pdb_text

ORTHORHOMBIC = Crystal("P 21 21 21", (50, 60, 70, 90, 90, 90))


@pytest.mark.parametrize(
    ("other", "is_one_form"),
    [
        (Crystal("P 21 21 21", (50.8, 59.1, 71, 90, 90, 90)), True),
        (Crystal("P 21 21 21", (70, 50, 60, 90, 90, 90)), True),
        (Crystal("P 21 21 21", (50, 60, 80, 90, 90, 90)), False),
        (Crystal("P 21 21 2", (50, 60, 70, 90, 90, 90)), False),
    ],
)
def test_a_form_is_one_space_group_and_a_like_cell(other, is_one_form):
    assert (len(set(crystal_forms([ORTHORHOMBIC, other]))) == 1) == is_one_form


def test_a_form_does_not_depend_on_the_setting():
    centred = gemmi.UnitCell(120, 50, 70, 90, 118, 90)
    a, _, c = edges(centred)
    beta = np.degrees(np.arccos(c @ -(a + c) / 70 / np.linalg.norm(a + c)))
    body = gemmi.UnitCell(70, 50, np.linalg.norm(a + c), 90, beta, 90)
    hexagonal = gemmi.UnitCell(80, 80, 150, 90, 90, 120)
    primitive = gemmi.GruberVector(hexagonal, "R").get_cell().parameters
    crystals = [
        Crystal("C 1 2 1", centred.parameters),
        Crystal("I 1 2 1", body.parameters),
        Crystal("R 3:H", hexagonal.parameters),
        Crystal("R 3:R", primitive),
    ]
    assert crystal_forms(crystals) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("method", "group", "kept"),
    [
        ("X-RAY DIFFRACTION", "P 1", "P 1"),
        (None, "P 21 21 21", "P 21 21 21"),
        ("ELECTRON MICROSCOPY", "P 1", None),
        (None, "P 1", None),
    ],
)
def test_only_a_crystal_has_a_space_group(read_text, method, group, kept):
    header = [f"EXPDTA    {method}"] * bool(method)
    cell = cell_record(gemmi.UnitCell(*ORTHORHOMBIC.cell), group)
    assert read_text(pdb_text(kinase(), *header, cell)).chains[0].space_group == kept
