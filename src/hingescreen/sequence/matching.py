"""Which residue of one chain corresponds to which of another: by sequence, number or order."""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.alignment import align, split_at_breaks
from hingescreen.sequence.batch import Alignments, Blocks, Chains, append_rows

METHODS = ("sequence", "number", "order")
_SEQUENCE, _NUMBER, _ORDER = range(len(METHODS))


def match_pairs(chains: Chains, a: Integers, b: Integers, method: str) -> Alignments:
    """Match chain ``a[i]`` to chain ``b[i]``. Each distinct pair of sequences is aligned once."""
    twin = np.arange(len(a))
    if method == "sequence":
        kinds = _first_with_same_sequence(chains)
        keys = kinds[a] * len(kinds) + kinds[b]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        twin = first[inverse]
    return Alignments(*_match_pairs(chains, a, b, twin, METHODS.index(method)))


def _first_with_same_sequence(chains: Chains) -> Integers:
    text, ends = chains.letters.tobytes(), chains.offsets.tolist()
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(text[ends[i] : ends[i + 1]], i) for i in range(len(ends) - 1)])


@kernel
def _match_pairs(
    chains: Chains, a: Integers, b: Integers, twin: Integers, method: int
) -> tuple[Integers, Blocks]:
    offsets, table = np.zeros(len(a) + 1, np.int64), np.empty((len(a), 3), np.int32)
    for pair in range(len(a)):
        if twin[pair] < pair:
            blocks = table[offsets[twin[pair]] : offsets[twin[pair] + 1]]
        else:
            blocks = _match(chains, a[pair], b[pair], method)
        table = append_rows(table, offsets[pair], blocks)
        offsets[pair + 1] = offsets[pair] + len(blocks)
    return offsets, table[: offsets[-1]]


@kernel
def _match(chains: Chains, a: int, b: int, method: int) -> Blocks:
    start_a, start_b = chains.offsets[a], chains.offsets[b]
    letters_a = chains.letters[start_a : chains.offsets[a + 1]]
    letters_b = chains.letters[start_b : chains.offsets[b + 1]]
    if method == _SEQUENCE:
        return align(letters_a, letters_b)
    partner = np.full(len(letters_a), -1)
    if method == _ORDER and len(letters_a) == len(letters_b):
        partner = np.arange(len(letters_a))
    elif method == _NUMBER:
        for i in range(len(letters_a)):
            partner[i] = _find_number(chains, start_a + i, start_b, len(letters_b))
        _keep_in_order(partner)
    return split_at_breaks(letters_a, letters_b, partner)


@inline
def _find_number(chains: Chains, row: int, start: int, length: int) -> int:
    numbers, codes = chains.numbers, chains.insertion_codes
    for j in range(length):
        if numbers[start + j] == numbers[row] and codes[start + j] == codes[row]:
            return j
    return -1


@inline
def _keep_in_order(partner: Integers) -> None:
    last = -1
    for i in range(len(partner)):
        if partner[i] > last:
            last = partner[i]
        else:
            partner[i] = -1
