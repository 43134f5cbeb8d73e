"""The rule ``prefilter``: find and align one shard's pairs, and drop those with a low SS score."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.geometry.arrays import Integers
from hingescreen.motion.records import RIGID, VERDICTS
from hingescreen.process import progress
from hingescreen.sequence.batch import Alignments, Chains
from hingescreen.sequence.candidate_pairs import (
    CandidateSearch,
    Items,
    batches,
    sequence_candidates,
)
from hingescreen.sequence.kmer_index import Index, Thresholds
from hingescreen.sequence.matching import correct_registers
from hingescreen.settings import Settings
from hingescreen.stages.pair_checks import Prefilter, check_pairs, match_listed
from hingescreen.stages.plan import PlanShard
from hingescreen.store import parquet
from hingescreen.store.alignments import MATCHING, matching_column
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.working_copy import map_arrays

_MEASURES = ("identity", "coverage", "ss", "tm_rigid", "tm_flexible", "p_value")
_PAIR: dict[str, pl.DataType] = {
    "pair": pl.Int64(),
    **dict.fromkeys(("chain_a", "chain_b", "protein", "range_a", "range_b"), pl.String()),
    "n_matched": pl.Int64(),
    **dict.fromkeys(_MEASURES, pl.Float64()),
}


_SURVIVORS = _PAIR | {"number_a": pl.Int64(), "number_b": pl.Int64(), "matching": MATCHING}
_DROPPED = _PAIR | {"verdict": pl.String()}


class Prefiltered(NamedTuple):
    """The files that one shard's job writes. ``pair`` counts through the first two, from 1."""

    survivors: Path
    dropped: Path
    counts: Path


def prefilter_shard(
    work: PlanShard, catalogue: Catalogue, index_file: Path, out: Prefiltered, settings: Settings
) -> None:
    prefilter = Prefilter.of(settings)
    counts: Counter[str] = Counter()
    if work.mode == "pairs":
        found = _listed(work, catalogue, settings["match"], prefilter)
    else:
        found = _by_sequence(work, catalogue, index_file, Thresholds.of(settings))
    write_survivors(found, counts, work, catalogue, prefilter, out)


class Batch(NamedTuple):
    """Some pairs, with the arrays of their chains."""

    rows: pl.DataFrame
    """``number_a`` and ``number_b``, the chains' rows in the catalogue, and all else known."""
    chains: Chains
    a: Integers
    """Where each pair's first chain is in ``chains``."""
    b: Integers
    alignments: Alignments

    @classmethod
    def of(cls, catalogue: Catalogue, rows: pl.DataFrame, alignments: Alignments) -> "Batch":
        numbers = (rows[f"number_{side}"].to_numpy() for side in "ab")
        return cls(rows, *catalogue.gather_pairs(*numbers), alignments)


def write_survivors(
    found: Iterable[Batch],
    counts: Counter[str],
    work: PlanShard,
    catalogue: Catalogue,
    prefilter: Prefilter,
    out: Prefiltered,
) -> None:
    """Check and write the pairs that are ``found``. The search may add to ``counts`` as it goes."""
    with (
        parquet.writing(out.survivors, _SURVIVORS) as keep,
        parquet.writing(out.dropped, _DROPPED) as drop,
    ):
        for batch in found:
            rows = _named(_checked(batch, prefilter), catalogue, query=work.mode == "query")
            if "pair" not in rows.columns:
                rows = rows.with_row_index("pair", counts["pairs"] + 1)
            survives = rows["verdict"] == VERDICTS[RIGID]
            keep(_fitted_to(rows.filter(survives), _SURVIVORS))
            drop(_fitted_to(rows.filter(~survives), _DROPPED))
            counts.update(pairs=len(rows), survivors=int(survives.sum()))
        if work.mode == "pairs":
            missing = _listed_pairs(work).filter(~_PRESENT).with_columns(verdict=pl.lit("missing"))
            drop(_fitted_to(missing, _DROPPED))
            counts.update(pairs=len(missing))
    atomic.write_json(out.counts, counts)


_PRESENT = pl.col("number_a").is_not_null() & pl.col("number_b").is_not_null()


def _listed_pairs(work: PlanShard) -> pl.DataFrame:
    return work.items[work.span.start : work.span.stop].with_row_index("pair", 1)


def _listed(
    work: PlanShard, catalogue: Catalogue, method: str, prefilter: Prefilter
) -> Iterator[Batch]:
    pairs = _listed_pairs(work).filter(_PRESENT)
    for some in batches(catalogue.lengths[pairs["number_a"].to_numpy()]):
        rows = pairs[some]
        chains, a, b = catalogue.gather_pairs(*(rows[f"number_{s}"].to_numpy() for s in "ab"))
        alignments, measures = match_listed(chains, a, b, method, prefilter.table)
        yield Batch(rows.hstack(measures), chains, a, b, alignments)
        progress(some.stop, len(pairs))


def _by_sequence(
    work: PlanShard, catalogue: Catalogue, index_file: Path, thresholds: Thresholds
) -> Iterator[Batch]:
    search = CandidateSearch(
        Index(**map_arrays(index_file)), thresholds, work.mode == "query", work.complete
    )
    items = Items(*(work.items[column].to_numpy() for column in Items._fields))
    for found in sequence_candidates(search, items, work.span):
        rows = pl.DataFrame({"number_a": found.a, "number_b": found.b})
        chains, a, b = catalogue.gather_pairs(found.a, found.b)
        yield Batch(rows, chains, a, b, correct_registers(chains, a, b, found.alignments))
        progress(found.reached - work.span.start, len(work.span))
    progress(len(work.span), len(work.span))


def _checked(batch: Batch, prefilter: Prefilter) -> pl.DataFrame:
    checks = check_pairs(batch.chains, batch.a, batch.b, batch.alignments, prefilter)
    return batch.rows.with_columns(
        matching_column(batch.alignments),
        verdict=pl.Series(VERDICTS).gather(checks.verdicts),
        n_matched=checks.n_matched,
        identity=checks.identity,
        coverage=checks.coverage,
        ss=checks.ss,
    )


def _named(rows: pl.DataFrame, catalogue: Catalogue, *, query: bool) -> pl.DataFrame:
    """A pair counts for the protein of its shorter chain, or of a query's partner."""
    a, b, names = rows["number_a"].to_numpy(), rows["number_b"].to_numpy(), catalogue.names
    credited = b if query else np.where(catalogue.sequences[a] > catalogue.sequences[b], a, b)
    return rows.with_columns(
        chain_a=names.gather(a),
        chain_b=names.gather(b),
        protein=names.gather(catalogue.proteins[credited]),
    )


def _fitted_to(rows: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    """Exactly these columns. Absent ones are empty."""
    absent = [pl.lit(None).alias(name) for name in schema if name not in rows.columns]
    return rows.with_columns(absent).select(pl.col(n).cast(dtype) for n, dtype in schema.items())
