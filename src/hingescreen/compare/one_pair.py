"""Matching and comparing chains that the user names, through the code that a screen runs."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from hingescreen.compare.criteria import Criteria
from hingescreen.compare.fitting import fit_pairs
from hingescreen.compare.frames import as_frames
from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.prefilter.checks import Prefilter, check_pairs
from hingescreen.prefilter.listed import match_listed
from hingescreen.prefilter.ss_table import load_table
from hingescreen.sequence.batch import Alignments, matched_rows
from hingescreen.sequence.matching import METHODS
from hingescreen.settings import Settings
from hingescreen.store.packing import pack
from hingescreen.structures.chain import Chain


@dataclass(frozen=True, eq=False)
class Match:
    """The residues that two chains have in common."""

    a: Coordinates = field(repr=False)
    """The matched C-alpha positions of the first chain, shape (n, 3)."""
    b: Coordinates = field(repr=False)
    index_a: Integers = field(repr=False)
    """Their indices in the first chain: ``chain.residue(index_a[cut])`` names a hinge."""
    index_b: Integers = field(repr=False)

    def __len__(self) -> int:
        return len(self.index_a)


def match_chains(a: Chain, b: Chain, method: str = "sequence") -> Match:
    """Match residues by ``sequence``, ``shape``, author's ``number`` or ``order``."""
    if method not in (*METHODS, "shape"):
        raise InputError(f"method must be shape or one of {', '.join(METHODS)}, not {method!r}.")
    alignments, _ = match_listed(pack([a, b]), np.array([0]), np.array([1]), method, load_table())
    return _as_match(a, b, alignments)


def compare_chains(a: Chain, b: Chain, settings: Settings) -> tuple[Match, dict[str, pl.DataFrame]]:
    """The matched residues, and the rows that a screen would give this pair if it were listed."""
    chains, first, second = pack([a, b]), np.array([0]), np.array([1])
    prefilter, criteria = Prefilter.of(settings), Criteria.of(settings, listed=True)
    alignments, known = match_listed(chains, first, second, settings["match"], prefilter.table)
    pair = pl.DataFrame(
        {"pair": [1], "a": first, "b": second, "chain_a": [a.name], "chain_b": [b.name]}
    )
    checks = check_pairs(chains, first, second, alignments, prefilter)
    outcomes = fit_pairs(chains, first, second, alignments, checks, criteria)
    return _as_match(a, b, alignments), as_frames(chains, pair.hstack(known), checks, outcomes)


def _as_match(a: Chain, b: Chain, alignments: Alignments) -> Match:
    index_a, index_b, _ = matched_rows(alignments.blocks, 0, 0)
    first, second = a.coordinates[index_a], b.coordinates[index_b]
    return Match(first.astype(np.float64), second.astype(np.float64), index_a, index_b)
