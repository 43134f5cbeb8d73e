"""Shape search against CATH, against the sequence mode, and on remote relatives that bend."""

import gzip
import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl

from hingescreen import load_table, read_results
from hingescreen.geometry.arrays import Flags, Floats
from hingescreen.geometry.shape.scan import scan
from hingescreen.geometry.shape.significance import LEAST_STRENGTH
from hingescreen.prefilter.shape_search import align_by_shape, spell_chains
from hingescreen.run.layout import Layout
from hingescreen.settings import merge
from validation.cath_set import CathSet, cath_set
from validation.hinge_calls import count_right
from validation.snapshot import DATA, RUNS, catalogue_of, report, screen

_RESIDUE_NAME = re.compile(rb"^((?:ATOM  |HETATM).{11})...", re.MULTILINE)


def main() -> None:
    by_sequence = screen("default")
    _against_cath(cath_set(catalogue_of(by_sequence)))
    options = ["--match", "shape", "--set", "residue_table=false"]
    _against_sequence(by_sequence, screen("erased", *options, structures=_erased(by_sequence)))
    _whole_snapshot(screen("shape", "--match", "shape"))


def all_p_values(cath: CathSet) -> tuple[Floats, Floats]:
    """The scan's strength and the p-value of every pair. It is 1 for those that are dropped."""
    scores, offsets = load_table().shape_scores, cath.chains.offsets
    shapes = spell_chains(cath.chains, scores)
    strengths = scan(shapes, offsets, np.arange(len(cath.numbers)) + 1, shapes, offsets, scores)
    a, b = np.argwhere(strengths >= LEAST_STRENGTH).T.copy()
    p_values = np.ones(strengths.shape)
    p_values[a, b] = p_values[b, a] = align_by_shape(cath.chains, a, b, scores, listed=False)[1][
        "p_value"
    ]
    return (strengths + strengths.T).astype(np.float64), p_values


def top_hit_is_right(cath: CathSet, likeness: Floats, queries: Flags, least: float) -> float:
    """The share of queries whose best allowed hit reaches ``least`` and is of their superfamily."""
    allowed = np.where(cath.allowed, likeness, -np.inf)[queries]
    right = cath.same_superfamily[queries][np.arange(len(allowed)), allowed.argmax(axis=1)]
    return float((right & (allowed.max(axis=1) >= least)).mean())


def _against_cath(cath: CathSet) -> None:
    (strengths, p_values), cutoff = all_p_values(cath), merge()["max_p_value"]
    queries = cath.has_relative & ~cath.tuning
    report("Top hit in the superfamily", chains=len(cath.numbers), held_out_queries=queries.sum())
    report(
        "  share right",
        scan_alone=top_hit_is_right(cath, strengths, queries, 0),
        by_p_value=top_hit_is_right(cath, -p_values, queries, -0.999),
        within_default_cutoff=top_hit_is_right(cath, -p_values, queries, -cutoff),
    )
    held_out = np.triu(~np.outer(cath.tuning, cath.tuning), 1)
    reported, strangers = held_out & (p_values <= cutoff), held_out & ~cath.same_topology
    report(
        "Non-redundant pairs at the default cut-off",
        reported=reported.sum(),
        of_different_topologies=strangers[reported].mean(),
        share_of_unrelated_pairs=reported[strangers].mean(),
        max_p_value=cutoff,
    )


def _erased(by_sequence: Layout) -> Path:
    """The entries of the hinged pairs, with every residue as UNK.

    Other entries would only cost time: what becomes of a pair depends on its two chains alone.
    """
    hinged = read_results(by_sequence.outdir, "pairs").filter(verdict="hinge")
    entries = {name.partition("_")[0] for name in (*hinged["chain_a"], *hinged["chain_b"])}
    folder = RUNS / "erased-entries"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for entry, path, _ in read_results(by_sequence.outdir, "inputs").rows():
        if entry in entries:
            text = _RESIDUE_NAME.sub(rb"\1UNK", gzip.decompress(Path(path).read_bytes()))
            (folder / f"{entry}.pdb").write_bytes(text)
    return folder


def _against_sequence(by_sequence: Layout, by_shape: Layout) -> None:
    names = ["chain_a", "chain_b"]

    def hinges(layout: Layout) -> pl.DataFrame:
        domain = read_results(layout.outdir, "hinges").filter(kind="domain")
        return domain.group_by(names).agg("position_a")

    expected = hinges(by_sequence)
    found = expected.join(hinges(by_shape), on=names, how="left")
    right = sum(count_right(called or [], truth) for _, _, truth, called in found.rows())
    pairs = read_results(by_shape.outdir, "pairs")
    report(
        "With residue names erased",
        highest_identity=pairs["identity"].max(),
        hinged_pairs=len(expected),
        reported=len(expected.join(pairs, on=names)) / len(expected),
        called_hinge=found["position_a_right"].is_not_null().mean(),
        hinges_within_3=right / expected["position_a"].list.len().sum(),
    )


def _whole_snapshot(layout: Layout) -> None:
    labels = pl.read_csv(DATA / "labels" / "cath.tsv", separator="\t")
    topologies = pl.col("superfamilies").str.extract_all(r"\d+\.\d+\.\d+\.")
    pairs = read_results(layout.outdir, "pairs")
    for side in "ab":
        own = labels.select(pl.col("chain").alias(f"chain_{side}"), topologies.alias(side))
        pairs = pairs.join(own, on=f"chain_{side}")
    share_none = pl.col("a").list.set_intersection("b").list.len() == 0
    report(
        "All against all",
        labelled_pairs=len(pairs),
        sharing_no_topology=pairs.select(share_none.mean()).item(),
    )
    remote = pairs.filter(pl.col("identity") < 0.2, pl.col("coverage") > 0.8, verdict="hinge")
    best = remote.sort("score", "pair", descending=True).unique(
        "a", keep="first", maintain_order=True
    )
    for row in best.head(6).iter_rows(named=True):
        figures = {
            key: row[key] for key in ("identity", "angle", "tm_rigid", "tm_flexible", "p_value")
        }
        report(f"  {row['chain_a']} / {row['chain_b']}", **figures)


if __name__ == "__main__":
    main()
