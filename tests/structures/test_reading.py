import gzip
import resource
import subprocess
import sys
from collections import defaultdict

import gemmi
import numpy as np
import pytest

from hingescreen.errors import StructureError
from hingescreen.inputs.file_names import split_file_name
from hingescreen.structures.reading import read_chains
from hingescreen.structures.traces import MAX_CHAIN_LENGTH
from tests.archive_server import ERROR_PAGE, as_mmcif
from tests.data import EXAMPLE, SHARED, needs_shared

SOURCE = EXAMPLE / "1ldm_A.pdb.gz"
CLEAN = {"pdb": gzip.decompress(SOURCE.read_bytes()), "cif": as_mmcif("1ldm", SOURCE)}
NUCLEIC_ACIDS = ("4gxy", "4p5j")
SAVED_AS = {
    "gzip": gzip.compress,
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
    "BOM": lambda data: b"\xef\xbb\xbf" + data,
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "colour codes": lambda data: data.replace(b"ATOM", b"\x1b[31mATOM\x1b[0m"),
    "copied from a page": lambda data: data.replace(b" -", "\N{NO-BREAK SPACE}−".encode()),
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
}
DAMAGED = {
    "empty": lambda data: b"",
    "error page": lambda data: ERROR_PAGE,
    "gzip cut short": lambda data: gzip.compress(data)[:3000],
    "wrong checksum": lambda data: gzip.compress(data)[:-8] + bytes(8),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "file.txt"
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        return read_chains(path, "x", **options).chains

    return read


def atom(number, residue="ALA", *, x=None, chain="A", record="ATOM", name=" CA ", **fields):
    x = 3.8 * number if x is None else x
    defaults = {"altloc": " ", "code": " ", "occupancy": 1, "element": "C"}
    altloc, code, occupancy, element = (defaults | fields).values()
    return (
        f"{record:<6}{1:>5} {name}{altloc}{residue:<4}{chain}{number:>4}{code}   "
        f"{x:8.3f}{0:8.3f}{0:8.3f}{occupancy:6.2f}{20:6.2f}{element:>12}"
    )


def peptide(first=1, last=5, **fields):
    return [atom(number, **fields) for number in range(first, last + 1)]


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("kind", CLEAN)
def test_a_file_reads_the_same_however_it_was_saved(read, kind, form):
    (clean,), (chain,) = read(CLEAN["pdb"]), read(SAVED_AS[form](CLEAN[kind]))
    assert (len(chain), chain.sequence) == (329, clean.sequence)
    assert np.array_equal(chain.coordinates, clean.coordinates)
    assert np.array_equal(chain.numbers, clean.numbers)


@pytest.mark.parametrize("form", DAMAGED)
@pytest.mark.parametrize("kind", CLEAN)
def test_a_damaged_file_is_unreadable(read, kind, form):
    with pytest.raises(StructureError) as error:
        read(DAMAGED[form](CLEAN[kind]))
    assert error.value.reason == "unreadable"


@needs_shared
@pytest.mark.parametrize("name", ["4ake.pdb.gz", "2tbv.cif.gz"])
def test_a_pdb_entry_cut_at_a_line_end_is_unreadable(read, name):
    lines = gzip.decompress((SHARED / "papers" / "structures" / name).read_bytes()).splitlines()
    last_atom = max(i for i, line in enumerate(lines) if line.startswith(b"ATOM"))
    with pytest.raises(StructureError, match="cut"):
        read(b"\n".join(lines[: last_atom - 1000]) + b"\n")


def test_calcium_and_free_amino_acids_are_not_residues(read):
    ion = atom(6, " CA", record="HETATM", name="CA  ", element="CA")
    ligand = atom(300, "GLU", record="HETATM", x=90)
    assert read([*peptide(), ion, ligand])[0].sequence == "AAAAA"


def test_left_aligned_names_without_elements_are_found(read):
    assert len(read(peptide(name="CA  ", element=""))[0]) == 5


@pytest.mark.parametrize(
    ("residue", "record", "letter"),
    [("MSE", "HETATM", "M"), ("HSD", "ATOM", "H"), ("CYX", "ATOM", "C"), ("HISD", "ATOM", "H")],
)
def test_modified_and_simulation_residues_get_their_parents_letter(read, residue, record, letter):
    (chain,) = read([*peptide(1, 2), atom(3, residue, record=record), *peptide(4, 5)])
    assert (chain.chain_id, chain.sequence) == ("A", f"AA{letter}AA")


def test_each_position_keeps_its_most_occupied_alternative(read):
    mixed = [atom(3, "SER", altloc="A", occupancy=0.3), atom(3, "PRO", altloc="B", occupancy=0.7)]
    assert read([*peptide(1, 2), *mixed, atom(4, altloc="B"), atom(5)])[0].sequence == "AAPAA"


def test_insertion_codes_and_negative_numbers_keep_the_files_order(read):
    labels = [(-1, " "), (0, " "), (1, "B"), (1, "A"), (1, " ")]
    (chain,) = read([atom(number, x=3.8 * i, code=code) for i, (number, code) in enumerate(labels)])
    assert [chain.residue(i) for i in range(5)] == ["-1", "0", "1B", "1A", "1"]


def test_blank_chains_between_ter_records_get_letters(read):
    chains = read([*peptide(chain=" "), "TER", *peptide(chain=" "), "TER"])
    assert [(chain.chain_id, len(chain)) for chain in chains] == [("A", 5), ("B", 5)]


def test_a_ter_in_mid_chain_loses_nothing(read):
    assert [len(chain) for chain in read([*peptide(1, 5), "TER", *peptide(6, 9)])] == [9]


@pytest.mark.parametrize("frame", [["MODEL        1", *peptide(), "ENDMDL"], [*peptide(), "END"]])
def test_a_trajectory_gives_its_first_frame_or_all(read, frame):
    assert [(chain.name, chain.n_models) for chain in read(frame * 3)] == [("x_A", 3)]
    assert [chain.name for chain in read(frame * 3, all_models=True)] == ["x_A", "x_A@2", "x_A@3"]


def test_text_in_the_last_columns_of_old_files_is_ignored(read):
    assert len(read([f"{line[:72]}1LDM{i:4}" for i, line in enumerate(peptide())])[0]) == 5


def test_a_line_whose_coordinates_are_out_of_their_columns_is_named(read):
    with pytest.raises(StructureError, match=r"Line 5 .* where three coordinates belong"):
        read([*peptide(1, 4), atom(5)[:44]])


def test_long_and_label_chain_ids_are_both_kept(read):
    structure = gemmi.read_structure_string(CLEAN["cif"], format=gemmi.CoorFormat.Mmcif)
    structure.rename_chain("A", "vAA")
    (chain,) = read(structure.make_mmcif_document().as_string().encode())
    assert (chain.chain_id, chain.label_chain_id) == ("vAA", structure[0][0][0].subchain)


def test_a_missing_mmcif_column_is_named(read):
    with pytest.raises(StructureError, match="Cartn_y"):
        read(CLEAN["cif"].replace(b"Cartn_y", b"other"))


def test_a_chain_over_the_limit_is_refused(read):
    lines = [
        atom(i % 9000, x=i % 2000 * 3.8, code="ABC"[i // 9000]) for i in range(MAX_CHAIN_LENGTH + 1)
    ]
    with pytest.raises(StructureError) as error:
        read(lines)
    assert error.value.reason == "too_large"


def test_a_gzip_bomb_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    bomb = tmp_path / "bomb.cif.gz"
    bomb.write_bytes(gzip.compress(b"#" * (1 << 24)) * 400)

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    code = f"import hingescreen; hingescreen.load_chain({str(bomb)!r})"
    done = subprocess.run(
        [sys.executable, "-c", code], preexec_fn=cap, capture_output=True, text=True
    )
    assert "over the limit of 1,024 MiB" in done.stderr


@pytest.fixture(scope="module")
def entries():
    paths = sorted((SHARED / "entries").iterdir())
    found = {}
    for path in paths:
        try:
            found[path] = read_chains(path, split_file_name(path.name)[0]).chains
        except StructureError as error:
            assert (error.reason, path.name[:4] in NUCLEIC_ACIDS) == ("no_protein", True)
    return found


@needs_shared
def test_the_formats_of_one_entry_agree(entries):
    versions = defaultdict(list)
    for chains in entries.values():
        versions[chains[0].entry].append({chain.chain_id: chain.sequence for chain in chains})
    assert len(entries) > 130
    assert sum(len(found) > 1 for found in versions.values()) > 5
    assert [entry for entry, found in versions.items() if any(v != found[0] for v in found)] == []


@needs_shared
def test_residue_counts_agree_with_biotite(entries):
    from biotite import structure
    from biotite.structure.io import pdbx

    differing, checked = {}, 0
    for path, chains in entries.items():
        if "cif" not in path.name:
            continue
        binary = ".bcif" in path.name
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb" if binary else "rt") as file:
            content = (pdbx.BinaryCIFFile if binary else pdbx.CIFFile).read(file)
        atoms = pdbx.get_structure(content, 1, altloc="all", extra_fields=["label_seq_id"])
        atoms = atoms[structure.filter_amino_acids(atoms) & (atoms.atom_name == "CA")]
        atoms = atoms[atoms.label_seq_id != "."]
        for chain in chains:
            in_chain = atoms[atoms.chain_id == chain.chain_id]
            checked += 1
            count = len(set(zip(in_chain.res_id, in_chain.ins_code, strict=True)))
            if count != len(chain):
                differing[path.name, chain.chain_id] = len(chain), count
    assert checked > 200
    assert differing == {}
