"""Partners by shape: scanning the catalogue, and aligning the pairs that stand out."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.shape import significance
from hingescreen.geometry.shape.alphabet import Shapes, ShapeScores, spell
from hingescreen.geometry.shape.refinement import align_shapes
from hingescreen.geometry.shape.scan import scan
from hingescreen.prefilter.batches import Batch
from hingescreen.prefilter.candidates import batches, take_alignments
from hingescreen.prefilter.planning import Work
from hingescreen.progress import progress
from hingescreen.sequence.alignment import split_at_breaks
from hingescreen.sequence.batch import Alignments, Chains, append_rows, swap_sides
from hingescreen.store.catalogue import Catalogue

_QUERIES_AT_ONCE, _TARGETS_AT_ONCE = 1024, 4096


def shape_batches(
    work: Work, catalogue: Catalogue, scores: ShapeScores, max_p_value: float, counts: Counter[str]
) -> Iterator[Batch]:
    """The significant pairs of one shard. ``counts["scanned"]`` counts those that were aligned."""
    numbers = work.items["chain"].to_numpy()
    for first, second in shape_candidates(catalogue, numbers, work.span, scores, progress):
        counts["scanned"] += len(first)
        if work.mode == "all":
            first, second = np.minimum(first, second), np.maximum(first, second)
        for some in batches(catalogue.lengths[first]):
            chains, a, b = catalogue.gather_pairs(first[some], second[some])
            alignments, measures = align_by_shape(chains, a, b, scores, listed=False)
            kept = np.flatnonzero(measures["p_value"].to_numpy() <= max_p_value)
            rows = measures.with_columns(number_a=first[some], number_b=second[some])
            alignments = take_alignments(alignments, kept, np.zeros(len(kept), bool))
            yield Batch(rows[kept], chains, a[kept], b[kept], alignments)
            progress(some.stop, len(first))


def shape_candidates(
    catalogue: Catalogue,
    chains: Integers,
    span: range,
    scores: ShapeScores,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[tuple[Integers, Integers]]:
    """The items in ``span``, each with the later items that pass the scan."""
    for start in range(span.start, span.stop, _QUERIES_AT_ONCE):
        items = np.arange(start, min(start + _QUERIES_AT_ONCE, span.stop))
        queries = catalogue.gather(chains[items])
        shapes, hits = spell_chains(queries, scores), [np.empty((0, 2), np.int64)]
        for first in range(start + 1, len(chains), _TARGETS_AT_ONCE):
            targets = catalogue.gather(chains[first : first + _TARGETS_AT_ONCE])
            others, later = spell_chains(targets, scores), items + 1 - first
            strengths = scan(shapes, queries.offsets, later, others, targets.offsets, scores)
            hits.append(np.argwhere(strengths >= significance.LEAST_STRENGTH) + np.r_[start, first])
            if progress:
                progress(first - start, len(chains) - start)
        pairs = chains[np.unique(np.concatenate(hits), axis=0)]
        yield pairs[:, 0], pairs[:, 1]


def align_by_shape(
    chains: Chains, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> tuple[Alignments, pl.DataFrame]:
    """Alignments, TM-scores and p-values. Hopeless pairs are given up early, unless ``listed``."""
    alignments, evidence = gather_evidence(chains, a, b, scores, listed=listed)
    measures = {
        "tm_rigid": evidence[:, significance.TM_RIGID],
        "tm_flexible": evidence[:, significance.TM_FLEXIBLE],
        "p_value": significance.p_values(evidence),
    }
    return alignments, pl.DataFrame(measures)


def gather_evidence(
    chains: Chains, a: Integers, b: Integers, scores: ShapeScores, *, listed: bool
) -> tuple[Alignments, Floats]:
    evidence = np.full((len(a), significance.N_EVIDENCE), np.nan)
    least = -np.inf if listed else significance.LEAST_PROMISE
    shapes = spell_chains(chains, scores)
    return _align_pairs(chains, shapes, a, b, scores, least, evidence), evidence


@kernel
def spell_chains(chains: Chains, scores: ShapeScores) -> Shapes:
    shapes = np.empty((len(chains.letters), 3), np.int16)
    for chain in range(len(chains.offsets) - 1):
        start, end = chains.offsets[chain], chains.offsets[chain + 1]
        spell(chains.coordinates[start:end], chains.codes[start:end], scores, shapes[start:end])
    return shapes


@kernel
def _align_pairs(
    chains: Chains,
    shapes: Shapes,
    a: Integers,
    b: Integers,
    scores: ShapeScores,
    least_promise: float,
    evidence: Floats,
) -> Alignments:
    offsets, table = np.zeros(len(a) + 1, np.int64), np.empty((len(a), 3), np.int32)
    points, letters, ends = chains.coordinates, chains.letters, chains.offsets
    for pair in range(len(a)):
        swapped = _comes_first(chains, b[pair], a[pair])
        one, other = (b[pair], a[pair]) if swapped else (a[pair], b[pair])
        x, y = slice(ends[one], ends[one + 1]), slice(ends[other], ends[other + 1])
        partner = align_shapes(
            scores, shapes[x], shapes[y], points[x], points[y], least_promise, evidence[pair]
        )
        blocks = split_at_breaks(letters[x], letters[y], partner)
        if swapped:
            swap_sides(blocks)
        table, offsets[pair + 1] = (
            append_rows(table, offsets[pair], blocks),
            offsets[pair] + len(blocks),
        )
    return Alignments(offsets, table[: offsets[-1]])


@inline
def _comes_first(chains: Chains, a: int, b: int) -> bool:
    """An order that does not depend on names: the longer chain, or else by coordinates."""
    start_a, start_b = chains.offsets[a], chains.offsets[b]
    n, m = chains.offsets[a + 1] - start_a, chains.offsets[b + 1] - start_b
    for i in range(n if n == m else 0):
        if chains.coordinates[start_a + i, 0] != chains.coordinates[start_b + i, 0]:
            return bool(chains.coordinates[start_a + i, 0] < chains.coordinates[start_b + i, 0])
    return bool(n > m)
