import gemmi
import numpy as np
import pytest

from hingescreen.errors import StructureError
from hingescreen.structures.formats import mmcif
from hingescreen.structures.formats.mmcif_thinning import thin
from hingescreen.structures.formats.parsed_block import ParseRequest
from hingescreen.structures.reading import read_atoms
from tests.building import (
    TRICLINIC,
    atom_lines,
    edges,
    kinase,
    mmcif_text,
    pdb_text,
    residue_names,
    same_shape,
    wrapped,
)
from tests.data import EXAMPLE, example_chain

PQR_LINES = {
    "spaces": "ATOM {0} CA {1} {0} {2:.3f} {3:.3f} {4:.3f} 0.0337 1.9080",
    "a chain": "ATOM\t{0}\tCA\t{1}\tA\t{0}\t{2:.5f}\t{3:.5f}\t{4:.5f}\t-0.1\t1.9",
    "columns": "ATOM  {0:5}  CA  {1} A{0:4}    {2:8.3f}{3:8.3f}{4:8.3f}  0.0337 1.9080",
}
PDBQT_LINE = "ATOM  {0:5}  CA  {1}  {0:4}    {2:8.3f}{3:8.3f}{4:8.3f}  1.00  0.00    +0.{0:03} C "
GRO_LINE = "{0:5}{1:<5}   CA{0:5}{2:8.3f}{3:8.3f}{4:8.3f}"


def lines_of(form, points, first=1):
    rows = zip(residue_names(len(points)), points, strict=True)
    return [form.format(number, name, *point) for number, (name, point) in enumerate(rows, first)]


def gro_text(lines, box="20 20 20"):
    return "\n".join(["ATOM of a title", str(len(lines)), *lines, box, ""])


def base_36(number):
    return np.base_repr(number - 10_000 + 10 * 36**3, 36)


@pytest.mark.parametrize("form", [*PQR_LINES.values(), PDBQT_LINE], ids=[*PQR_LINES, "PDBQT"])
def test_pqr_and_pdbqt_give_the_chain(read_text, form):
    points = kinase() - 150  # So that values in columns run into each other.
    (chain,) = read_text("\n".join(lines_of(form, points))).chains
    assert (chain.name, chain.sequence) == ("x_A", example_chain("adk_open").sequence)
    np.testing.assert_allclose(chain.coordinates, points, atol=1e-3)
    assert not chain.b_factors.any()


@pytest.mark.parametrize("form", [GRO_LINE, GRO_LINE.replace("8.3f", "10.5f") + "  0.1234" * 3])
def test_gro_is_read_in_angstroms_at_any_precision(read_text, form):
    (chain,) = read_text(gro_text(lines_of(form, kinase() / 10, first=9901))).chains
    np.testing.assert_allclose(chain.coordinates, kinase(), atol=0.006)
    assert (chain.numbers.tolist(), chain.notes) == (list(range(9901, 10115)), ())


def test_gro_is_made_whole_in_a_triclinic_box(read_text):
    box = (edges(TRICLINIC) / 10).ravel()[[0, 4, 8, 1, 2, 3, 5, 6, 7]]
    lines = lines_of(GRO_LINE, wrapped(kinase(), TRICLINIC) / 10)
    (chain,) = read_text(gro_text(lines, "".join(f"{x:10.5f}" for x in box))).chains
    assert same_shape(chain.coordinates, kinase(), 0.02)


@pytest.mark.parametrize("second_begins", [1, 215])
def test_gro_chains_end_where_numbers_restart_or_at_a_terminal_oxygen(read_text, second_begins):
    first = lines_of(GRO_LINE, kinase() / 10)
    first += [first[-1].replace("   CA", "  OC2")] * (second_begins > 1)
    lines = first + lines_of(GRO_LINE, kinase() / 10 + 3, second_begins)
    assert [(c.name, len(c)) for c in read_text(gro_text(lines)).chains] == [
        ("x_A", 214),
        ("x_B", 214),
    ]


def test_a_gro_file_cut_short_says_so(read_text):
    with pytest.raises(StructureError, match="cut short"):
        read_text(gro_text(lines_of(GRO_LINE, kinase() / 10))[:5000])


@pytest.mark.parametrize("first", [9901, 10_040])
@pytest.mark.parametrize(
    "spell",
    [lambda n: f"{n - 10_000 + 0xA000:X}", lambda n: f"{n:x}", base_36, str],
    ids=["OpenMM", "VMD", "hybrid-36", "five digits"],
)
def test_residue_numbers_go_on_after_9999(read_text, spell, first):
    numbers = list(range(first, first + 214))
    text = pdb_text(kinase(), numbers=[spell(n) if n > 9999 else n for n in numbers])
    (chain,) = read_text(text).chains
    assert (chain.numbers.tolist(), chain.insertion_codes.strip()) == (numbers, "")


def test_decimal_numbers_from_2710_on_stay_decimal(read_text):
    numbers = list(range(2710, 2924))
    assert read_text(pdb_text(kinase(), numbers=numbers)).chains[0].numbers.tolist() == numbers


def models(n):
    frames = (["MODEL", *atom_lines(kinase() + i, backbone=True), "ENDMDL"] for i in range(n))
    return "\n".join(
        line.replace("MODEL", f"MODEL {i:8}") for i, f in enumerate(frames, 1) for line in f
    )


@pytest.mark.parametrize("as_file", [str, mmcif_text])
def test_later_models_are_counted_unless_they_are_read(read_text, as_file):
    content = read_text(as_file(models(4)))
    (chain,), (row,) = content.chains, content.skipped
    assert (row.source, row.reason, chain.notes) == ("x", "later_models", (row.detail,))
    assert row.detail.startswith("3 of the file's 4 models were left out. Set `all_models`")
    content = read_text(as_file(models(4)), all_models=True)
    assert ([len(chain) for chain in content.chains], content.skipped) == ([214] * 4, [])


def test_every_data_block_is_read_and_keeps_its_name_with_all_models(read_text):
    text = mmcif_text(models(2), "one") + "data_ligand\n_chem_comp.id ATP\n"
    text += mmcif_text(pdb_text(kinase() + 7), "two")
    first, second = read_text(text).chains
    assert (first.name, second.name) == ("x_A", "x_A@3")
    np.testing.assert_allclose(second.coordinates - first.coordinates, 7, atol=1e-3)
    assert [c.name for c in read_text(text, all_models=True).chains] == ["x_A", "x_A@2", "x_A@3"]


@pytest.fixture(scope="module")
def receptor():
    """A whole entry with ligands and water, as mmCIF of several blocks of bytes."""
    return read_atoms(EXAMPLE / "3hsy.pdb.gz").make_mmcif_document().as_string()


def in_columns(text):
    lines = text.splitlines()
    return "\n".join(
        line.ljust(110) if line.startswith(("ATOM", "HETATM")) else line for line in lines
    )


TRAPS = {
    "as written": lambda text: text,
    "rows of one length": in_columns,
    "quoted names": lambda text: text.replace(" CA ", ' "CA" '),
    "rows on two lines": lambda text: text.replace(" CB ", " CB\n"),
    "a space in a value": lambda text: text.replace(" OH ", " 'O H' "),
    "a comment among rows": lambda text: text.replace("\nATOM 5000 ", "\n# _a.b loop_\nATOM 5000 "),
    "a table in a text field": lambda text: text.replace(
        "\nloop_", "\n_x.y\n;\nloop_\n_z.a\n" + "word\n" * 900 + ";\nloop_", 1
    ),
    "indented": lambda text: text.replace("\n", "\n "),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_thinning_mmcif_changes_no_chain(read_text, receptor, monkeypatch, trap):
    def described():
        chains = read_text(TRAPS[trap](receptor), backbone=trap == "as written").chains
        return [vars(chain) for chain in chains]

    even_sample = described()
    monkeypatch.setattr(mmcif, "thin", lambda text, wanted: text)
    np.testing.assert_equal(even_sample, described())
    assert [own["ligands"] != () for own in even_sample] == [True, True]


def test_most_atoms_are_dropped_before_gemmi_parses_the_text(receptor):
    even_sample = gemmi.read_structure_string(
        thin(receptor.encode(), ParseRequest()), format=gemmi.CoorFormat.Mmcif
    )
    assert even_sample[0].count_atom_sites() < receptor.count("\nATOM") / 5


def test_an_error_gives_the_line_in_the_file_and_not_in_what_was_kept(read_text, receptor):
    with pytest.raises(StructureError, match=f"line {receptor.count(chr(10)) + 1}:"):
        read_text(receptor + "_a.b 'open\n")
