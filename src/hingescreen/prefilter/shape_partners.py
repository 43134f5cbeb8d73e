"""Keeping each chain's strongest candidates, so that a large family does not cost its square.

A pair stays if either of its chains counts it among its best, so every chain keeps its best hits.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Floats
from hingescreen.store.parquet import read_frame, read_pieces, write_frame

CANDIDATES: dict[str, pl.DataType] = {
    "query": pl.Int64(),
    "target": pl.Int64(),
    "strength": pl.Float64(),
}
"""Two chains by their ``rank`` in the plan, and the strength of their scan."""
WITHIN_PROTEIN = np.inf
"""The strength of two chains of one protein, which always stay and take no other's place."""


class Scanned(NamedTuple):
    """The files of one shard's scan."""

    candidates: Path
    counts: Path


def write_cutoffs(path: Path, items: Path, candidates: Sequence[Path], most: int | None) -> None:
    """Queries and exhaustive searches, which are not ``seeded``, keep all of their partners."""
    seeded = read_frame(items, ["seeded"])["seeded"]
    cutoffs = np.zeros(len(seeded))
    if most and seeded.all():
        pieces = (piece for shard in candidates for piece in read_pieces(shard))
        cutoffs = strength_cutoffs(pieces, len(seeded), most)
    write_frame(path, pl.DataFrame({"cutoff": cutoffs}))


def strength_cutoffs(candidates: Iterable[pl.DataFrame], n_chains: int, most: int) -> Floats:
    """The strength of each chain's ``most``-th best candidate, or 0 if it has fewer."""
    cutoffs, best = np.zeros(n_chains), [pl.DataFrame(schema=CANDIDATES).drop("target")]
    for piece in candidates:
        for side in ("query", "target"):
            own = piece.select(query=side, strength="strength")
            strengths = own["strength"].to_numpy()
            best.append(own.filter((strengths > cutoffs[own["query"]]) & np.isfinite(strengths)))
        if sum(map(len, best)) > 2 * most * n_chains:
            best = [_keep_best(pl.concat(best), most, cutoffs)]
    _keep_best(pl.concat(best), most, cutoffs)
    return cutoffs


def among_best(candidates: pl.DataFrame, cutoffs: Floats) -> pl.DataFrame:
    """Ties all stay."""
    lower = np.minimum(cutoffs[candidates["query"]], cutoffs[candidates["target"]])
    return candidates.filter(candidates["strength"].to_numpy() >= lower)


def _keep_best(hits: pl.DataFrame, most: int, cutoffs: Floats) -> pl.DataFrame:
    """Also raises the ``cutoffs``."""
    hits = hits.sort("query", "strength", descending=[False, True])
    chains = hits["query"].to_numpy()
    places = np.arange(len(hits)) - np.searchsorted(chains, np.arange(len(cutoffs)))[chains]
    last = hits.filter(places == most - 1)
    cutoffs[last["query"]] = last["strength"]
    return hits.filter(places < most)
