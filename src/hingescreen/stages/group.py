"""Number the chains and their distinct sequences, index those, and cluster them into proteins."""

import numpy as np
import polars as pl

from hingescreen.compare.warm_up import one_helix
from hingescreen.proteins.conformers import gather_conformers
from hingescreen.run.job import Job
from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.kmer_index import Likeness, build_index, cluster, read_only
from hingescreen.store.parquet import write_frame
from hingescreen.store.working_copy import map_table, write_arrays

_KEPT = ["key", "name", "entry", "chain_id", "model", "title", "method", "resolution"]


def run(job: Job) -> None:
    chains, sequences = _read_shards(job)
    order = sorted(range(len(sequences)), key=lambda i: (-len(sequences[i][0]), sequences[i]))
    packed = pack_sequences([sequences[i][0] for i in order])
    sequences.clear()
    likeness = Likeness.of(job.settings)
    index = read_only(build_index(packed, likeness))
    write_arrays(job.layout.index, index._asdict())

    chains = chains.sort("key")
    own = np.argsort(order).astype(np.int64)[chains["sequence"].to_numpy()]
    _, first_chains = np.unique(own, return_index=True)
    proteins = first_chains[cluster(index, likeness)[own]]
    lengths = np.diff(index.offsets)[own]
    write_frame(
        job.layout.catalogue, chains.with_columns(sequence=own, protein=proteins, length=lengths)
    )
    # Compiled here, once, for the jobs that come next.
    gather_conformers(one_helix(), np.zeros(1, np.int64), np.arange(2), 0.0)


def _read_shards(job: Job) -> tuple[pl.DataFrame, list[tuple[str, str]]]:
    """The chains, and the distinct sequences that their column ``sequence`` counts through."""
    numbers: dict[tuple[str, str], int] = {}
    parts = []
    for shard in range(job.n_shards):
        table = map_table(job.layout.chains(shard))
        own = [
            # Chains of unknown residues are not one protein for being equally long.
            numbers.setdefault(
                (letters, key * (2 * letters.count("X") >= len(letters))), len(numbers)
            )
            for letters, key in zip(
                table["marked_sequence"].to_pylist(), table["key"].to_pylist(), strict=True
            )
        ]
        places = {"shard": np.full(len(own), shard), "row": np.arange(len(own))}
        frame = pl.DataFrame(places | {"sequence": np.array(own, np.int64)})
        parts.append(frame.hstack(pl.DataFrame(table.select(_KEPT))))
    return pl.concat(parts), list(numbers)
