"""Hinges by shape alone, against the hinges that the same chains get by sequence.

Every protein counts once, however many hinged pairs it has. Constants were chosen on half of them.
"""

import zlib

import numpy as np
import polars as pl

from hingescreen import find_hinges, load_table, read_results
from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Alignments, Chains, matched_rows
from hingescreen.sequence.matching import match_pairs
from hingescreen.settings import merge
from hingescreen.store.catalogue import Catalogue
from hingescreen.structure_search.flexible_alignment import align_by_shape, encode_chains
from validation.hinge_calls import count_right
from validation.shape_search import all_candidates
from validation.snapshot import catalogue_of, report, screen

_PAIRS_A_PROTEIN = 3


def main() -> None:
    layout = screen("default")
    hinged = read_results(layout.outdir, "pairs").filter(verdict="hinge")
    shuffled = hinged.sort("chain_a", "chain_b").sample(fraction=1, shuffle=True, seed=0)
    pairs = shuffled.group_by("protein", maintain_order=True).head(_PAIRS_A_PROTEIN)
    judged = _judge(catalogue_of(layout), pairs)
    tuning = np.array([zlib.crc32(name.encode()) % 2 == 0 for name in judged["protein"]])
    for title, part in (("Held-out", judged.filter(~tuning)), ("All", judged)):
        means = part.group_by("protein").mean().drop("protein")
        report(
            f"{title} proteins, with residue names erased",
            proteins=len(means),
            pairs=len(part),
            **means.mean().row(0, named=True),
        )


def _judge(catalogue: Catalogue, pairs: pl.DataFrame) -> pl.DataFrame:
    """A pair that the index, the scan or the p-value would drop has found nothing."""
    numbers = {name: number for number, name in enumerate(catalogue.names)}
    sides = (np.array([numbers[name] for name in pairs[f"chain_{side}"]]) for side in "ab")
    chains, a, b = catalogue.gather_pairs(*sides)
    by_sequence, scores = match_pairs(chains, a, b, "sequence"), load_table().shape_scores
    unknown = np.where(chains.amino_acids >= ord("a"), ord("x"), ord("X")).astype(np.uint8)
    erased = chains._replace(amino_acids=unknown, numbers=np.zeros_like(chains.numbers))
    by_shape, measures = align_by_shape(erased, a, b, scores, listed=False)
    encoded, significant = (
        encode_chains(erased, scores),
        measures["p_value"] <= merge()["max_p_value"],
    )
    rows = []
    for i, (protein, two) in enumerate(zip(pairs["protein"], np.c_[a, b], strict=True)):
        reported = significant[i] and len(all_candidates(encoded.take(two), seeded=True)[0]) > 0
        truth = _domain_hinges(chains, two, by_sequence, i)
        called = _domain_hinges(chains, two, by_shape, i) if reported else []
        if truth:
            rows.append((protein, reported, bool(called), count_right(called, truth) / len(truth)))
    return pl.DataFrame(
        rows, ["protein", "reported", "called_hinge", "hinges_within_3"], orient="row"
    )


def _domain_hinges(chains: Chains, two: Integers, alignments: Alignments, pair: int) -> list[int]:
    """As residues of the first chain."""
    blocks = alignments.blocks[alignments.offsets[pair] : alignments.offsets[pair + 1]]
    rows_a, rows_b, _ = matched_rows(blocks, *chains.offsets[two])
    motion = find_hinges(chains.coordinates[rows_a], chains.coordinates[rows_b])
    return [int(rows_a[hinge.cut]) for hinge in motion.hinges if hinge.kind == "domain"]


if __name__ == "__main__":
    main()
