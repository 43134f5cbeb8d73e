"""Write the report, the viewer files, and the record of how the run was made."""

import json
import logging
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import polars as pl
import yaml

from hingescreen import __version__, atomic
from hingescreen.errors import InputError, StructureError
from hingescreen.inputs.loading import read_chain
from hingescreen.inputs.references import ChainRef
from hingescreen.prefilter.checks import Prefilter
from hingescreen.prefilter.ss_table import load_table
from hingescreen.report.comparison import Comparison
from hingescreen.report.page import write_report
from hingescreen.report.viewers import folder_name, write_viewers
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame, scan_frame
from hingescreen.versions import RESULTS_VERSION

_LIBRARIES = ("gemmi", "numba", "numpy", "polars", "pyarrow", "scipy", "snakemake")
_FAILURES = ("unreadable", "too_large", "not_found", "obsolete", "download_failed")

_log = logging.getLogger(__name__)


class Results(NamedTuple):
    """The files of a run that the report is made from."""

    tables: Mapping[str, Path]
    summary: Path
    catalogue: Path


def write_run_report(results: Results, page: Path, viewers: Path, settings: Settings) -> None:
    _refuse_mostly_failed(results.tables, settings["max_failed_share"])
    hits = list(_top_hits(results, settings))
    viewers.mkdir(exist_ok=True)
    for rank, (_, comparison) in enumerate(hits, 1):
        write_viewers(viewers / folder_name(rank, comparison), comparison)
    threshold = Prefilter.of(settings).ss_threshold
    write_report(page, results.tables, results.summary, hits, threshold)


def write_provenance(settings_file: Path, versions_file: Path, settings: Settings) -> None:
    text = yaml.safe_dump(dict(settings), sort_keys=False, allow_unicode=True)
    atomic.write_text(settings_file, text)
    versions = {
        "format_version": RESULTS_VERSION,
        "hingescreen": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
        "ss_table": load_table(settings["ss_table"]).provenance,
    }
    atomic.write_text(versions_file, json.dumps(versions, indent=1) + "\n")


def _refuse_mostly_failed(tables: Mapping[str, Path], limit: float) -> None:
    """Done here, in the last job, so that the tables stay to show what went wrong."""
    read = read_frame(tables["inputs"]).drop_nulls("sha256")
    failed = read_frame(tables["skipped"]).filter(pl.col("reason").is_in(_FAILURES))
    total = len(failed) + len(read)
    if len(failed) > limit * total:
        source, _, detail = failed.row(0)
        raise InputError(
            f"{len(failed):,} of {total:,} inputs failed, over `max_failed_share`, {limit:g}. "
            f"The first is {source}: {detail} "
            f"All are in {tables['skipped'].with_suffix('.tsv').absolute()}."
        )


def _top_hits(results: Results, settings: Settings) -> Iterator[tuple[str, Comparison]]:
    """The best pairs, compared again from their files, which the viewers need in full."""
    tables, moving = results.tables, pl.col("verdict").is_in(["hinge", "local"])
    top = read_frame(tables["proteins"]).filter(moving).head(settings["top_hits"])
    pairs = scan_frame(tables["pairs"]).filter(pl.col("pair").is_in(top["pair"].to_list()))
    top = top.join(
        pairs.select("pair", "range_a", "range_b").collect(), on="pair", maintain_order="left"
    )
    named = scan_frame(results.catalogue).filter(
        pl.col("name").is_in([*top["chain_a"], *top["chain_b"]])
    )
    files = named.join(scan_frame(tables["inputs"]), on="entry")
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
            a, b = (read_chain(path, ref, settings) for path, ref in zip(paths, refs, strict=True))
        except StructureError as error:
            _log.warning(
                "%s is not drawn. Its files cannot be read again: %s", row["protein"], error
            )
            continue
        yield row["protein"], Comparison.of_chains((a, b), (paths[0], paths[1]), settings)
