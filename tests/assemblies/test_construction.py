"""Operators in each format, and the copies that they make."""

import gzip
import json
import re

import gemmi
import numpy as np
import pytest
from biotite.structure.io import pdbx

from hingescreen.assemblies.construction import MAX_CHAINS, build_assembly
from hingescreen.structures.formats.assembly_records import Assembly
from hingescreen.structures.reading import read_chains
from tests.data import EXAMPLE, SHARED, needs_shared
from tests.rings import biomt, pdb_atoms, ring, rotation_about_z

IDENTITY = np.eye(3, 4)
TWOFOLD = np.c_[np.diag([-1.0, -1, 1]), [0, 0, 0]]
STEP = np.c_[np.eye(3), [100.0, 0, 0]]


def write_cif(path, expressions, matrices):
    """One chain, and an assembly for each expression."""
    structure = gemmi.read_pdb_string(pdb_atoms(ring(2)[:1]))
    structure.setup_entities()
    block = structure.make_mmcif_block()
    label = structure[0][0][0].subchain
    loop = block.init_loop(
        "_pdbx_struct_assembly_gen.", ["assembly_id", "oper_expression", "asym_id_list"]
    )
    for number, expression in enumerate(expressions, 1):
        loop.add_row([str(number), gemmi.cif.quote(expression), label])
    tags = [t for i in "123" for t in (*(f"matrix[{i}][{j}]" for j in "123"), f"vector[{i}]")]
    loop = block.init_loop("_pdbx_struct_oper_list.", ["id", *tags])
    for name, matrix in matrices.items():
        loop.add_row([name, *(str(x).replace("nan", "?") for x in matrix.ravel())])
    path.write_text(block.as_string())
    return path


def built(path):
    content = read_chains(path, "x", assemblies=True)
    return [build_assembly("x", assembly, content.chains) for assembly in content.assemblies]


def centres(assembly):
    found = [copy.transform(copy.chain.coordinates).mean(axis=0) for copy in assembly.copies]
    return np.array(sorted(np.round(found, 2).tolist()))


def test_the_three_formats_give_the_same_assembly(tmp_path):
    matrices = [np.c_[rotation_about_z(step, 3).as_matrix(), [0, 0, step]] for step in range(3)]
    pdb, binary = tmp_path / "x.pdb", tmp_path / "x.bcif"
    pdb.write_text(biomt("1", "A", matrices) + pdb_atoms(ring(2)[:1]))
    text = write_cif(tmp_path / "x.cif", ["1-3"], dict(zip("123", matrices, strict=True)))
    block = pdbx.BinaryCIFBlock()
    for name, table in pdbx.CIFFile.read(text).block.items():
        whole = {tag: table[tag].as_array() for tag in table if table[tag].mask is None}
        if whole:
            block[name] = pdbx.BinaryCIFCategory(whole)
    pdbx.BinaryCIFFile({"x": block}).write(binary)

    centre = np.append(ring(2)[0].coordinates.mean(axis=0), 1)
    expected = np.array(sorted((matrix @ centre).round(2).tolist() for matrix in matrices))
    for path in (pdb, text, binary):
        (assembly,) = built(path)
        assert sorted(copy.name for copy in assembly.copies) == ["A", "A#2", "A#3"]
        assert centres(assembly) == pytest.approx(expected, abs=0.02)


def test_a_product_applies_its_last_factor_first(tmp_path):
    path = write_cif(tmp_path / "x.cif", ["(1,2)(X0)"], {"1": IDENTITY, "2": TWOFOLD, "X0": STEP})
    (assembly,) = built(path)
    x = 100 + ring(2)[0].coordinates[:, 0].mean()
    assert centres(assembly)[:, 0] == pytest.approx([-x, x], abs=0.02)
    assert [copy.operator for copy in assembly.copies] == ["2xX0", "1xX0"]


def test_a_file_without_operators_is_its_own_assembly(tmp_path):
    (path := tmp_path / "x.pdb").write_text(pdb_atoms(ring(3)))
    (assembly,) = built(path)
    assert (assembly.id, len(assembly.copies)) == ("asu", 3)


def test_each_assembly_takes_its_own_chains_and_is_stored_whole():
    path = EXAMPLE / "3o21.pdb.gz"
    assert [sorted(c.name for c in assembly.copies) for assembly in built(path)] == [
        ["A", "B"],
        ["C", "D"],
    ]
    for assembly in read_chains(path, "x", assemblies=True).assemblies:
        assert Assembly.from_json(json.loads(json.dumps(assembly.to_json()))) == assembly


def test_an_operator_that_is_listed_twice_makes_one_copy(tmp_path):
    matrices = {"1": IDENTITY, "2": TWOFOLD, "3": TWOFOLD}
    assert len(built(write_cif(tmp_path / "x.cif", ["1,2,3"], matrices))[0].copies) == 2


@pytest.mark.parametrize(
    ("expression", "matrix", "cause"),
    [
        ("1,9", TWOFOLD, "9 is used, but not defined"),
        ("1-999999999", TWOFOLD, "3 is used, but not defined"),
        ("a-b", TWOFOLD, "a-b is used"),
        ("(1,2", TWOFOLD, "cannot be read"),
        ("1,2", 2 * TWOFOLD, "no rotation"),
        ("1,2", -IDENTITY, "reflection"),
        ("1,2", np.c_[np.eye(3), [np.nan, 0, 0]], "twelve usable numbers"),
    ],
)
def test_bad_operators_affect_only_their_assembly(tmp_path, expression, matrix, cause):
    bad, good = built(
        write_cif(tmp_path / "x.cif", [expression, "1"], {"1": IDENTITY, "2": matrix})
    )
    assert (bad.copies, bad.failure.reason) == ((), "bad_operators")
    assert cause in bad.failure.detail
    assert len(good.copies) == 1


@pytest.mark.parametrize(
    "damage", [(r".*BIOMT2   2.*\n", ""), (r"100\.00000", "*********"), (r".*BIOMT.*\n", "")]
)
def test_damaged_biomt_lines_affect_only_their_assembly(tmp_path, damage):
    remarks = re.sub(*damage, biomt("1", "A", [IDENTITY, STEP])) + biomt("2", "A, B", [IDENTITY])
    (path := tmp_path / "x.pdb").write_text(remarks + pdb_atoms(ring(2)))
    bad, good = built(path)
    assert (bad.failure.reason, len(good.copies)) == ("bad_operators", 2)


def test_a_huge_assembly_is_refused_before_any_copy_is_made(tmp_path):
    matrices = {str(i): np.c_[np.eye(3), [50.0 * i, 0, 0]] for i in range(1, 61)}
    huge, shell = built(write_cif(tmp_path / "x.cif", ["(1-60)" * 6, "1-60"], matrices))
    assert (huge.failure.reason, len(shell.copies)) == ("large_assembly", 60)
    assert f"{60**6:,} chains" in huge.failure.detail
    assert str(MAX_CHAINS) in huge.failure.detail


@needs_shared
@pytest.mark.parametrize("name", ["1a3x.cif", "1at1.cif", "1lth.pdb", "1aon.pdb"])
def test_real_assemblies_are_those_that_gemmi_builds(name):
    path = SHARED / "assemblies" / "entries" / f"{name}.gz"
    structure = gemmi.read_structure_string(gzip.decompress(path.read_bytes()))
    structure.setup_entities()
    for ours, theirs in zip(built(path), structure.assemblies, strict=True):
        model = gemmi.make_assembly(theirs, structure[0], gemmi.HowToNameCopiedChain.AddNumber)
        atoms = [r.get_ca() for chain in model for r in chain.get_polymer() if r.get_ca()]
        expected = np.array([atom.pos.tolist() for atom in atoms])
        points = np.concatenate([copy.transform(copy.chain.coordinates) for copy in ours.copies])
        assert np.sort(points, axis=0) == pytest.approx(np.sort(expected, axis=0), abs=1e-3)


def test_older_wordings_of_remark_350_are_read(tmp_path):
    first = biomt("1", "A,", [IDENTITY]).replace("A,\n", "A,\nREMARK 350  B\n")
    second = biomt("1", "B", [STEP]).split("\n", 1)[1].replace("APPLY", "IN ADDITION APPLY")
    (tmp_path / "x.pdb").write_text(first + second + pdb_atoms(ring(2)))
    (assembly,) = built(tmp_path / "x.pdb")
    assert sorted(copy.chain.chain_id for copy in assembly.copies) == ["A", "B", "B"]


@needs_shared
def test_the_fragments_of_a_capsid_are_no_assemblies():
    (assembly,) = built(SHARED / "entries" / "1f2n.cif.gz")
    assert len(assembly.copies) == 180
