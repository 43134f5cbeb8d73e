"""Which chains to compare, when the user names two files and not their chains."""

from collections.abc import Sequence

import numpy as np

from hingescreen.structures.chain import Chain

_WORD = 4
_SAME_WORD = 0.06**_WORD  # Two letters of unrelated proteins agree with a chance of 6%.


def choose_pair(
    first: Sequence[Chain], second: Sequence[Chain], min_length: int
) -> tuple[int, int]:
    """The places of the earliest two chains that are each other's best match by sequence.

    Peptides under ``min_length`` are taken only from a file that holds nothing longer. If no
    sequences are alike, the earliest chains are taken.
    """
    rows, columns = _proteins(first, min_length), _proteins(second, min_length)
    words_a, words_b = [_words(first[i]) for i in rows], [_words(second[j]) for j in columns]
    shared = np.array([[len(a & b) for b in words_b] for a in words_a])
    sizes_a, sizes_b = (np.array([max(len(w), 1) for w in words]) for words in (words_a, words_b))
    is_alike = shared >= 3 * _SAME_WORD * np.outer(sizes_a, sizes_b) + 5
    # Copies of one protein differ in what was observed, so a near tie goes to the earlier.
    share = is_alike * shared / np.minimum.outer(sizes_a, sizes_b)
    best = np.maximum(share.max(axis=1)[:, None], share.max(axis=0))
    matches = np.argwhere(is_alike & (share >= 0.8 * best))
    row, column = matches[0] if len(matches) else (0, 0)
    return rows[row], columns[column]


def _proteins(chains: Sequence[Chain], min_length: int) -> list[int]:
    """The first chain of each sequence, without peptides if that leaves any."""
    places = {chain.sequence: place for place, chain in reversed(list(enumerate(chains)))}
    distinct = sorted(places.values())
    return [place for place in distinct if len(chains[place]) >= min_length] or distinct


def _words(chain: Chain) -> set[str]:
    return {chain.sequence[start : start + _WORD] for start in range(len(chain) - _WORD + 1)}
