"""The rule ``report``: write the page, the viewer files, and the record of how the run was made."""

import json
import logging
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import polars as pl
import yaml

from hingescreen import atomic
from hingescreen.errors import HingescreenError, InputError
from hingescreen.geometry.ss_table import load_table
from hingescreen.release import VERSION
from hingescreen.report.overview import moving_assemblies, ranked_assemblies
from hingescreen.report.run_page import write_run_page
from hingescreen.report.scenes.protein_rows import read_protein_rows
from hingescreen.report.scenes.protein_scene import protein_scene
from hingescreen.report.viewers.atomic_models import SourceFiles
from hingescreen.report.viewers.viewer_files import plain_name, write_viewer_files
from hingescreen.settings import Settings
from hingescreen.store.parquet import read_frame
from hingescreen.tables.finished_run import FinishedRun
from hingescreen.versions import RESULTS_VERSION

_LIBRARIES = ("gemmi", "numba", "numpy", "polars", "pyarrow", "scipy", "snakemake")
_FAILURES = ("unreadable", "too_large", "not_found", "obsolete", "download_failed")
_MOST_ASSEMBLY_RESIDUES = 20_000
"""In all viewer files together. All-atom models take about 1.5 MB for 1,000 residues."""

_log = logging.getLogger(__name__)


def write_run_report(run: FinishedRun, summary: Path, page: Path, viewers: Path) -> None:
    _refuse_mostly_failed(run.tables, run.settings["max_failed_share"])
    _write_top_hits(run, viewers)
    _write_top_assemblies(run, viewers)
    write_run_page(run, summary, page)


def write_provenance(settings_file: Path, versions_file: Path, settings: Settings) -> None:
    text = yaml.safe_dump(dict(settings), sort_keys=False, allow_unicode=True)
    atomic.write_text(settings_file, text)
    versions = {
        "format_version": RESULTS_VERSION,
        "hingescreen": VERSION,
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


def _write_top_hits(run: FinishedRun, viewers: Path) -> None:
    """A folder of viewer files for each of the first proteins: its top pair, and its states."""
    viewers.mkdir(exist_ok=True)
    moving = run.table("proteins", pl.col("verdict").is_in(["hinge", "local"]))
    hits = read_protein_rows(run, moving.head(run.settings["top_hits"]))
    chosen = [rows.chosen_chains(0) for rows in hits]
    chains = run.chains({name for names in chosen for name in names})
    sources = SourceFiles(run.source_paths(chain.entry for chain in chains.values()), run.settings)
    for rank, (rows, names) in enumerate(zip(hits, chosen, strict=True), 1):
        folder = viewers / "-".join([f"{rank:02}", *map(plain_name, rows.top_chains)])
        with _reporting_failure(folder):
            write_viewer_files(
                folder, protein_scene(rows, chains, names, run.settings["match"]), sources
            )


@contextmanager
def _reporting_failure(folder: Path) -> Iterator[None]:
    """The tables are finished, so a hit that cannot be drawn must not fail the run."""
    try:
        yield
    except (HingescreenError, LookupError, RuntimeError, ValueError) as error:
        shutil.rmtree(folder, ignore_errors=True)
        _log.warning("There are no viewer files for %s: %s", folder.name, error)


def _write_top_assemblies(run: FinishedRun, viewers: Path) -> None:
    """The same for the first assemblies that move. ``show`` draws any that are too large here."""
    rows, room = [], _MOST_ASSEMBLY_RESIDUES
    top = moving_assemblies(ranked_assemblies(run)).head(run.settings["top_hits"])
    for row in top.with_row_index("rank", 1).iter_rows(named=True):
        if row["n_matched"] <= room:
            rows.append(row)
            room -= row["n_matched"]
    if not rows:
        return
    from hingescreen.report.scenes.assembly_scene import stored_assembly_scenes

    for row, scene in zip(rows, stored_assembly_scenes(run, rows), strict=True):
        names = "-".join(plain_name(row[f"entry_{side}"]) for side in "ab")
        sources = SourceFiles(run.source_paths(scene.entries), run.settings)
        with _reporting_failure(folder := viewers / f"assembly-{row['rank']:02}-{names}"):
            write_viewer_files(folder, scene, sources)
