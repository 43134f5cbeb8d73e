"""Aligning a batch of pairs by shape, with their TM-scores and p-values."""

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.geometry.shape.alphabet import EncodedChains, ShapeScores, encode_shapes
from hingescreen.geometry.shape.evidence import EVIDENCE
from hingescreen.geometry.shape.refinement import Pairs, Traces, align_by_letters, refine
from hingescreen.geometry.shape.significance import is_promising, p_values
from hingescreen.sequence.batch import Alignments, Chains


def align_by_shape(
    chains: Chains, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> tuple[Alignments, pl.DataFrame]:
    """Alignments, TM-scores and p-values. Hopeless pairs are given up early, unless ``listed``."""
    traces = traces_of(chains, encode_chains(chains, scores))
    pairs = align_traces(traces, a, b, scores, listed=listed)
    return alignments_of(pairs, np.arange(len(a)), a, chains), measures_of(pairs)


def encode_chains(chains: Chains, scores: ShapeScores) -> EncodedChains:
    return encode_shapes(chains.offsets, chains.coordinates, chains.codes, scores)


def traces_of(chains: Chains, encoded: EncodedChains) -> Traces:
    return Traces(chains.offsets, encoded.shapes, chains.coordinates)


def align_traces(
    traces: Traces, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> Pairs:
    """The shorter chain of each pair is laid on the longer."""
    lengths = np.diff(traces.offsets)
    # Coordinates break ties, so that it does not matter which chain is named first.
    sums = np.add.reduceat(traces.points.sum(axis=1), traces.offsets[:-1])
    a_is_mobile = np.where(lengths[a] == lengths[b], sums[a] < sums[b], lengths[a] < lengths[b])
    mobile, fixed = np.where(a_is_mobile, a, b), np.where(a_is_mobile, b, a)
    offsets = np.r_[0, np.cumsum(lengths[mobile])]
    evidence = np.full(len(a), np.nan, EVIDENCE)
    pairs = Pairs(mobile, fixed, offsets, np.empty(offsets[-1], np.int32), evidence)
    align_by_letters(traces, pairs, scores)
    refine(traces, pairs, np.flatnonzero(is_promising(evidence) | listed), scores)
    return pairs


def measures_of(pairs: Pairs) -> pl.DataFrame:
    """The columns of ``pairs`` that only a match by shape has."""
    columns = {name: pairs.evidence[name].copy() for name in ("tm_rigid", "tm_flexible")}
    return pl.DataFrame(columns | {"p_value": p_values(pairs.evidence)})


def alignments_of(pairs: Pairs, which: Integers, a: Integers, chains: Chains) -> Alignments:
    """The blocks of some pairs, with the chains ``a`` first. A pair that was given up has none."""
    refined = ~np.isnan(pairs.evidence["matched"][which])
    lengths = np.diff(pairs.offsets)[which] * refined
    owner = np.repeat(np.arange(len(which)), lengths)
    i = np.arange(len(owner)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    j = pairs.partners[pairs.offsets[which][owner] + i]
    owner, i, j = owner[j >= 0], i[j >= 0], j[j >= 0]
    mobile, fixed = pairs.mobile[which], pairs.fixed[which]
    opens = _follows_break(chains, mobile[owner], i) | _follows_break(chains, fixed[owner], j)
    opens |= (np.diff([owner, i, j], prepend=-1) != [[0], [1], [1]]).any(axis=0)
    starts = np.flatnonzero(opens)
    owner, i, j = owner[starts], i[starts], j[starts]
    sides = np.where((mobile == a[which])[owner], [i, j], [j, i])
    blocks = np.ascontiguousarray(np.c_[sides.T, np.diff(starts, append=len(opens))], np.int32)
    return Alignments(np.searchsorted(owner, np.arange(len(which) + 1)), blocks)


def _follows_break(chains: Chains, chain: Integers, residue: Integers) -> Flags:
    """Such residues are in lower case."""
    return np.asarray(chains.letters[chains.offsets[chain] + residue] >= ord("a"))
