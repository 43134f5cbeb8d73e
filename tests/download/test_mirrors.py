import pytest

from hingescreen.download import ids
from hingescreen.inputs.inventory import find_sources

LAYOUTS = {
    "divided": """
        pub/pdb/data/structures/divided/mmCIF/ab/1abc.cif.gz
        pub/pdb/data/structures/divided/structure_factors/ab/r1abcsf.ent.gz
        pub/pdb/data/structures/all/mmCIF/1abc.cif.gz
        pub/pdb/data/structures/obsolete/mmCIF/ol/1old.cif.gz
        pub/pdb/data/assemblies/mmCIF/divided/ab/1abc-assembly1.cif.gz
        pub/pdb/data/biounit/PDB/divided/ab/1abc.pdb1.gz
        pub/pdb/data/monomers/components.cif.gz
        pub/pdb/validation_reports/ab/1abc/1abc_validation.cif.gz
        pub/pdb/holdings/all_removed_entries.json.gz
        pub/pdb/README
        pub/emdb/structures/EMD-1001/metadata/emd-1001.cif.gz""",
    "extended": """
        pub/wwpdb/pdb/data/entries/ab/pdb_00001abc/structures/pdb_00001abc.cif.gz
        pub/wwpdb/pdb/data/entries/ab/pdb_00001abc/structures/pdb_00001abc.xml.gz
        pub/wwpdb/pdb/data/entries/ab/pdb_00001abc/structures/pdb_00001abc-sf.cif.gz
        pub/wwpdb/pdb/data/entries/ab/pdb_00001abc/assemblies/pdb_00001abc-assembly1.cif.gz
        pub/wwpdb/pdb/refdata/chem_comp/A/ALA/ALA.cif""",
    "nextgen": """
        pdb_nextgen/data/entries/divided/ab/pdb_00001abc/pdb_00001abc_xyz-enrich.cif.gz
        pdb_nextgen/data/entries/divided/ab/pdb_00001abc/pdb_00001abc_xyz-no-atom-enrich.xml.gz
        pdb_nextgen/holdings/all_removed_entries.json.gz""",
    "versioned": """
        pdb_versioned/data/entries/ab/pdb_00001abc/pdb_00001abc_xyz_v10-0.cif.gz
        pdb_versioned/data/entries/ab/pdb_00001abc/pdb_00001abc_xyz_v2-11.cif.gz
        pdb_versioned/data/removed/ol/pdb_00001old/pdb_00001old_xyz_v1-0.cif.gz""",
}
"""The first file of each is the one to read."""


def lay_out(root, names):
    paths = [root / name for name in names.split()]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return paths


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_mirror_gives_only_its_entries_from_any_level(tmp_path, layout):
    wanted = lay_out(tmp_path, LAYOUTS[layout])[0]
    for folder in (folder for folder in wanted.parents if folder.is_relative_to(tmp_path)):
        found = find_sources([folder])
        assert {entry: file.path for entry, file in found.sources.items()} == {"1abc": wanted}
        assert found.skipped == []


def test_a_renamed_mirror_is_known_and_own_files_beside_it_stay(tmp_path):
    lay_out(tmp_path, LAYOUTS["divided"].replace("pub/pdb/data", "copy") + " copy/mine/open.cif")
    assert list(find_sources([tmp_path / "copy"]).sources) == ["1abc", "open"]


def test_folders_that_only_share_a_mirrors_names_are_read(tmp_path):
    lay_out(tmp_path, "data/structures/a.cif data/assemblies/b.cif data/models/c.cif")
    assert list(find_sources([tmp_path]).sources) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("stem", "entry"),
    [
        ("pdb1LFG", "1lfg"),
        ("1LFG_A", "1lfg_A"),
        ("pdb_00001abc_xyz-enrich", "1abc"),
        ("PDB_1000AXYZ_xyz_v1-2", "pdb_1000axyz"),
        ("pdb_00001abc-assembly1", None),
        ("open", None),
    ],
)
def test_archive_file_names_are_known_as_their_entries(stem, entry):
    assert ids.entry_of_stem(stem) == entry
