"""The sequence aligner on the snapshot's candidates, beside plain banded alignment and parasail."""

import numpy as np
import parasail

from benchmarks.timing import seconds
from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.alignment import align_pairs
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.kmer_index import Index, Thresholds, align_hits, find_hits
from hingescreen.store.working_copy import map_arrays
from tests.sequence.reference import plain_align
from validation.snapshot import report, screen

THRESHOLDS = Thresholds(0.9, 0.8)
_SAMPLE = 4000


def main() -> None:
    index = Index(**map_arrays(screen("groups", "--", "--until", "group").index))
    everyone = np.arange(len(index.offsets) - 1)
    a, b, _ = find_hits(index, everyone, everyone >= 0, THRESHOLDS, later_only=True)
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(a != b))[: 3 * _SAMPLE]
    *_, alike = align_hits(index, a[drawn], b[drawn], THRESHOLDS)
    for title, chosen in (("Candidates", drawn[alike]), ("Pairs that the index proposes", drawn)):
        compare(
            title,
            Sequences(index.offsets, index.amino_acids),
            a[chosen[:_SAMPLE]],
            b[chosen[:_SAMPLE]],
        )


def compare(title: str, sequences: Sequences, a: Integers, b: Integers) -> None:
    amino_acids = np.split(sequences.amino_acids.copy(), sequences.offsets[1:-1])
    pairs = [(amino_acids[i], amino_acids[j]) for i, j in zip(a, b, strict=True)]
    texts = [[side.tobytes().decode().upper() for side in pair] for pair in pairs]
    offsets, blocks = align_pairs(sequences, a, b).alignments
    found = np.split(blocks, offsets[1:-1])
    whole, banded = ([plain_align(*pair, band) for pair in pairs] for band in (False, True))

    def by_parasail() -> None:
        for text in texts:
            _ = parasail.sw_trace_striped_16(*text, 12, 1, parasail.blosum62).cigar

    ours = seconds(lambda: align_pairs(sequences, a, b), 3)
    plain = seconds(lambda: [plain_align(*pair, banded=True) for pair in pairs], 2)
    report(
        title,
        pairs=len(pairs),
        microseconds_a_pair=1e6 * ours / len(pairs),
        times_plain_banded=plain / ours,
        times_parasail=seconds(by_parasail, 2) / ours,
    )
    report(
        "  share of alignments equal to the whole table's",
        ours=np.mean(list(map(np.array_equal, found, whole))),
        banded=np.mean(list(map(np.array_equal, banded, whole))),
    )


if __name__ == "__main__":
    main()
