"""The typical sequence of a cluster: the one whose words differ least from those of its chains."""

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Letters, follows_break
from hingescreen.sequence.greedy import in_tasks, in_threads
from hingescreen.sequence.kmers import Index
from hingescreen.sequence.substitution import LETTER

_WORD, _SLOTS = 6, 1 << 17


def typical_sequences(
    index: Index, clusters: Integers, n_chains: Integers, threads: int = 1
) -> tuple[Integers, Integers]:
    """The typical sequence of each cluster, and the cluster's chains.

    A word counts for a sequence if most chains have it, and against it if they do not. So tags,
    fusions, mutations and truncations all lose. A tie goes to fewer breaks, then to fewer residues.
    """
    order = np.argsort(clusters, kind="stable")
    bounds = np.flatnonzero(np.diff(clusters[order], prepend=-1, append=-1))
    scores, weights = np.zeros(len(order), np.int64), n_chains.astype(np.int64)

    def score(task: Integers) -> None:
        counts = np.zeros(_SLOTS, np.int64)
        _score_words(index.offsets, index.letters, order, bounds, task, weights, counts, scores)

    in_threads(score, in_tasks(np.flatnonzero(np.diff(bounds) > 1), 1024), threads)
    best = np.lexsort((np.diff(index.offsets), -scores, clusters))[bounds[:-1]]
    return best, np.diff(np.r_[0, np.cumsum(weights[order])][bounds])


@kernel
def _score_words(
    offsets: Integers,
    letters: Letters,
    order: Integers,
    bounds: Integers,
    clusters: Integers,
    weights: Integers,
    counts: Integers,
    scores: Integers,
) -> None:
    """Go over each cluster three times: to count its words, to score them, and to clear them."""
    counted_for = np.full(_SLOTS, -1)  # A run of one letter must not outvote the other chains.
    for cluster in clusters:
        total = 0
        for step in range(3):
            for at in range(bounds[cluster], bounds[cluster + 1]):
                sequence, word, score, breaks = order[at], 0, 0, 0
                added = (1 - step) * weights[sequence]
                for place in range(offsets[sequence], offsets[sequence + 1]):
                    letter = letters[np.uint64(place)]
                    word = (word << 5 | letter & LETTER) & (1 << 5 * _WORD) - 1
                    slot = np.uint64(word * 2654435761 >> 24 & _SLOTS - 1)
                    counts[slot] += added * (counted_for[slot] != 3 * at + step)
                    counted_for[slot] = 3 * at + step
                    score += 2 * counts[slot] - total
                    breaks += follows_break(letter)
                total += max(added, 0)
                if step == 1:
                    scores[sequence] = (score << 16) - breaks
