"""Running the workflow from anywhere, as ``hingescreen run`` does.

The arguments after ``--``, and the few of them that cannot simply be handed to Snakemake.
"""

import argparse
import logging
import os
import re
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, chdir, redirect_stderr
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

from platformdirs import user_cache_path

from hingescreen import atomic
from hingescreen.errors import HingescreenError, SettingError
from hingescreen.geometry.ss_file import table_digest
from hingescreen.inputs.request import check_combination
from hingescreen.run.cluster_jobs import final_errors
from hingescreen.run.job import DAMAGE_MARK
from hingescreen.run.output_folder import Layout, refuse_newer_formats, take_folder
from hingescreen.run.progress import Display
from hingescreen.run.snakefile import closing_lines, remembered_request
from hingescreen.settings import PIPELINE, Settings

_log = logging.getLogger(__name__)

PROFILES = PIPELINE / "workflow" / "profiles"
_PROFILE_LINE = re.compile(r"^Using .* for setting default command line arguments\.\n", re.M)


class Passed(NamedTuple):
    words: list[str]
    """For Snakemake."""
    configfiles: list[Path]
    """These and ``assignments`` are settings like any other. Snakemake's would replace ours."""
    assignments: list[str]
    dry_run: bool


class Launch(NamedTuple):
    target: str
    cores: int | None
    profile: str | None
    passed: Passed
    """With arguments for Snakemake, its own output is shown in full."""


def launch(settings: Settings, how: Launch) -> None:
    """Bring a target up to date, and say what was found. Raises the error of a job that fails."""
    layout, profile = Layout(Path(settings["outdir"])), how.profile
    options = ["--profile", str(_find_profile(profile))] if profile else []
    options += ["--cores", str(how.cores or _available_cores())] if how.cores or not profile else []
    check_combination(settings)
    remembered_request(settings)
    table_digest(settings["ss_table"])
    with ExitStack() as stack:
        if how.passed.dry_run:  # It must change nothing, and may look on while a run goes on.
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            config, folder = scratch / "settings.json", layout.outdir
            if not folder.is_dir():
                settings, folder = {**settings, "outdir": str(scratch)}, scratch
        else:
            take_folder(layout)
            refuse_newer_formats(layout)
            config, folder = layout.launch_config.relative_to(layout.outdir), layout.outdir
            scratch = layout.work
        atomic.write_json(folder / config, settings)
        _give_snakemake_a_cache(scratch / "cache")
        arguments = [
            how.target,
            *("--snakefile", str(PIPELINE / "Snakefile")),
            *("--configfile", str(config)),
            *("--workflow-profile", str(PIPELINE / "profiles" / "default")),
            *options,
            *how.passed.words,
        ]
        # In this process, so that killing it ends the scheduler and frees the folder at once.
        with chdir(folder):
            reached = _run_snakemake(arguments, layout, quiet=not how.passed.words)
    if target := reached if how.passed.words else how.target:
        print(closing_lines(target, layout, settings))


def _run_snakemake(arguments: list[str], layout: Layout, *, quiet: bool) -> str | None:
    """The target that was reached. A job that removed a damaged file is no reason to give up."""
    removed: set[str] = set()
    while True:
        display = Display(quiet)
        try:
            with display.shown():
                _snakemake_main(arguments)
        except SystemExit as ending:
            if display.interrupted:
                _log.warning("Stopped. The same command goes on from here.")
                raise KeyboardInterrupt from None
            if ending.code:
                errors = [*final_errors(), *display.errors]
                if errors and all(DAMAGE_MARK in e and e not in removed for e in errors):
                    removed.update(errors)
                    for error in errors:
                        _log.warning(
                            "%s It is made again.", error.partition(DAMAGE_MARK)[0].strip()
                        )
                    continue
                fallback = f"The run failed. See the lines above, and the logs in {layout.logs}."
                raise HingescreenError("\n".join(errors) or fallback) from None
        return display.target


def _snakemake_main(arguments: list[str]) -> None:
    """As ``snakemake.cli.main``, less the line that says which profiles we have passed it."""
    from snakemake import cli
    from snakemake.exceptions import print_exception

    said = StringIO()
    try:
        try:
            with redirect_stderr(said):
                parser, parsed = cli.parse_args(arguments)
        finally:
            sys.stderr.write(_PROFILE_LINE.sub("", said.getvalue()))
        succeeded = cli.args_to_api(parsed, parser)
    except Exception as error:
        print_exception(error)
        succeeded = False
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):  # The scheduler's, which would delay our exit.
            thread.cancel()
    sys.exit(0 if succeeded else 1)


def _give_snakemake_a_cache(fallback: Path) -> None:
    """It copies its sources to the user's cache folder, and has no way on if it cannot."""
    usual = user_cache_path("snakemake")
    try:
        usual.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=usual).close()
    except OSError:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("hingescreen")))
        os.environ["XDG_CACHE_HOME"] = str(fallback)


def _find_profile(name: str) -> Path | str:
    """A folder, or a profile that comes with hingescreen, or one that Snakemake knows by name."""
    for folder in (Path(name), PROFILES / name):
        if folder.exists():
            return folder.absolute()
    if os.sep in name:
        raise SettingError(f"There is no profile {name}. Built in: slurm, cluster.")
    return name


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


SNAKEMAKE_REPORT = "snakemake-report.html"


def sort_arguments(words: Sequence[str]) -> Passed:
    parser = argparse.ArgumentParser("hingescreen ... --", add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("--configfile", "--configfiles", nargs="+", action="extend", type=Path, default=[])
    add("--config", "-C", nargs="*", action="extend", default=[])
    add("--report", nargs="?", const=SNAKEMAKE_REPORT)
    known, rest = parser.parse_known_args(words)
    if known.report:
        if Path(known.report) == Path("report.html"):
            raise SettingError(
                "`--report report.html` would replace hingescreen's own report. Give another name."
            )
        rest += ["--report", known.report]
    short = "".join(word for word in rest if word[:1] == "-" and word[1:].isalpha())
    dry_run = "n" in short or bool({"--dry-run", "--dryrun"} & {*rest})
    return Passed(rest, known.configfile, known.config, dry_run)
