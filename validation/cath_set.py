"""Non-redundant single-domain chains with CATH labels, split by superfamily."""

import zlib
from dataclasses import dataclass

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.sequence.alignment import align
from hingescreen.sequence.batch import Chains, Sequences
from hingescreen.sequence.blocks import count_matches
from hingescreen.sequence.kmer_index import Thresholds, build_index, cluster
from hingescreen.store.catalogue import Catalogue
from validation.snapshot import DATA

_REDUNDANT = Thresholds(min_identity=0.5, min_coverage=0.7)
_REMOTE = 0.3


@dataclass(frozen=True)
class CathSet:
    numbers: Integers
    """The chains, longest first. Every other array is in this order."""
    chains: Chains
    same_superfamily: Flags
    same_topology: Flags
    allowed: Flags
    """Pairs of two chains with at most 30% of the shorter one identical."""
    tuning: Flags
    """The chains of the superfamilies that constants may be fitted on."""

    @property
    def has_relative(self) -> Flags:
        return np.asarray((self.same_superfamily & self.allowed).any(axis=1))


def cath_set(catalogue: Catalogue) -> CathSet:
    labels = pl.read_csv(DATA / "labels" / "cath.tsv", separator="\t")
    named = pl.DataFrame({"chain": catalogue.names, "length": catalogue.lengths}).with_row_index()
    single = named.join(labels, on="chain").filter(~pl.col("superfamilies").str.contains(","))
    single = single.sort("length", "chain", descending=[True, False])
    everyone = catalogue.gather(single["index"].to_numpy())
    index = build_index(Sequences(everyone.offsets, everyone.amino_acids), _REDUNDANT)
    kept = single[np.unique(cluster(index, _REDUNDANT))]
    numbers = kept["index"].to_numpy().astype(np.int64)
    chains, families = catalogue.gather(numbers), kept["superfamilies"].to_numpy().astype(str)
    topologies = np.array([family.rpartition(".")[0] for family in families])
    same = families[:, np.newaxis] == families
    allowed, letters = (
        ~np.eye(len(kept), dtype=bool),
        np.split(chains.amino_acids, chains.offsets[1:-1]),
    )
    for i, j in zip(*np.nonzero(np.triu(same, 1)), strict=True):
        _, identical = count_matches(letters[i], letters[j], align(letters[i], letters[j]))
        allowed[i, j] = allowed[j, i] = identical <= _REMOTE * len(letters[j])
    tuning = np.array([zlib.crc32(family.encode()) % 2 == 0 for family in families])
    return CathSet(numbers, chains, same, topologies[:, np.newaxis] == topologies, allowed, tuning)
