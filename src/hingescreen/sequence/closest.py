"""Finding the closest of many proteins to one chain, by sequence and without an index."""

from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.sequence.alignment import align_pairs
from hingescreen.sequence.batch import pack_sequences
from hingescreen.structures.chain import kmer_set

_K = 4
_ALIGNED = 30
"""This many of the proteins that share the most k-mers with the chain are aligned with it."""
_MIN_IDENTITY, _MIN_COVERAGE, _MIN_MATCHED = 0.28, 0.5, 25
"""A relative has this identity over this share of the shorter chain, and this many residues."""
_POPULAR = 0.01
"""The bonus for each doubling of a protein's chains. It lets a protein win over a rare
construct."""


class Relative(NamedTuple):
    row: int
    identity: float


def closest_protein(sequence: str, proteins: pl.DataFrame) -> Relative | None:
    """The row of ``proteins`` whose ``sequence`` has the most residues identical to a chain's."""
    kmers = sorted(kmer for kmer in kmer_set(sequence, _K) if "X" not in kmer)
    if not kmers or proteins.is_empty():
        return None
    shared = pl.col("sequence").str.extract_many(kmers, overlapping=True).list.len()
    by_chance = pl.col("sequence").str.len_bytes() * len(kmers) * 0.06**_K
    candidates = (
        proteins.with_row_index("row")
        .with_columns(excess=(shared - by_chance) / (1 + by_chance).sqrt())
        .sort("excess", descending=True, maintain_order=True)
        .head(_ALIGNED)
    )
    sequences = pack_sequences([sequence, *candidates["sequence"]])
    others, lengths = np.arange(1, len(candidates) + 1), np.diff(sequences.offsets)
    aligned = align_pairs(sequences.read_only(), 0 * others, others)
    identities = aligned.identical / np.maximum(aligned.matched - aligned.unknown, 1)
    # Short alignments reach a high identity by chance (Sander and Schneider 1991).
    by_length = 2.9 * np.maximum(aligned.matched, 1) ** -0.562 + 0.1
    needed = np.maximum(_MIN_COVERAGE * np.minimum(lengths[0], lengths[1:]), _MIN_MATCHED)
    is_relative = (aligned.matched >= needed) & (identities >= np.maximum(by_length, _MIN_IDENTITY))
    scores = is_relative * aligned.identical * identities
    best = int((scores * (1 + _POPULAR * np.log2(candidates["n_chains"].to_numpy()))).argmax())
    return Relative(candidates["row"][best], float(identities[best])) if scores[best] else None
