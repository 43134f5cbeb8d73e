"""One screen of several made-up families, and what its tables must say about each."""

import gemmi
import numpy as np
import polars as pl
import pytest

from hingescreen import HingescreenError, read_results
from hingescreen.geometry.superposition import superpose
from hingescreen.states.annotation import with_sifts
from hingescreen.tables.protein_ranking import protein_tables
from tests.building import atom_lines, cell_record
from tests.data import example_chain
from tests.families import solved, turned
from tests.running import hingescreen

MOST = 5
SIFTS = (
    "# made up\nPDB\tCHAIN\tSP_PRIMARY\tRES_BEG\tRES_END\n"
    + "".join(f"{e}\tA\tP00001\t1\t120\n{e}\tA\tP00002\t121\t230\n" for e in ("5aa0", "5aa1"))
    + "".join(f"{e}\tA\tP00003\t1\t20\n{e}\tA\tP00004\t21\t230\n" for e in ("6aa0", "6aa1"))
)


def write_entry(path, sequence, chains, *, first=1, resolution=2.0, ligands=(), header=()):
    """C-alpha atoms, without those that are NaN, and an atom for each ligand beside chain A."""
    lines = [*header, f"REMARK   2 RESOLUTION.    {resolution:.2f} ANGSTROMS."]
    names = gemmi.expand_one_letter_sequence(sequence, gemmi.ResidueKind.AA)
    atom = "{:6}{:5} {:4} {:3} {}{:4}    {:8.3f}{:8.3f}{:8.3f}  1.00 20.00           C"
    for chain, points in zip("AB", chains, strict=False):
        for i in np.flatnonzero(~np.isnan(points[:, 0])):
            lines.append(atom.format("ATOM", i, " CA", names[i], chain, first + i, *points[i]))
        lines.append("TER")
    for i, name in enumerate(ligands):
        lines.append(atom.format("HETATM", i, " C1", name, "A", 900 + i, *chains[0][50] + 2))
    path.write_text("\n".join(lines) + "\nEND\n")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The first character of an entry says which protein it is."""
    folder = tmp_path_factory.mktemp("families")
    (folder / "in").mkdir()
    base, rng = example_chain("1mld_A").coordinates[:230].astype(float), np.random.default_rng(0)
    sequences = ["".join(rng.choice(list("ACDEFHIKLMNPQRTVWY"), 230)) for _ in range(10)]
    bent = turned(base, 120, 40)

    def write(protein, conformations, start=0, noise=0.1, **options):
        for i, points in enumerate(solved(conformations, noise, 100 * protein + start), start):
            path = folder / "in" / f"{protein}a{'abcd'[i // 10]}{i % 10}.pdb"
            write_entry(path, sequences[protein], [points], **options)

    named = [
        "COMPND    MOL_ID: 1;",
        "COMPND   2 MOLECULE: HINGEASE;",
        "COMPND   3 CHAIN: A;",
        "DBREF  1AA0 A    1   230  UNP    P12345   HING_TEST        1    230",
    ]
    write(1, [base] * 20, noise=0.3, ligands=["GOL", "NAD"], header=named)
    write(1, [bent] * 9, 20, noise=0.3, first=101, ligands=["ATP", "NAD", "SO4"], header=named)
    write(1, [turned(base, 120, 20)], 29, noise=0.3, first=101)
    write(2, [base] * 2)
    write(2, [bent] * 2, 2, resolution=4.2)
    write(3, [base] * 2)
    write(3, [np.where((abs(np.arange(230) - 120) < 4)[:, None], np.nan, bent)] * 2, 2)
    write(4, [base] * 3)
    write(5, [base, bent] * 2)
    write(6, [base, bent] * 2)
    write(7, [base, base, bent])
    # A dimer in which the second chain's last domain lies where the first's would.
    write(8, [base] * 2)
    opened = turned(base, 120, 180)
    rotation, translation, _ = superpose(base[120:], opened[120:])
    dimer = [opened, opened @ rotation.T + translation]
    write_entry(folder / "in" / "8ab0.pdb", sequences[8], dimer)
    # A relative of the rigid protein that is bent, and too long to be the same protein.
    longer = np.r_[bent, example_chain("3hsy_A").coordinates[:300] + 60]
    write_entry(
        folder / "in" / "9aa0.pdb", sequences[4] + (sequences[9] + sequences[0])[:300], [longer]
    )

    # A slight bend that comes with a partner, in many soaks of one crystal.
    def crystal(a):
        return [cell_record(gemmi.UnitCell(a, 90, 120, 90, 90, 90), "P 21 21 21")]

    partner = example_chain("1cih")
    for i, points in enumerate(solved([base] * 4 + [turned(base, 120, 12)] * 3, 0.1)):
        path = folder / "in" / f"crystal{i}.pdb"
        write_entry(
            path, sequences[8][::-1], [points], header=crystal([70, 70, 80, 81, 60, 61, 60][i])
        )
        if i >= 4:
            beside = partner.coordinates - partner.coordinates[0] + points[5] + 3
            lines = atom_lines(beside, chain="P", names=["TRP", "HIS", "MET"] * 36)
            path.write_text(path.read_text().replace("END\n", "\n".join([*lines, "END\n"])))

    (folder / "sifts.tsv").write_text(
        SIFTS + SIFTS.split("\n", 2)[2].replace("a0", "a2").replace("a1", "a3")
    )
    settings = [f"max_conformers={MOST}", "sifts=sifts.tsv", "max_tsv_rows=0", "top_hits=1"]
    hingescreen("run", "--structures", "in", "--cores", 1, "--set", *settings, cwd=folder)
    return folder / "results"


def rows_of(run, table, protein):
    return read_results(run, table).filter(pl.col("protein").str.starts_with(str(protein)))


def row_of(run, protein):
    (row,) = rows_of(run, "proteins", protein).iter_rows(named=True)
    return row


def test_states_are_counted_with_their_angles_and_ligands(run):
    states = rows_of(run, "states", 1)
    assert states["state", "n_chains", "differs_by", "ligands"].rows() == [
        (1, 20, None, None),
        (2, 9, "domains", "ATP"),
        (3, 1, "domains", None),
    ]
    assert states["angle"].to_list() == pytest.approx([0, 40, 20], abs=1.5)
    chains = rows_of(run, "conformers", 1)
    assert chains["state"].to_list() == [1] * 20 + [2] * 9 + [3]
    assert rows_of(run, "domain_angles", 1)["chain", "angle"].equals(chains["chain", "angle"])


def test_a_state_names_its_partner_and_counts_crystal_forms_and_not_chains(run):
    states = read_results(run, "states").filter(pl.col("protein").str.contains(r"crystal\d_A"))
    assert states["n_chains", "n_crystal_forms"].rows() == [(4, 2), (3, 1)]
    assert states["partners"][0] is None and states["partners"][1].endswith("_P")
    cautions = read_results(run).filter(protein=states["protein"][0])["cautions"].item()
    assert cautions == "single_chain, single_crystal_form"


def test_a_protein_is_named_from_its_entries_or_else_from_sifts(run):
    assert (row_of(run, 1)["name"], row_of(run, 1)["uniprot"]) == ("HINGEASE", "P12345")
    assert row_of(run, 5)["uniprot"] == "P00001, P00002"


def test_a_rigid_protein_has_one_state_and_no_hinge(run):
    assert (row_of(run, 4)["verdict"], row_of(run, 4)["n_states"]) == ("rigid", 1)
    assert rows_of(run, "protein_hinges", 4).is_empty()


def test_few_conformers_are_paired_and_they_include_every_state_s_representative(run):
    pairs, funnel = rows_of(run, "pairs", 1), read_results(run, "funnel")
    compared = {*pairs["chain_a"], *pairs["chain_b"]}
    assert (len(compared), len(pairs)) == (MOST, MOST * (MOST - 1) // 2)
    assert set(rows_of(run, "states", 1)["representative"]) <= compared
    assert row_of(run, 1)["angle"] == pytest.approx(40, abs=2)
    (spread,) = funnel.filter(stage="spread").iter_rows(named=True)
    assert spread["entered"] - spread["passed"] == row_of(run, 1)["n_conformers"] - MOST > 0


def test_the_summary_and_the_tables_give_the_same_hinges_in_one_numbering(run):
    protein, (hinge,) = row_of(run, 1), rows_of(run, "protein_hinges", 1).iter_rows(named=True)
    assert int(hinge["residue"]) == pytest.approx(121, abs=2)
    assert (hinge["chain"], hinge["residue"]) == (protein["reference"], protein["hinges"])
    assert (hinge["support"], protein["support"]) == (10, "10 of 29")
    (shown,) = rows_of(run, "protein_hinges", 6).iter_rows(named=True)
    assert f"Hinges in {shown['chain']}: {shown['residue']}\n" in (run / "summary.txt").read_text()
    assert set(rows_of(run, "protein_domains", 1)["residues"]) == {
        f"1..{int(hinge['residue']) - 1}",
        f"{hinge['residue']}..230",
    }


@pytest.mark.parametrize(
    ("protein", "cautions"),
    [
        (1, None),
        (2, "low_resolution"),
        (3, "hinge_in_gap"),
        (5, "fusion_linker"),
        (6, None),
        (7, "single_chain"),
        (8, "swapped_domain"),
    ],
)
def test_cautions_say_what_a_call_rests_on(run, protein, cautions):
    assert (row_of(run, protein)["verdict"], row_of(run, protein)["cautions"]) == (
        "hinge",
        cautions,
    )


def test_of_like_motions_the_better_evidenced_ranks_higher(run):
    ranks = [name[0] for name in read_results(run)["protein"]]
    assert ranks.index("6") < ranks.index("7") < ranks.index("2") < ranks.index("5")


def test_a_screen_never_gives_a_protein_another_s_chain(run):
    assert read_results(run, "pairs").filter(chain_b="9aa0_A")["verdict"].to_list() == ["hinge"]
    assert row_of(run, 4)["pair"] is None
    assert "only in `pairs`: 1 hinge pair" in (run / "summary.txt").read_text()


def test_a_pair_of_two_proteins_that_was_asked_for_describes_one_of_them(run):
    work = run / "work"
    parts = {folder.name: folder / "0.parquet" for folder in (work / "states").iterdir()}
    pairs = {name: run / f"{name}.parquet" for name in ("pairs", "hinges", "domains")}
    tables = protein_tables(work / "catalogue.parquet", [parts], pairs, across=True)
    (protein,) = tables["proteins"].filter(chain_b="9aa0_A").iter_rows(named=True)
    assert (protein["verdict"], protein["reference"]) == ("hinge", protein["chain_a"])
    assert int(protein["hinges"]) == pytest.approx(121, abs=2)
    assert "other_protein" in protein["cautions"]
    domains = tables["protein_domains"].filter(protein=protein["protein"])
    assert domains["angle"].to_list() == pytest.approx([0, 40], abs=1)


def test_a_file_that_is_not_sifts_is_refused_by_name(tmp_path):
    (tmp_path / "other.tsv").write_text("a\tb\n1\t2\n")
    with pytest.raises(HingescreenError, match=r"other\.tsv is not SIFTS's"):
        with_sifts(pl.DataFrame(), tmp_path / "other.tsv")
