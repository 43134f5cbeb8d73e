"""Which residue of one chain corresponds to which of another: by sequence, number or order."""

import numpy as np

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.alignment import align_pairs
from hingescreen.sequence.batch import Alignments, Blocks, Chains, Sequences
from hingescreen.sequence.blocks import split_at_breaks
from hingescreen.sequence.register import settle_registers
from hingescreen.sequence.selecting import select_alignments
from hingescreen.sequence.traces import Trace, by_number

METHODS = ("sequence", "number", "order")


def match_pairs(chains: Chains, a: Integers, b: Integers, method: str) -> Alignments:
    """Match chain ``a[i]`` to chain ``b[i]``, by one of ``METHODS``.

    By sequence, each distinct pair of sequences is aligned once. Where letters do not fix the
    register, numbering and shape do, so equal sequences need not match residue for residue.
    """
    if method != "sequence":
        parts = [_match_by_place(chains, *pair, method) for pair in zip(a, b, strict=True)]
        blocks = np.concatenate([np.empty((0, 3), np.int32), *parts])
        return Alignments(np.cumsum([0, *map(len, parts)]), blocks)
    kinds = _first_with_same_sequence(chains)
    keys = kinds[a] * len(kinds) + kinds[b]
    _, first, twins = np.unique(keys, return_index=True, return_inverse=True)
    aligned = align_pairs(Sequences(chains.offsets, chains.letters), a[first], b[first])
    return settle_registers(chains, a, b, select_alignments(aligned.alignments, twins))


def _first_with_same_sequence(chains: Chains) -> Integers:
    text, ends = chains.letters.tobytes(), chains.offsets.tolist()
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(text[ends[i] : ends[i + 1]], i) for i in range(len(ends) - 1)])


def _match_by_place(chains: Chains, a: int, b: int, method: str) -> Blocks:
    first, second = Trace.of(chains, a, blank=False), Trace.of(chains, b, blank=False)
    if method == "number":
        partners = by_number(first, second)
    else:
        partners = np.arange(len(first)) if len(first) == len(second) else np.full(len(first), -1)
    return split_at_breaks(first.letters, second.letters, partners)
