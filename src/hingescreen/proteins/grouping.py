"""Number the chains and their distinct sequences, index those, and cluster them into proteins."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.sequence.batch import pack_sequences
from hingescreen.sequence.kmer_index import Likeness, build_index, cluster, read_only
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.store.working_copy import write_arrays


def group_chains(
    descriptions: Sequence[Path], catalogue: Path, index_file: Path, settings: Settings
) -> None:
    chains, sequences = _read_shards(descriptions)
    order = sorted(range(len(sequences)), key=lambda i: (-len(sequences[i][0]), sequences[i]))
    packed = pack_sequences([sequences[i][0] for i in order])
    sequences.clear()
    likeness = Likeness.of(settings)
    index = read_only(build_index(packed, likeness))
    write_arrays(index_file, index._asdict())

    chains = chains.sort("key")
    own = np.argsort(order).astype(np.int64)[chains["sequence"].to_numpy()]
    _, first_chains = np.unique(own, return_index=True)
    proteins = first_chains[cluster(index, likeness)[own]]
    lengths = np.diff(index.offsets)[own]
    write_frame(catalogue, chains.with_columns(sequence=own, protein=proteins, length=lengths))


def _read_shards(descriptions: Sequence[Path]) -> tuple[pl.DataFrame, list[tuple[str, str]]]:
    """The chains, and the distinct sequences that their column ``sequence`` counts through."""
    numbers: dict[tuple[str, str], int] = {}
    parts = []
    for shard, path in enumerate(descriptions):
        table = read_frame(path)
        own = [
            # Chains of unknown residues are not one protein for being equally long.
            numbers.setdefault(
                (letters, key * (2 * letters.count("X") >= len(letters))), len(numbers)
            )
            for letters, key in zip(table["marked_sequence"], table["key"], strict=True)
        ]
        places = {"shard": np.full(len(own), shard), "row": np.arange(len(own))}
        frame = pl.DataFrame(places | {"sequence": np.array(own, np.int64)})
        parts.append(frame.hstack(table.drop("marked_sequence")))
    return pl.concat(parts), list(numbers)
