import gzip

import pytest

from hingescreen.structures.reading import read_chains
from tests.data import EXAMPLE, SHARED, needs_shared

FUSION = """\
COMPND    MOL_ID: 1;
COMPND   2 MOLECULE: BETA-2 ADRENERGIC RECEPTOR, T4-
COMPND   3 LYSOZYME;
COMPND   4 CHAIN: A;
DBREF  2RH1 A    1   230  UNP    P07550   ADRB2_HUMAN      1    230
DBREF1 2RH1 A 1002  1161  UNP                  A0A097J809_BPT4
DBREF2 2RH1 A     A0A097J809                          2         161
DBREF  2RH1 A  263   365  UNP    P07550   ADRB2_HUMAN    263    365
ATOM      1  CA  ALA A   1       1.000   0.000   0.000  1.00 20.00           C
HETATM    2  CA  MSE A   2       4.800   0.000   0.000  1.00 20.00           C
ATOM      3  CA  ALA A   3       8.600   0.000   0.000  1.00 20.00           C
TER
HETATM    4 MG    MG A 401       4.800   5.000   0.000  1.00 20.00          MG
HETATM    5  PG  ATP B 402       4.800   0.000   6.000  1.00 20.00           P
HETATM    6  S   SO4 A 403       4.800  30.000   0.000  1.00 20.00           S
HETATM    7  O   HOH A 501       4.800  -3.000   0.000  1.00 20.00           O
END
"""


@pytest.fixture
def fusion(tmp_path):
    (tmp_path / "x.pdb").write_text(FUSION)
    return read_chains(tmp_path / "x.pdb", "x").chains[0]


def test_a_fusion_has_its_name_and_each_accession_once(fusion):
    assert fusion.protein_name == "BETA-2 ADRENERGIC RECEPTOR, T4-LYSOZYME"
    assert fusion.uniprot == ("P07550", "A0A097J809")


def test_ligands_are_those_near_the_chain_but_for_water_and_its_own_residues(fusion):
    assert fusion.ligands == ("ATP", "MG")


def test_assemblies_are_read_on_request_only():
    path = EXAMPLE / "3o21.pdb.gz"
    assert read_chains(path, "x").assemblies is None
    assert read_chains(path, "x", assemblies=True).assemblies


@needs_shared
def test_a_bad_operator_does_not_cost_the_chains_or_their_annotation(tmp_path):
    text = gzip.decompress((SHARED / "entries" / "1ake.cif.gz").read_bytes())
    block = text.replace(b"_pdbx_struct_assembly_gen.", b"_other.")
    tags = b"assembly_id 1", b"oper_expression a-b", b"asym_id_list A"
    (tmp_path / "x.cif").write_bytes(
        block + b"".join(b"_pdbx_struct_assembly_gen.%s\n" % tag for tag in tags)
    )
    content = read_chains(tmp_path / "x.cif", "x", assemblies=True)
    assert content.assemblies[0].problem
    assert {(c.protein_name, c.uniprot, c.ligands) for c in content.chains} == {
        ("ADENYLATE KINASE", ("P69441",), ("AP5",))
    }
