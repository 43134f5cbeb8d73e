"""Which files and chains are taken, where the user has not said."""

import numpy as np
import pytest

from hingescreen.inputs.chain_loading import find_pair
from hingescreen.inputs.inventory import find_sources
from hingescreen.inputs.references import residue_mask, resolve
from hingescreen.settings import merge
from hingescreen.structures.reading import read_chains
from tests.building import atom_lines, kinase, pdb_text, residue_names

KINASE = residue_names(214)
MOLECULES = {"kinase": KINASE, "peptide": KINASE[:12], "other": KINASE[::-1]}


@pytest.mark.parametrize(
    ("in_a", "in_b", "expected"),
    [
        ("peptide kinase", "kinase", "BA"),
        ("peptide kinase", "peptide kinase", "BB"),
        ("other kinase", "kinase", "BA"),
        ("kinase", "other peptide kinase", "AC"),
        ("kinase other", "other kinase", "AB"),
        ("kinase kinase", "kinase kinase", "AA"),
        ("peptide other", "kinase", "BA"),
    ],
)
def test_two_files_are_compared_by_the_chains_that_match(tmp_path, in_a, in_b, expected):
    for name, held in (("a.pdb", in_a), ("b.pdb", in_b)):
        lines = []
        for chain, names in zip("ABC", map(MOLECULES.get, held.split()), strict=False):
            lines += atom_lines(kinase()[: len(names)], chain=chain, names=names)
        (tmp_path / name).write_text("\n".join(lines))
    a, b = (str(tmp_path / name) for name in ("a.pdb", "b.pdb"))
    for found, held, chain_id in zip(
        find_pair(a, b, merge({})), (in_a, in_b), expected, strict=True
    ):
        assert found.chain.chain_id == chain_id
        assert (f"Chain {chain_id} was taken" in "".join(found.chain.notes)) == (" " in held)
    named = find_pair(f"{a}:A", b, merge({}))[0].chain
    assert (named.chain_id, named.notes) == ("A", ())


@pytest.fixture
def project(tmp_path):
    """A user's files, with an earlier run and the viewer files of a comparison among them."""
    structure = pdb_text(kinase())
    viewer = {"first.cif": structure, "state_2.cif": structure, "view.cxc": ""}
    viewer["view.pml"] = "load first.cif, a\nload state_2.cif, b\n"
    files = {
        "mine.pdb": structure,
        "other/first.cif": structure,
        "old/kept_here.pdb": structure,
        "old/versions.json": '{"hingescreen": "0.1.0"}',
        "old/pairs.tsv": "",
        "old/viewers/01/morph.cif": structure,
        **viewer,
        **{f"look/{name}": text for name, text in viewer.items()},
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_earlier_output_is_no_input_but_a_users_files_among_it_are(project):
    inventory = find_sources([project])
    found = {str(source.path.relative_to(project)) for source in inventory.sources.values()}
    assert (found, inventory.skipped) == ({"mine.pdb", "other/first.cif", "old/kept_here.pdb"}, [])


@pytest.mark.parametrize(
    ("path", "entries"),
    [("first.cif", ["first"]), ("look", ["first", "state_2"]), ("old/viewers", ["morph"])],
)
def test_own_output_is_input_when_it_is_named(project, path, entries):
    assert list(find_sources([project / path]).sources) == entries


@pytest.mark.parametrize(
    ("ranges", "rows"), [("81..82#1", [0, 1]), ("82#2..83", [2, 3, 4]), ("82#2", [2])]
)
def test_a_range_may_end_at_the_nth_residue_of_a_number(tmp_path, ranges, rows):
    labels = ["  81", "  82", "  82A", "  82B", "  83"]
    (tmp_path / "x.pdb").write_text(pdb_text(kinase()[:5], numbers=labels))
    (chain,) = read_chains(tmp_path / "x.pdb", "x").chains
    spelled = resolve("x", find_sources([tmp_path]), ranges).ranges
    assert np.flatnonzero(residue_mask(spelled, chain)).tolist() == rows
