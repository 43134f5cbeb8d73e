"""Find, match and compare the pairs of one shard of the items, a batch at a time."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import polars as pl

from hingescreen import atomic
from hingescreen.compare.comparing import compare
from hingescreen.compare.criteria import Criteria
from hingescreen.compare.frames import as_frames
from hingescreen.compare.one_pair import match_listed
from hingescreen.geometry.arrays import Integers
from hingescreen.prefilter.candidates import batches, sequence_candidates, take_alignments
from hingescreen.run.job import Job
from hingescreen.sequence.batch import Alignments, Chains
from hingescreen.sequence.kmer_index import Index, Likeness
from hingescreen.store import parquet
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.working_copy import map_arrays
from hingescreen.tables.columns import conform, part_schema, wants_residues
from hingescreen.tables.columns.pairs import PAIR_TABLES

Frames = dict[str, pl.DataFrame]


def run(job: Job) -> None:
    shard, layout, k = _Shard(job), job.layout, job.settings["max_hinges"]
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(
                parquet.writing(layout.part(name, job.shard), part_schema(name, k))
            )
            for name in PAIR_TABLES
        }
        for frames in shard.results():
            for name, frame in frames.items():
                writers[name](frame.select(list(part_schema(name, k))))
    atomic.write_json(layout.counts(job.shard), shard.counts)


class _Shard:
    def __init__(self, job: Job) -> None:
        plan = atomic.read_json(job.layout.plan)
        self.job, self.settings, self.mode = job, job.settings, plan["mode"]
        self.span = range(*plan["bounds"][job.shard : job.shard + 2])
        self.items = parquet.read_frame(job.layout.items)
        self.catalogue = Catalogue(job.layout.catalogue, job.layout.chains)
        self.criteria = Criteria.of(job.settings, listed=self.mode == "pairs")
        self.residues = wants_residues(job.settings["residue_table"], plan["n_chains"])
        self.counts: Counter[str] = Counter()

    def results(self) -> Iterator[Frames]:
        if self.mode == "pairs":
            return self._listed()
        return self._by_shape() if self.settings["match"] == "shape" else self._by_sequence()

    def _listed(self) -> Iterator[Frames]:
        items = self.items[self.span.start : self.span.stop]
        items = items.with_columns(pair=pl.int_range(1, pl.len() + 1))
        lengths = np.r_[self.catalogue.lengths, 0][items["a"].fill_null(-1).to_numpy()]
        for batch in batches(lengths):
            whole = pl.col("a").is_not_null() & pl.col("b").is_not_null()
            present, missing = items[batch].filter(whole), items[batch].filter(~whole)
            rows = conform(
                missing.with_columns(verdict=pl.lit("missing")),
                "pairs",
                self.settings["max_hinges"],
            )
            frames = {"pairs": rows.clear()}
            if len(present):
                a, b = present["a"].to_numpy(), present["b"].to_numpy()
                chains, *places = self.catalogue.gather_pairs(a, b)
                alignments, known = match_listed(
                    chains, places[0], places[1], self.settings["match"], self.criteria.table
                )
                known = known.hstack(present.select("pair", "range_a", "range_b"))
                frames = self._compare(chains, a, b, places, alignments, known)
            yield frames | {"pairs": frames["pairs"].vstack(rows).sort("pair")}
            self.job.progress(batch.stop, len(items))

    def _by_sequence(self) -> Iterator[Frames]:
        index, numbers = Index(**map_arrays(self.job.layout.index)), self.items["chain"].to_numpy()
        sequences, likeness = self.catalogue.sequences[numbers], Likeness.of(self.settings)
        for a, b, alignments, reached in sequence_candidates(
            index, likeness, numbers, sequences, self.span, queries=self.mode == "query"
        ):
            chains, *places = self.catalogue.gather_pairs(a, b)
            yield self._compare(chains, a, b, places, alignments, self._number(len(a)))
            self.job.progress(reached - self.span.start, len(self.span))

    def _by_shape(self) -> Iterator[Frames]:
        from hingescreen.prefilter.shape_search import align_by_shape, shape_candidates

        numbers = self.items["chain"].to_numpy()
        scores = self.criteria.table.shape_scores
        found = shape_candidates(self.catalogue, numbers, self.span, scores, self.job.progress)
        for first, second in found:
            self.counts["scanned"] += len(first)
            if self.mode == "all":
                first, second = np.minimum(first, second), np.maximum(first, second)
            for batch in batches(self.catalogue.lengths[first]):
                a, b = first[batch], second[batch]
                chains, *places = self.catalogue.gather_pairs(a, b)
                alignments, measures = align_by_shape(
                    chains, places[0], places[1], scores, listed=False
                )
                kept = np.flatnonzero(
                    measures["p_value"].to_numpy() <= self.settings["max_p_value"]
                )
                alignments = take_alignments(alignments, kept, np.zeros(len(kept), bool))
                known = self._number(len(kept)).hstack(measures[kept])
                yield self._compare(
                    chains, a[kept], b[kept], [p[kept] for p in places], alignments, known
                )
                self.job.progress(batch.stop, len(first))

    def _number(self, count: int) -> pl.DataFrame:
        self.counts["pairs"] += count
        return pl.DataFrame({"pair": np.arange(count) + self.counts["pairs"] - count + 1})

    def _compare(
        self,
        chains: Chains,
        a: Integers,
        b: Integers,
        places: list[Integers],
        alignments: Alignments,
        known: pl.DataFrame,
    ) -> Frames:
        catalogue, names = self.catalogue, self.catalogue.names
        shorter = np.where(catalogue.sequences[a] > catalogue.sequences[b], a, b)
        credited = b if self.mode == "query" else shorter
        pairs = known.with_columns(
            a=places[0],
            b=places[1],
            chain_a=names.gather(a),
            chain_b=names.gather(b),
            protein=names.gather(catalogue.proteins[credited]),
        )
        checks, outcomes = compare(chains, places[0], places[1], alignments, self.criteria)
        return as_frames(chains, pairs, checks, outcomes, residues=self.residues)
