"""A chain store as large as the archive, with its sizes of families and with known states.

Each protein is a real one of the snapshot with half of its residues drawn afresh, and its chains
are that protein's real copies, bent, cut and mutated. The files that the store names are empty, so
a run takes every chain from the store, and fails if it has to read one.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen import Chain
from hingescreen.geometry.arrays import Integers
from hingescreen.inputs.manifests import count_shards
from hingescreen.inputs.request import read_request
from hingescreen.run.output_folder import Layout
from hingescreen.settings import merge
from hingescreen.sharding import shard_of
from hingescreen.stages.extract import Reading
from hingescreen.store.chain_files import StoredFile, write_store
from hingescreen.structures.reading import ReadOptions
from validation.planted_families import Template, as_chains, plant
from validation.snapshot import DATA

CHAIN_IDS = "ABCD"
"""An entry of the archive has about four chains."""

_RESIDUES = np.array(list("AAAACDDDEEEFFGGGGHIIIKKKLLLLLMNNPPQQRRRSSSTTTVVVWYY"))
_REDRAWN, _MUTANTS = 0.5, 0.25
_BENDING = 0.4
"""The share of proteins with several states. In the snapshot, a third of those with two chains."""


def family_sizes() -> Integers:
    """The number of chains of each protein of the archive, in ascending order."""
    table = pl.read_csv(DATA / "labels" / "family_sizes.tsv", separator="\t").sort("chains")
    return np.repeat(table["chains"].to_numpy(), table["families"].to_numpy())


class PlantedArchive:
    def __init__(self, templates: Sequence[Template], sizes: Integers) -> None:
        self.entries: defaultdict[str, list[Chain]] = defaultdict(list)
        rng, states = np.random.default_rng(0), []
        for number, size in enumerate(sizes.tolist()):
            template = templates[rng.integers(len(templates))]
            n_states = int(rng.integers(2, 5)) if rng.random() < _BENDING else 1
            family = plant(template, size, rng, n_states)
            letters = np.array(list(template.chain.sequence))
            redrawn = rng.random(len(letters)) < _REDRAWN
            letters[redrawn] = rng.choice(_RESIDUES, redrawn.sum())
            entries = [f"p{number}e{i // len(CHAIN_IDS)}" for i in range(size)]
            chains = as_chains(family, entries, "".join(letters))
            for chain, state in zip(chains, family.states.tolist(), strict=True):
                own = self.entries[chain.entry]
                own.append(_variant(chain, CHAIN_IDS[len(own)], rng))
                states.append((own[-1].name, number, state))
        self.truth = pl.DataFrame(states, ["chain", "planted", "planted_state"], orient="row")

    def revise(self, share: float) -> list[str]:
        """Move the atoms of some entries a little, and withdraw as many. Returns all of them."""
        rng = np.random.default_rng(1)
        changed = rng.choice(sorted(self.entries), round(share * len(self.entries)), False).tolist()
        for entry in changed[::2]:
            for place, chain in enumerate(self.entries[entry]):
                noise = 0.1 * rng.standard_normal(chain.coordinates.shape, np.float32)
                self.entries[entry][place] = replace(chain, coordinates=chain.coordinates + noise)
        for entry in changed[1::2]:
            del self.entries[entry]
        return changed

    def write_files(self, mirror: Path, entries: Sequence[str]) -> None:
        """Renew the files of some entries, or remove them if they have been withdrawn."""
        for entry in entries:
            path = mirror / f"{shard_of(entry, 1000):03}" / f"{entry}.cif.gz"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch() if entry in self.entries else path.unlink()

    def write_store(self, mirror: Path, layout: Layout) -> None:
        """Write the store that a run would have made of ``mirror``, in as many shards."""
        settings = merge({"structures": str(mirror), "outdir": str(layout.outdir)})
        request, options = read_request(settings), ReadOptions.of(settings)
        n_shards = count_shards(request, None, len(list(layout.store.glob("chains-*.parquet"))))
        files: list[list[StoredFile]] = [[] for _ in range(n_shards)]
        for source in request.sources:
            file = StoredFile(source.entry, Reading(source, options).cache_key, "planted", [])
            files[shard_of(source.entry, n_shards)].append(file)
        for shard, own in enumerate(files):
            chains = [chain for file in own for chain in self.entries[file.entry]]
            write_store(layout.stored(shard), own, chains)


def _variant(chain: Chain, chain_id: str, rng: np.random.Generator) -> Chain:
    """The chain under another id, and perhaps as a point mutant."""
    sequence = chain.sequence
    if rng.random() < _MUTANTS:
        at = rng.integers(len(sequence))
        sequence = f"{sequence[:at]}{rng.choice(_RESIDUES)}{sequence[at + 1 :]}"
    return replace(chain, name=f"{chain.entry}_{chain_id}", chain_id=chain_id, sequence=sequence)
