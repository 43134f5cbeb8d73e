import json
import os
import shutil
import zipfile

import gemmi
import numpy as np
import pytest

from hingescreen import cli, load_chain, read_results
from tests.data import EXAMPLE
from tests.running import command

PYMOL = shutil.which("pymol")
needs_pymol = pytest.mark.skipif(not PYMOL, reason="PyMOL is not installed")


@pytest.fixture
def first_hit(example_run):
    return next((example_run / "viewers").glob("01-*"))


def pymol_prints(folder, expression):
    environment = os.environ | {"PATH": os.defpath}  # Debian's PyMOL needs Debian's Python.
    words = ["-cq", folder / "view.pml", "-d", f"print('FOUND', {expression})"]
    done = command(PYMOL, *words, env=environment)
    assert "Error" not in done.stdout + done.stderr
    return done.stdout.rpartition("FOUND ")[2].strip()


def test_viewer_files_are_superposed_on_the_fixed_domain(example_run, first_hit):
    domain = read_results(example_run, "domains").filter(chain_a="adk_closed_A", domain=1)
    a, b = (
        load_chain(first_hit / name, domain["residues_a"].item())
        for name in ("first.cif", "second.cif")
    )
    distances = np.linalg.norm(a.coordinates - b.coordinates, axis=1)
    assert np.sqrt(np.mean(distances**2)) == pytest.approx(domain["rmsd"].item(), abs=0.005)


def test_the_molstar_file_holds_whole_atoms_that_it_can_draw_as_a_cartoon(first_hit):
    with zipfile.ZipFile(first_hit / "view.mvsx") as archive:
        assert '"cartoon"' in json.dumps(json.loads(archive.read("index.mvsj")))
        block = gemmi.cif.read_string(archive.read("first.cif")).sole_block()
    assert {"N", "CA", "CB"} < set(block.find_values("_atom_site.label_atom_id"))
    assert "." not in list(block.find_values("_chem_comp.type"))


@needs_pymol
def test_pymol_runs_the_script_and_draws_the_axes(first_hit):
    assert pymol_prints(first_hit, "cmd.get_names()") == "['conf_a', 'conf_b', 'axis_2', 'axis_3']"


@needs_pymol
def test_selections_hold_just_their_residues_whatever_the_numbering(tmp_path, capsys):
    files = []
    for name in ("adk_closed", "adk_open"):
        structure = gemmi.read_structure(str(EXAMPLE / f"{name}.pdb.gz"))
        for place, residue in enumerate(structure[0][0]):
            inserted, coded = 110 <= place < 140, 140 <= place < 146
            number = 1000 + place if inserted else 119 if coded else place - 20
            residue.seqid = gemmi.SeqId(number, "ABCDEF"[place - 140] if coded else " ")
        files.append(str(tmp_path / f"{name}.pdb"))
        structure.write_pdb(files[-1])
    assert cli.main(["compare", *files, "--json", "--out", str(tmp_path / "out")]) == 0
    sizes = [domain["n_residues"] for domain in json.loads(capsys.readouterr().out)["domains"]]
    counts = "[cmd.count_atoms(f'conf_a and name CA and domain_{i}') for i in (1, 2, 3)]"
    assert pymol_prints(tmp_path / "out", counts) == str(sizes)
