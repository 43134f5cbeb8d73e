"""The rule ``group``: number the chains and their sequences, and find proteins and families."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.batch import Sequences, ascii_codes, select_sequences
from hingescreen.sequence.families import find_families
from hingescreen.sequence.kmer_index import Index, Thresholds, build_index
from hingescreen.sequence.low_complexity import NumberedTrace, complexity_of
from hingescreen.sequence.proteins import find_proteins, group_by_shape
from hingescreen.settings import Settings
from hingescreen.states.reference_columns import LONGEST_PIECE
from hingescreen.store.catalogue import StoredChains
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.store.working_copy import write_arrays
from hingescreen.tables.ordering import natural


class Shards(NamedTuple):
    """The two files of each extraction job."""

    descriptions: Sequence[Path]
    arrays: Sequence[Path]


class Groups(NamedTuple):
    """A value a chain. A protein or family is the number of the chain that names it."""

    sequence: Integers
    """The distinct sequences are numbered from the longest."""
    protein: Integers
    family: Integers
    low_complexity: Flags
    """Whether its amino acids say nothing, so that it was grouped by its shape."""


def group_chains(
    shards: Shards, catalogue: Path, index_file: Path, settings: Settings, threads: int = 1
) -> None:
    """Write the catalogue, which has a row a chain in order of key, and the index of k-mers."""
    parts = (
        read_frame(path).with_columns(shard=pl.lit(shard, pl.Int64), row=pl.int_range(pl.len()))
        for shard, path in enumerate(shards.descriptions)
    )
    chains = pl.concat(parts).sort(natural("key"))
    sequences = chains.drop_in_place("marked_sequence")
    chains = chains.with_columns(length=sequences.str.len_bytes().cast(pl.Int64))
    stored = StoredChains(chains, shards.arrays)

    def trace_of(chain: int) -> NumberedTrace:
        return NumberedTrace.of(
            stored.gather(np.array([chain]), coded=False), 0, low_complexity=True
        )

    thresholds = Thresholds.of(settings)
    groups, index = find_groups(sequences, trace_of, thresholds, threads)
    if chains["name"].is_duplicated().any():
        # A chain that is listed with several ranges is of one protein: that of its longest piece.
        numbered = chains.with_columns(number=pl.int_range(pl.len()))
        longest = numbered.select(LONGEST_PIECE).to_series().to_numpy()
        whole, _ = find_groups(
            sequences.gather(longest), lambda chain: trace_of(longest[chain]), thresholds, threads
        )
        groups = groups._replace(protein=longest[whole.protein], family=longest[whole.family])
    write_arrays(index_file, index._asdict())
    write_frame(catalogue, chains.with_columns(**groups._asdict()))


def find_groups(
    sequences: pl.Series,
    trace_of: Callable[[int], NumberedTrace],
    thresholds: Thresholds,
    threads: int = 1,
) -> tuple[Groups, Index]:
    """Group chains by their marked sequences. ``trace_of`` serves those of low complexity."""
    distinct, own = _distinct(sequences)
    low_complexity = complexity_of(distinct).low_complexity
    index = build_index(distinct, thresholds, ~low_complexity)
    _, first_chains, n_chains = np.unique(own, return_index=True, return_counts=True)
    centres = find_proteins(index, np.where(low_complexity, 0, n_chains), thresholds, threads)

    named, places = np.unique(centres[~low_complexity], return_inverse=True)
    sizes = np.bincount(places, n_chains[~low_complexity]).astype(np.int64)
    families = centres.copy()
    families[~low_complexity] = named[
        find_families(select_sequences(distinct, named), sizes, threads)
    ][places]

    groups = Groups(
        own, first_chains[centres[own]], first_chains[families[own]], low_complexity[own]
    )
    backbones = np.flatnonzero(groups.low_complexity)
    groups.protein[backbones] = group_by_shape(
        trace_of, backbones.tolist(), thresholds.min_coverage
    )
    groups.family[backbones] = groups.protein[backbones]
    return groups, index


def _distinct(sequences: pl.Series) -> tuple[Sequences, Integers]:
    """The distinct sequences, longest first, and the number of each chain's among them."""
    chains = sequences.alias("amino_acids").to_frame()
    distinct = chains.unique().with_columns(length=pl.col("amino_acids").str.len_bytes())
    distinct = distinct.sort("length", "amino_acids", descending=[True, False]).with_row_index()
    own = chains.join(distinct, "amino_acids", maintain_order="left")["index"].cast(pl.Int64)
    offsets = np.r_[0, np.cumsum(distinct["length"].to_numpy(), dtype=np.int64)]
    return Sequences(
        offsets, ascii_codes(distinct["amino_acids"].str.join().item())
    ), own.to_numpy()
