"""From a request to the store, as the rules inventory and extract go."""

import json
import zipfile

import gemmi
import numpy as np
import pytest

import hingescreen
from hingescreen.errors import HingescreenError
from hingescreen.inputs import manifests, trajectory_parts
from hingescreen.inputs.chain_loading import find_chain, read_chain_atoms
from hingescreen.inputs.request import read_request
from hingescreen.inputs.selection import note_lines
from hingescreen.settings import merge
from hingescreen.stages import extract as extraction
from hingescreen.store.chain_files import load_store, read_store
from tests.building import (
    TRICLINIC,
    atom_lines,
    kinase,
    mmcif_text,
    pdb_text,
    same_shape,
    wrapped,
    write_trajectory,
)

N_FRAMES = 12
WATER = [f"HETATM    1  O   HOH A {300 + i}       0.000   0.000{i:8.3f}" for i in range(5)]


def extract(folder, **chosen):
    """The chains in the store by name, and the shards' records."""
    settings = merge({"outdir": str(folder / "out"), **chosen})
    request, out = read_request(settings), folder / "out"
    n_shards = manifests.count_shards(request, None, None)
    manifests.write_manifests(out / "work", request, n_shards)
    (out / "downloads.json").write_text(json.dumps({"sources": [], "entries_of": {}}))
    records = []
    for shard in range(n_shards):
        own = (out / "work" / f"chains-{shard}.{suffix}" for suffix in ("arrow", "parquet", "json"))
        files = extraction.Extracted(out / "store" / f"chains-{shard}.parquet", *own)
        extraction.extract(out / "work", out / "downloads.json", shard, files, settings)
        records.append(json.loads(files.record.read_text()))
    return {chain.name: chain for chain in load_store(out)}, records


def rows(records, key):
    return [row for record in records for row in record[key]]


def trace(frame):
    """Each frame is stretched a little more than the last, so that none passes for another."""
    return kinase() * (1 + 0.002 * frame)


def atoms(frame):
    """Water comes first, and then N, CA and C of each residue."""
    protein = trace(frame)[:, None] + np.array([-0.8, 0, 0.8])[:, None]
    return np.vstack([np.zeros((len(WATER), 3)), protein.reshape(-1, 3)])


@pytest.fixture
def topology(tmp_path):
    path = tmp_path / "start.pdb"
    path.write_text("\n".join([*WATER, *atom_lines(kinase(), backbone=True)]))
    return str(path)


def simulate(path, cell=None):
    frames = [atoms(frame) for frame in range(1, N_FRAMES + 1)]
    return str(write_trajectory(path, [wrapped(f, cell) for f in frames] if cell else frames, cell))


@pytest.mark.parametrize("cell", [None, TRICLINIC], ids=["no cell", "wrapped"])
@pytest.mark.parametrize("suffix", ["dcd", "xtc", "trr", "nc"])
def test_frames_become_whole_chains(tmp_path, topology, suffix, cell, capfd):
    path = simulate(tmp_path / f"md.{suffix}", cell)
    capfd.readouterr()
    chains, records = extract(tmp_path, trajectory=[path], topology=topology, stride=5)
    assert list(chains) == ["md_A@1", "md_A@6", "md_A@11"]
    assert all(same_shape(c.coordinates, trace(c.model), 0.02) for c in chains.values())
    whole = ["md_A@1 and 2 more: The chain was split across its periodic cell, and was made whole."]
    assert note_lines(records) == (whole if cell else [])
    assert capfd.readouterr().out == ""


def test_a_long_trajectory_is_split_over_shards_and_stays_one_input(
    tmp_path, topology, monkeypatch
):
    for module in (trajectory_parts, manifests):
        monkeypatch.setattr(module, "MAX_RESIDUES_PER_PART", 214 * 5)
    settings = {"trajectory": [simulate(tmp_path / "md.xtc")], "topology": topology}
    chains, records = extract(tmp_path, query=["md_A@6", "md_A@40"], **settings)
    assert [record["n_chains"] for record in records] == [5, 5, 2]
    assert all(same_shape(chains[f"md_A@{n}"].coordinates, trace(n), 0.02) for n in range(1, 13))
    ((entry, _, checksum),) = rows(records, "inputs")
    assert (entry, len(checksum), sum(record["n_read"] for record in records)) == ("md", 64, 1)
    assert [name for record in records for _, name in record["found"].values()] == ["md_A@6"]
    assert rows(records, "skipped") == [
        ["md_A@40", "no_such_chain", "md has no model 40. Its last model is 12."]
    ]


@pytest.mark.parametrize("as_file", [str, mmcif_text])
def test_one_frame_can_be_had_with_all_its_atoms(tmp_path, as_file):
    (tmp_path / "start").write_text(as_file(pdb_text(kinase(), backbone=True)))
    frames = [wrapped(atoms(frame)[len(WATER) :], TRICLINIC) for frame in (1, 2, 3)]
    path = write_trajectory(tmp_path / "md.dcd", frames, TRICLINIC)
    settings = merge({"topology": str(tmp_path / "start"), "flexibility_atoms": "backbone"})
    chain = find_chain(f"{path}@2", settings).chain
    found = gemmi.FlatStructure(read_chain_atoms(path, chain, settings)).pos
    assert chain.name == "md_A@2"
    assert same_shape(found, atoms(2)[len(WATER) :])
    np.testing.assert_allclose(found[1::3], chain.coordinates, atol=1e-3)
    np.testing.assert_allclose(found[::3], chain.backbone[:, 0], atol=1e-3)
    with pytest.raises(HingescreenError, match="has frames 1 to 3"):
        hingescreen.load_chain(f"{path}@4", topology=tmp_path / "start")


@pytest.mark.parametrize("lost", [7, 1000])
@pytest.mark.parametrize("suffix", ["dcd", "xtc", "trr", "nc"])
def test_a_trajectory_cut_short_gives_its_whole_frames_and_says_so(
    tmp_path, topology, suffix, lost
):
    path = tmp_path / f"md.{suffix}"
    simulate(path)
    path.write_bytes(path.read_bytes()[:-lost])
    if suffix == "nc":  # Its reader takes a file whole or not at all.
        with pytest.raises(HingescreenError, match="cut short"):
            extract(tmp_path, trajectory=[str(path)], topology=topology)
        return
    chains, records = extract(tmp_path, trajectory=[str(path)], topology=topology)
    assert len(chains) == N_FRAMES - 1
    assert [reason for _, reason, _ in rows(records, "skipped")] == ["cut_short"]
    assert note_lines(records)[0].startswith(f"md.{suffix} is cut short after frame 11.")


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "trr", "nc"])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_trajectory_without_a_whole_frame_is_refused(tmp_path, topology, suffix):
    path = tmp_path / f"md.{suffix}"
    simulate(path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(HingescreenError, match="cut short or damaged"):
        extract(tmp_path, trajectory=[str(path)], topology=topology)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (lambda own: own[5:], "The frames have 647 atoms, and the topology start.pdb has 642"),
        (lambda own: own[:5] + own[6::3] + own[5::3] + own[7::3], "in another order"),
        (lambda own: ["PSF EXT", "", "  1 !NTITLE"], "cannot be read as PSF: it ends too soon"),
    ],
)
def test_a_topology_that_does_not_fit_is_refused(tmp_path, topology, lines, message):
    path = tmp_path / "start.pdb"
    path.write_text("\n".join(lines(path.read_text().splitlines())))
    with pytest.raises(HingescreenError, match=message):
        extract(tmp_path, trajectory=[simulate(tmp_path / "md.dcd")], topology=topology)


def test_frames_without_a_topology_name_the_setting(tmp_path):
    with pytest.raises(HingescreenError, match="Set `topology`"):
        extract(tmp_path, trajectory=[simulate(tmp_path / "md.dcd")])


def test_trajectories_get_names_apart_from_each_other_and_from_structures(tmp_path, topology):
    (tmp_path / "one").mkdir(), (tmp_path / "two").mkdir()
    paths = [simulate(tmp_path / name) for name in ("one/md.xtc", "two/md.xtc", "start.dcd")]
    chains, _ = extract(
        tmp_path, trajectory=paths, topology=topology, structures=[topology], stride=99
    )
    assert sorted(chains) == ["one-md_A@1", "start-dcd_A@1", "start_A", "two-md_A@1"]


def test_the_models_of_a_structure_file_can_be_the_frames(tmp_path):
    (tmp_path / "md.pdb").write_text("".join(pdb_text(trace(frame)) for frame in range(1, 6)))
    chains, records = extract(tmp_path, trajectory=[str(tmp_path / "md.pdb")], stride=2)
    assert (list(chains), rows(records, "skipped")) == (["md_A@1", "md_A@3", "md_A@5"], [])


def test_only_what_has_changed_or_is_newly_wanted_is_read_again(tmp_path, monkeypatch):
    (folder := tmp_path / "in").mkdir()
    (folder / "a.pdb").write_text(pdb_text(kinase()))
    with zipfile.ZipFile(folder / "job.zip", "w") as bundle:
        bundle.writestr("b.pdb", pdb_text(kinase()))
    read, chains_in = [], extraction.chains_in
    monkeypatch.setattr(extraction, "chains_in", lambda *a: read.append(a[1]) or chains_in(*a))

    def entries_read(**settings):
        read.clear()
        assert list(extract(tmp_path, structures=[str(folder)], **settings)[0]) == ["a_A", "b_A"]
        return sorted(read)

    assert (entries_read(), entries_read(min_length=50)) == (["a", "b"], [])
    (folder / "a.pdb").write_text(pdb_text(kinase()[:100]))
    assert entries_read() == ["a"]
    assert (entries_read(assemblies=True), entries_read()) == (["a", "b"], [])
    assert all(file.assemblies for file in read_store(tmp_path / "out/store/chains-0.parquet")[0])
    assert entries_read(predicted=False) == ["a", "b"]
