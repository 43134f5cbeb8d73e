"""The k-mer prefilter of the structure search, which finds the pairs that are worth aligning.

As in Foldseek (van Kempen et al. 2024), a k-mer is a few spaced letters of a reduced structural
alphabet, and a query looks up every k-mer that is similar to one of its own. Each shared k-mer
votes for its diagonal. The votes of homologues gather on a few diagonals, and those of unrelated
chains spread out.

``validation.shape_alphabet`` derives the reduced alphabet ``_CLASSES``, which has a row for each
local letter and a column for each packing letter. It does not change with the SS table.
"""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.simd.short_lanes import (
    WIDTH,
    add,
    as_floats,
    fill,
    greater,
    greatest,
    load,
    mul_add,
    store,
    total,
)
from hingescreen.jit.compiler import inline, kernel
from hingescreen.structure_search.alphabet import N_LOCAL, EncodedChains, Shapes

SPACING = (0, 3, 7, 12)
"""The residues of a k-mer. Near neighbours say much the same, so wide k-mers tell more."""
VOTES = np.dtype([("most", np.float64), ("total", np.float64), ("squares", np.float64)])
"""Of the votes that the diagonals of a pair got: the most, their sum, and that of their squares."""

Votes: TypeAlias = NDArray[np.void]

_DIAGONALS = 256
"""Diagonals that lie this far apart share a count, so that every target takes the same room."""
_LEAST_VOTES, _MOST_VOTES = 16, 2**15 - 1


class Vocabulary(NamedTuple):
    """K-mers are looked up by halves, of two classes each."""

    classes: NDArray[np.uint8]
    """The class of each local letter (rows) with each packing letter."""
    n_classes: int
    similar: NDArray[np.int16]
    """For each half, all halves from the most similar to the least."""
    scores: NDArray[np.int16]
    """Their scores against it."""
    least_score: int
    """Of two k-mers that count as shared."""


class SeedIndex(NamedTuple):
    """K-mer w occurs at ``places[starts[w] : starts[w + 1]]``, the last target first."""

    starts: NDArray[np.int32]
    places: NDArray[np.int32]
    """``target * _DIAGONALS + residue % _DIAGONALS``."""
    counts: NDArray[np.int16]
    """The votes at each place. All zero between queries."""


def vocabulary_of(classes: Integers, class_scores: Integers, least_score: int) -> Vocabulary:
    n = len(class_scores)
    halves = np.add.outer(class_scores, class_scores).transpose(0, 2, 1, 3).reshape(n * n, n * n)
    similar = np.argsort(-halves, axis=1, kind="stable")
    scores = np.take_along_axis(halves, similar, axis=1).astype(np.int16)
    return Vocabulary(classes.astype(np.uint8), n, similar.astype(np.int16), scores, least_score)


def build_index(targets: EncodedChains, vocabulary: Vocabulary) -> SeedIndex:
    """Index some thousands of chains. With many more, the votes outgrow the processor's cache."""
    starts = np.zeros(vocabulary.n_classes ** len(SPACING) + 2, np.int32)
    counts = np.zeros((len(targets.offsets) - 1) * _DIAGONALS, np.int16)
    index = SeedIndex(starts, np.empty(len(targets.shapes), np.int32), counts)
    _fill_index(targets, vocabulary, index)
    return index


def count_votes(query: Shapes, index: SeedIndex, vocabulary: Vocabulary, first: int = 0) -> Votes:
    """The ``VOTES`` of a chain with each target from ``first`` on."""
    votes = np.empty(len(index.counts) // _DIAGONALS - first, VOTES)
    _cast_votes(query, index, vocabulary, first)
    _tally(index.counts[first * _DIAGONALS :].reshape(-1, WIDTH), votes)
    return votes


@kernel
def _fill_index(targets: EncodedChains, vocabulary: Vocabulary, index: SeedIndex) -> None:
    """A counting sort. Each k-mer is counted two slots on, so that placing leaves its start."""
    starts, n_halves = index.starts, len(vocabulary.similar)
    for placing in range(2):
        for target in range(len(targets.offsets) - 2, -1, -1):
            shapes = targets.shapes[targets.offsets[target] : targets.offsets[target + 1]]
            for j in range(len(shapes) - SPACING[-1]):
                head, tail = _halves(shapes, j, vocabulary)
                slot = head * n_halves + tail + 2 - placing
                if placing:
                    index.places[starts[slot]] = target * _DIAGONALS + j % _DIAGONALS
                starts[slot] += 1
        for slot in range(1, 0 if placing else len(starts)):
            starts[slot] += starts[slot - 1]


@kernel
def _cast_votes(query: Shapes, index: SeedIndex, vocabulary: Vocabulary, first: int) -> None:
    similar, scores, n_halves = vocabulary.similar, vocabulary.scores, len(vocabulary.similar)
    starts, places, counts = index
    for i in range(len(query) - SPACING[-1]):
        head, tail = _halves(query, i, vocabulary)
        for x in range(n_halves):
            needed = vocabulary.least_score - scores[head, x]
            if scores[tail, 0] < needed:
                break
            for y in range(n_halves):
                if scores[tail, y] < needed:
                    break
                word = np.uint64(similar[head, x] * n_halves + similar[tail, y])
                votes = scores[tail, y] - needed + _LEAST_VOTES
                for at in range(starts[word], starts[word + np.uint64(1)]):
                    place = places[np.uint64(at)]  # Unsigned indices need no sign check.
                    if place < first * _DIAGONALS:
                        break
                    diagonal = np.uint64(place & -_DIAGONALS | (place - i) & (_DIAGONALS - 1))
                    counts[diagonal] = min(counts[diagonal] + votes, _MOST_VOTES)


@kernel
def _tally(counts: NDArray[np.int16], votes: Votes) -> None:
    zero = fill(counts, 0)
    for target in range(len(votes)):
        most, sums, squares = zero, as_floats(zero), as_floats(zero)
        for part in range(_DIAGONALS // WIDTH):
            row = target * (_DIAGONALS // WIDTH) + part
            some = load(counts, row)
            most, sums = greater(most, some), add(sums, as_floats(some))
            squares = mul_add(as_floats(some), as_floats(some), squares)
            store(counts, row, zero)
        own = votes[target]
        own["most"], own["total"], own["squares"] = greatest(most), total(sums), total(squares)


@inline
def _halves(shapes: Shapes, start: int, vocabulary: Vocabulary) -> tuple[int, int]:
    head = tail = 0
    for offset in SPACING:
        shape = shapes[start + offset]
        own = vocabulary.classes[shape["local"], shape["packing"] - N_LOCAL]
        if offset < SPACING[2]:
            head = head * vocabulary.n_classes + own
        else:
            tail = tail * vocabulary.n_classes + own
    return head, tail


_CLASSES = """
FFFSFFFMCCCHFDDDKKLLFFGGFMMMFFSS
FFFSFFFSCCHHFDDDKKLLFFGGFMMMFFSS
FFFSFFDSCCHHFDDDKKLLFFGGFMMMFFSS
TFFNTFFNCCCHFDDDKKKLFFGGTMMMFFSS
FFFSFFDSCCHHFDDDKKLLFFGGFMMMFFSS
FFSSFFDSCCHHFDDDKKLLFFGGFMMMFFSS
TTTNTTTNTTCNTTDNTTKNTTNNTTTMTTNN
QQQSQQQSCCCHQDDDKKKLQQGGQQMMQQSS
QQQSQQDSCCHHQDDDKKLLQQGGQMMMQQSS
TTTNTTTNTTNNTTNNTTTNTTNNTTTNTTTN
QQQQQQQNQCCCQQDDKKKLQQQGQQMMQQQS
QQQQQQQNQCCHQQDDKKKLQQQGQQMMQQSS
TTNNTTNNTTNNTTNNTTNNTTNNTTNNTTNN
QQQNQQQNQCCNQQDNKKKNQQQNQQQNQQQN
QQQQQQQNQQCNQQDDKKKLQQQNQQQMQQQS
OOONOONNOONNOONNOONNOONNOONNOONN
OONNOONNOONNOONNOONNOONNOONNOONN
QQQNQQNNQCNNQQNNKKKNQQNNQQNNQQNN
OOONOONNOONNOONNOONBOONNOORNOONN
OOONOONNOONNOONNOONNOONNOONNOONN
OONNOONNOONNOONNOKNNOONNOONNOONN
PPEAPPAAPEABPEAAORBBEEAAPRRBEEAA
OOONOONNOONNOOAAOOBBOOAAOORBOOAA
OONNOONNONNNONNNOKNNONNNOONNOONN
PPAAPPABPEABPEAAPRBBEEAAPRRBEEAA
PPEAPPAAEEABPEAAORBBEEAAPRRBEEAA
OONNOONNOCNNONNNOKNNONNNONNNONNN
PPAAPPAAEEABEEAAPRBBEEAAPRRBEEAA
IINNIINNIENNIENNIRBBIENAIRRNIENN
IINNIINNCCNNINNNKKNNINNNINNNINNN
IINNIINNIINNIINNIINNIINNIINNIINN
IINNIINNIINNIINNIINNIINNIINNIINN
IINNIINNCCCHIDDDKKKLIFNGINMMINNS
IINNIINNIINNIINNIINNIINNIINNIINN
IINNIINNICCNIIDDIKNLIINNIINMIINN
FFFNFFNNCCHHFDDDKKLLFFGGFMMMFFSS
IINNIINNCCCHIFDDIKKLIFNGIIMMIFNS
FFFSFFFSCCHHFDDDKKLLFFGGFMMMFFSS
FFFSFFDSCCHHFDDDKKLLFFGGFMMMFFSS
JJNNJJNNJCCHJDDDJKKLJFNGJJMMJJNS
"""
_CLASS_SCORES = """
  14  -1 -63 -50  -6 -67 -42 -54 -48 -43 -67 -59 -66 -25 -42 -18 -62 -13 -43 -65
  -1  25 -65 -63 -25 -83 -61 -48 -55 -49 -48 -30 -48 -29 -48 -25 -74   2 -62 -69
 -63 -65  36 -17 -49  -8 -23  19 -27 -13 -10 -18 -18 -37 -36 -53 -11 -57 -22 -27
 -50 -63 -17  33 -60 -10  -2 -10 -43 -29 -21  -7 -12 -31 -53 -68 -22 -65  -7 -43
  -6 -25 -49 -60  14 -46 -66 -73 -24 -18 -57 -81 -75 -42 -18   5 -44  -9 -63 -45
 -67 -83  -8 -10 -46  16 -12 -18 -20  -5 -17 -25 -18 -45 -33 -45 -14 -62 -11 -29
 -42 -61 -23  -2 -66 -12  41   4 -54 -41 -29  -4 -12 -25 -63 -83 -31 -74   3 -55
 -54 -48  19 -10 -73 -18   4  54 -55 -39 -25  10  -5 -30 -64 -81 -37 -70  -1 -58
 -48 -55 -27 -43 -24 -20 -54 -55  26   3 -27 -55 -44 -18 -14 -15 -22 -31 -51 -19
 -43 -49 -13 -29 -18  -5 -41 -39   3  58 -13 -41 -25 -31  -3  -3  -2 -22 -34  -6
 -67 -48 -10 -21 -57 -17 -29 -25 -27 -13  29   6 -19 -34 -29 -54 -10 -41 -28 -19
 -59 -30 -18  -7 -81 -25  -4  10 -55 -41   6  41  -4 -28 -63 -84 -39 -58  -5 -53
 -66 -48 -18 -12 -75 -18 -12  -5 -44 -25 -19  -4  25 -32 -53 -70 -27 -39 -16 -43
 -25 -29 -37 -31 -42 -45 -25 -30 -18 -31 -34 -28 -32   1 -27 -51 -36 -37 -26 -33
 -42 -48 -36 -53 -18 -33 -63 -64 -14  -3 -29 -63 -53 -27  28 -11 -21 -24 -58 -10
 -18 -25 -53 -68   5 -45 -83 -81 -15  -3 -54 -84 -70 -51 -11  25 -40  -1 -77 -36
 -62 -74 -11 -22 -44 -14 -31 -37 -22  -2 -10 -39 -27 -36 -21 -40  17 -54 -26  -8
 -13   2 -57 -65  -9 -62 -74 -70 -31 -22 -41 -58 -39 -37 -24  -1 -54  21 -74 -48
 -43 -62 -22  -7 -63 -11   3  -1 -51 -34 -28  -5 -16 -26 -58 -77 -26 -74  31 -49
 -65 -69 -27 -43 -45 -29 -55 -58 -19  -6 -19 -53 -43 -33 -10 -36  -8 -48 -49  46
"""
_LEAST_SCORE = 19


@cache
def vocabulary() -> Vocabulary:
    classes = np.array([[ord(name) - ord("A") for name in row] for row in _CLASSES.split()])
    scores = np.array([row.split() for row in _CLASS_SCORES.strip().splitlines()], np.int64)
    return vocabulary_of(classes, scores, _LEAST_SCORE)
