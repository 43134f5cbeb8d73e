"""Histograms of the differences between matched windows, in similar pairs and in random ones."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.local_structure import (
    PHI_BINS,
    SAME_CODE,
    STRIDE,
    TABLE_SHAPE,
    THETA_BINS,
    WINDOW,
    table_cells,
)
from hingescreen.geometry.superposition import superpose
from hingescreen.sequence.batch import Alignments, Chains, matched_rows, select_alignments
from hingescreen.sequence.candidate_pairs import batches
from hingescreen.sequence.matching import match_pairs
from hingescreen.store.catalogue import Catalogue
from hingescreen.structure_search.alphabet import N_LETTERS
from hingescreen.structure_search.flexible_alignment import encode_chains

Matched = tuple[pl.DataFrame, Chains, Integers, Integers, Alignments]

_LEAST_MATCHED, _LEAST_SHARE = 40, 0.6
"""Short or unconnected chains can fall into one family by chance. They are no similar pair."""
_MOVED, _MOVED_WEIGHT = 2.0, 30
"""Pairs more than 2 Å apart count 30 times: they are the ones that the prefilter must keep."""


def matched_batches(sample: pl.DataFrame, catalogue: Catalogue) -> Iterator[Matched]:
    """Similar pairs are matched by sequence. In a random pair the shorter chain lies anywhere."""
    for similar in (True, False):
        pairs = sample.filter(similar=similar)
        for batch in batches(catalogue.lengths[pairs["a"].to_numpy()]):
            own = pairs[batch]
            chains, a, b = catalogue.gather_pairs(own["a"].to_numpy(), own["b"].to_numpy())
            lengths = np.diff(chains.offsets)[np.c_[a, b]]
            shorter = lengths.min(axis=1, keepdims=True)
            if similar:
                alignments = match_pairs(chains, a, b, "sequence")
                matched = np.diff(np.r_[0, alignments.blocks[:, 2].cumsum()][alignments.offsets])
                kept = np.flatnonzero(
                    matched >= np.maximum(_LEAST_MATCHED, _LEAST_SHARE * shorter[:, 0])
                )
                alignments = select_alignments(alignments, kept, np.zeros(len(kept), bool))
                yield own[kept], chains, a[kept], b[kept], alignments
            else:
                starts = (lengths - shorter) * own["place"].to_numpy()[:, np.newaxis]
                blocks = np.ascontiguousarray(np.c_[starts, shorter], np.int32)
                yield own, chains, a, b, Alignments(np.arange(len(a) + 1), blocks)


def count_windows(sample: pl.DataFrame, catalogue: Catalogue) -> dict[str, Integers]:
    """Histograms of ``similar`` and ``random`` differences, of ``angles``, and of ``letters``.

    Both orders of a pair count, so that no score depends on which chain is named first.
    """
    counts = {name: np.zeros(TABLE_SHAPE, np.int64) for name in ("similar", "random")}
    counts["angles"] = np.zeros((THETA_BINS, PHI_BINS), np.int64)
    counts["letters"] = np.zeros((N_LETTERS, N_LETTERS), np.int64)
    cells = np.ravel_multi_index(table_cells(), TABLE_SHAPE)
    for pairs, chains, a, b, alignments in matched_batches(sample, catalogue):
        shapes = encode_chains(chains, np.zeros((N_LETTERS, N_LETTERS), np.int16)).shapes
        letters = np.c_[shapes["local"], shapes["packing"]]
        for i, similar in enumerate(pairs["similar"]):
            blocks = alignments.blocks[alignments.offsets[i] : alignments.offsets[i + 1]]
            rows_a, rows_b, after_gap = matched_rows(
                blocks, chains.offsets[a[i]], chains.offsets[b[i]]
            )
            first, second = chains.codes[rows_a], chains.codes[rows_b]
            gaps = np.r_[after_gap, np.ones(WINDOW, bool)].cumsum()
            whole = ((first | second) >= 0) & (gaps[WINDOW - 1 : -1] == gaps[:-WINDOW])
            differences, weight = (first - second)[whole], 1
            if (
                similar
                and superpose(chains.coordinates[rows_a], chains.coordinates[rows_b])[2] > _MOVED
            ):
                weight = _MOVED_WEIGHT
            histogram = counts["similar" if similar else "random"].ravel()
            np.add.at(histogram, cells[SAME_CODE + np.r_[differences, -differences]], weight)
            if similar:
                x, y = letters[rows_a], letters[rows_b]
                np.add.at(counts["letters"], (np.r_[x, y], np.r_[y, x]), weight)
            else:
                np.add.at(counts["angles"], np.divmod(first[whole], STRIDE), 1)
    return counts
