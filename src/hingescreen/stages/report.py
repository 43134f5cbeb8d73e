"""Write the report, the viewer files, and the record of how the run was made."""

import json
import logging
import platform
import shutil
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import polars as pl
import yaml

from hingescreen import __version__, atomic
from hingescreen.compare.criteria import Criteria
from hingescreen.errors import InputError, StructureError
from hingescreen.inputs.loading import read_chain
from hingescreen.inputs.references import ChainRef
from hingescreen.report.comparison import Comparison
from hingescreen.report.page import write_report
from hingescreen.report.viewers import folder_name, write_viewers
from hingescreen.run.job import Job
from hingescreen.store.parquet import read_frame, scan_frame
from hingescreen.versions import RESULTS_VERSION

_LIBRARIES = ("gemmi", "numba", "numpy", "polars", "pyarrow", "scipy", "snakemake")
_FAILURES = ("unreadable", "too_large", "not_found", "obsolete", "download_failed")

_log = logging.getLogger(__name__)


def run(job: Job) -> None:
    layout, criteria = job.layout, Criteria.of(job.settings, listed=False)
    layout.report.unlink(missing_ok=True)
    shutil.rmtree(layout.viewers, ignore_errors=True)
    _refuse_mostly_failed(job)
    hits = list(_top_hits(job))
    for rank, (_, comparison) in enumerate(hits, 1):
        write_viewers(layout.viewers / folder_name(rank, comparison), comparison)
    write_report(layout, hits, criteria.ss_threshold)
    atomic.write_text(
        layout.settings, yaml.safe_dump(job.settings, sort_keys=False, allow_unicode=True)
    )
    versions = {
        "format_version": RESULTS_VERSION,
        "hingescreen": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
        "ss_table": criteria.table.provenance,
    }
    atomic.write_text(layout.versions, json.dumps(versions, indent=1) + "\n")


def _refuse_mostly_failed(job: Job) -> None:
    """Done here, in the last job, so that the tables stay to show what went wrong."""
    read = read_frame(job.layout.table("inputs")).drop_nulls("sha256")
    failed = read_frame(job.layout.table("skipped")).filter(pl.col("reason").is_in(_FAILURES))
    total, limit = len(failed) + len(read), job.settings["max_failed_share"]
    if len(failed) > limit * total:
        source, _, detail = failed.row(0)
        raise InputError(
            f"{len(failed):,} of {total:,} inputs failed, over `max_failed_share`, {limit:g}. "
            f"The first is {source}: {detail} "
            f"All are in {job.layout.table('skipped', 'tsv').absolute()}."
        )


def _top_hits(job: Job) -> Iterator[tuple[str, Comparison]]:
    """The best pairs, compared again from their files, which the viewers need in full."""
    layout, moving = job.layout, pl.col("verdict").is_in(["hinge", "local"])
    top = read_frame(layout.table("proteins")).filter(moving).head(job.settings["top_hits"])
    pairs = scan_frame(layout.table("pairs")).filter(pl.col("pair").is_in(top["pair"].to_list()))
    top = top.join(
        pairs.select("pair", "range_a", "range_b").collect(), on="pair", maintain_order="left"
    )
    named = scan_frame(layout.catalogue).filter(
        pl.col("name").is_in([*top["chain_a"], *top["chain_b"]])
    )
    files = named.join(scan_frame(layout.table("inputs")), on="entry")
    homes = {
        name: rest
        for name, *rest in files.select("name", "path", "entry", "chain_id", "model")
        .collect()
        .rows()
    }
    for row in top.iter_rows(named=True):
        paths, refs = [], []
        for side in "ab":
            path, entry, chain_id, model = homes[row[f"chain_{side}"]]
            paths.append(Path(path))
            refs.append(ChainRef(entry, entry, chain_id, model, row[f"range_{side}"]))
        try:
            a, b = (
                read_chain(path, ref, job.settings) for path, ref in zip(paths, refs, strict=True)
            )
        except StructureError as error:
            _log.warning(
                "%s is not drawn. Its files cannot be read again: %s", row["protein"], error
            )
            continue
        yield row["protein"], Comparison.of_chains((a, b), (paths[0], paths[1]), job.settings)
