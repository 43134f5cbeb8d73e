"""Files as simulation and modelling tools write them."""

import gemmi
import numpy as np
import pytest

from hingescreen import load_chain
from hingescreen.inputs.direct_reading import read_inputs
from hingescreen.settings import merge
from hingescreen.structures.repairs.fused_chains import SEPARATED
from hingescreen.structures.trajectories.readers import open_trajectory
from tests.building import (
    TRICLINIC,
    atom_lines,
    cell_record,
    kinase,
    pdb_text,
    residue_names,
    same_shape,
    wrapped,
    write_trajectory,
)
from tests.data import SHARED, needs_shared
from tests.families import solved, turned

POINTS = kinase()
BESIDE = np.add(POINTS, [45, 0, 0])


def frames_of(folder, frames, cell=None, suffix="xtc", topology=None):
    (folder / "top.pdb").write_text(topology or pdb_text(POINTS))
    path = write_trajectory(folder / f"md.{suffix}", frames, cell)
    before = set(folder.iterdir())
    found = read_inputs([path], merge({"topology": str(folder / "top.pdb")}))
    assert set(folder.iterdir()) == before
    return found


def cube(edge):
    return gemmi.UnitCell(edge, edge, edge, 90, 90, 90)


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "trr", "nc"])
def test_coordinates_and_cells_are_those_of_mdanalysis(tmp_path, suffix):
    import MDAnalysis

    path = write_trajectory(tmp_path / f"md.{suffix}", solved([POINTS] * 3), TRICLINIC)
    with open_trajectory(path, len(POINTS)) as trajectory:
        _, points, cells = trajectory.read(range(3), np.arange(len(POINTS)))
    for step in MDAnalysis.Universe.empty(len(POINTS)).load_new(str(path)).trajectory:
        np.testing.assert_array_equal(points[step.frame], step.positions)
        np.testing.assert_allclose(cells[step.frame], step.triclinic_dimensions, atol=1e-4)


def test_each_model_is_made_whole_in_its_own_cell(read_text):
    lines = []
    for number, cell in enumerate(map(cube, (70, 71.5, 68.5)), 1):
        atoms = atom_lines(wrapped(POINTS, cell))
        lines += [cell_record(cell), f"MODEL {number:8}", *atoms, "ENDMDL"]
    content = read_text("\n".join(lines), all_models=True)
    assert [same_shape(chain.coordinates, POINTS) for chain in content.chains] == [True] * 3
    assert not content.skipped


def test_frames_without_positions_are_counted_and_passed_over(tmp_path):
    chains, (skip,) = frames_of(tmp_path, [POINTS, None, POINTS, None, POINTS], suffix="trr")
    assert [chain.model for chain in chains] == [1, 3, 5]
    assert skip.reason == "no_positions" and "2 of the 5" in skip.detail


@pytest.mark.parametrize("water_first", [False, True])
def test_frames_of_the_protein_alone_fit_a_solvated_topology(tmp_path, water_first):
    water = [f"HETATM    1  O   HOH W{i:4}       0.000   0.000{i:8.3f}" for i in range(1, 40)]
    lines = water + atom_lines(POINTS) if water_first else atom_lines(POINTS) + water
    (chain,), _ = frames_of(tmp_path, [turned(POINTS, 110, 40)], topology="\n".join(lines))
    assert same_shape(chain.coordinates, turned(POINTS, 110, 40), 0.02)
    assert "only 214 of the 253 atoms" in chain.notes[0]


def test_a_frame_that_was_fitted_while_split_is_set_aside_with_the_way_out(tmp_path):
    (split,) = solved([wrapped(POINTS, cube(70))], 0)
    chains, (skip,) = frames_of(tmp_path, [POINTS, split, POINTS], cube(70))
    assert [chain.model for chain in chains] == [1, 3]
    assert (skip.source, skip.reason) == ("md_A@2", "broken_frame") and "-pbc mol" in skip.detail


def test_a_subunit_in_the_next_periodic_image_is_brought_back_for_assemblies(read_text):
    beside = np.add(POINTS, [30, 0, 0])
    lines = [cell_record(cube(150)), *atom_lines(POINTS), "TER"]
    lines += atom_lines(np.add(beside, [0, 150, 0]), chain="B")
    a, b = read_text("\n".join(lines), assemblies=True).chains
    assert same_shape(np.r_[a.coordinates, b.coordinates], np.r_[POINTS, beside])


def test_a_dimer_under_one_chain_id_is_two_chains(read_text):
    chains = read_text(pdb_text(np.r_[POINTS, BESIDE])).chains
    assert [(len(chain), SEPARATED in chain.notes) for chain in chains] == [(214, True)] * 2


def test_segment_ids_separate_different_proteins(read_text):
    lines = atom_lines(np.r_[POINTS[:120], BESIDE[120:]], chain=" ")
    lines = [f"{line[:72]}PRO{'AB'[i >= 120]}" for i, line in enumerate(lines)]
    assert [len(chain) for chain in read_text("\n".join(lines)).chains] == [120, 94]


def test_a_tandem_repeat_and_a_chain_with_a_gap_stay_one_chain(read_text):
    second = POINTS - POINTS[0] + POINTS[-1] + [3.8, 0, 0]
    assert [len(chain) for chain in read_text(pdb_text(np.r_[POINTS, second])).chains] == [428]
    kept = np.r_[:100, 130:214]
    text = pdb_text(POINTS[kept], names=np.array(residue_names(214))[kept].tolist())
    assert [len(chain) for chain in read_text(text).chains] == [184]


def test_backbone_beads_count_as_c_alpha_atoms_with_a_note(read_text):
    (chain,) = read_text(pdb_text(POINTS).replace(" CA ", " BB ")).chains
    assert same_shape(chain.coordinates, POINTS) and "coarse-grained" in chain.notes[0]


def test_lines_that_a_wide_id_has_shifted_are_read(read_text):
    ligand = "HETATM  999  C1  A1LXQ L   1      10.000  10.000  10.000  1.00 20.00           C"
    lines = [f"{line[:21]}prot{line[22:]}" for line in atom_lines(POINTS)]
    (chain,) = read_text("\n".join([*lines, ligand])).chains
    assert chain.chain_id == "prot" and same_shape(chain.coordinates, POINTS)


@pytest.mark.parametrize(
    "line",
    [
        "HETATM  999  O   HOH W   1    ********  10.000  10.000  1.00 20.00           O",
        "CONECT***** 1 x",
        "ANISOU    1  CA  MET A   1     bad",
        "HELIX    1   1 ALA A  xx  GLY A   yy  1",
    ],
)
def test_a_line_that_the_screen_does_not_need_never_costs_the_file(read_text, line):
    assert len(read_text("\n".join([*atom_lines(POINTS), line, "END"])).chains[0]) == 214


def test_alternative_locations_are_chosen_for_a_whole_stretch(read_text):
    bent, rng = turned(POINTS, 110, 25), np.random.default_rng(0)
    lines = atom_lines(POINTS)[:110]
    for first, second in zip(atom_lines(POINTS)[110:], atom_lines(bent)[110:], strict=True):
        share = rng.uniform(0.45, 0.55)
        lines += [
            f"{line[:16]}{location}{line[17:54]}{occupancy:6.2f}{line[60:]}"
            for line, location, occupancy in ((first, "A", share), (second, "B", 1 - share))
        ]
    (chain,) = read_text("\n".join(lines)).chains
    assert same_shape(chain.coordinates, POINTS) or same_shape(chain.coordinates, bent)


def test_a_noisy_trace_in_nanometres_is_converted(read_text):
    (noisy,) = solved([POINTS], 0.2)
    (chain,) = read_text(pdb_text(noisy / 10)).chains
    assert same_shape(chain.coordinates, noisy, 0.02)


def test_the_worse_models_of_a_folder_are_judged_as_the_better_ones_are(tmp_path):
    rng = np.random.default_rng(0)
    best = rng.uniform(88, 97, 214) - 55 * (np.arange(214) >= 184)
    worst = 30 + 0.1 * best + rng.normal(0, 1, 214)
    for rank, plddt in enumerate((best, worst), 1):
        (tmp_path / f"job_rank_{rank}.pdb").write_text(pdb_text(POINTS, b=plddt))
    assert not load_chain(tmp_path / "job_rank_2.pdb").predicted
    chains, _ = read_inputs([tmp_path], merge({}))
    assert [len(chain.confident(70)) for chain in chains] == [184, 0]


@needs_shared
@pytest.mark.parametrize(
    ("frames", "topologies"),
    [
        ("adk_dims.dcd", ("adk.psf", "adk_closed.pdb.gz")),
        ("adk_oplsaa.xtc", ("adk_oplsaa.tpr", "adk_oplsaa.gro.gz")),
    ],
)
def test_a_force_fields_topology_gives_the_chains_that_a_structure_gives(frames, topologies):
    first, second = (
        load_chain(f"{SHARED}/ensembles/{frames}@3", topology=SHARED / "ensembles" / name)
        for name in topologies
    )
    assert (first.name, first.sequence) == (second.name, second.sequence)
    np.testing.assert_array_equal(first.numbers, second.numbers)
    np.testing.assert_array_equal(first.coordinates, second.coordinates)


def prmtop_text(names, bonds):
    """An Amber topology with one C-alpha atom a residue."""
    n = len(names)

    def section(flag, form, count, texts):
        lines = ["".join(texts[start : start + count]) for start in range(0, len(texts), count)]
        return "\n".join([f"%FLAG {flag}", f"%FORMAT({count}{form})", *(lines or [""]), ""])

    def integers(flag, values):
        return section(flag, "I8", 10, [f"{value:8}" for value in values])

    def words(flag, values):
        return section(flag, "a4", 20, [f"{value:4}" for value in values])

    return "".join(
        [
            "%VERSION  VERSION_STAMP = V0001.000\n",
            words("TITLE", ["test"]),
            integers("POINTERS", [n, 1, 0, len(bonds), *[0] * 7, n, len(bonds), *[0] * 18]),
            words("ATOM_NAME", ["CA"] * n),
            integers("ATOMIC_NUMBER", [6] * n),
            section("MASS", "E16.8", 5, [f"{12.01:16.8E}"] * n),
            words("RESIDUE_LABEL", names),
            integers("RESIDUE_POINTER", range(1, n + 1)),
            integers("BONDS_INC_HYDROGEN", []),
            integers("BONDS_WITHOUT_HYDROGEN", [v for a, b in bonds for v in (3 * a, 3 * b, 1)]),
            *(
                integers(f"{term}_{kind}_HYDROGEN", [])
                for term in ("ANGLES", "DIHEDRALS")
                for kind in ("INC", "WITHOUT")
            ),
            words("AMBER_ATOM_TYPE", ["CX"] * n),
        ]
    )


def test_a_prmtop_names_the_residues_and_its_bonds_separate_the_molecules(tmp_path):
    (single,) = frames_of(tmp_path, [POINTS]).chains
    names = gemmi.expand_one_letter_sequence(single.sequence, gemmi.ResidueKind.AA)
    names, n = [{"HIS": "HIE", "CYS": "CYX"}.get(name, name) for name in names], len(single)
    bonds = [(i, i + 1) for i in range(2 * n - 1) if i != n - 1]
    (topology := tmp_path / "dimer.prmtop").write_text(prmtop_text(2 * names, bonds))
    path = write_trajectory(tmp_path / "dimer.nc", [np.vstack([POINTS, BESIDE])], None)
    chains = read_inputs([path], merge({"topology": str(topology)})).chains
    assert [chain.sequence for chain in chains] == [single.sequence] * 2
    np.testing.assert_allclose([chain.coordinates for chain in chains], [POINTS, BESIDE], atol=0.01)
