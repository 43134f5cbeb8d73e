"""Running the workflow from any folder, as ``hingescreen run`` does."""

import logging
import os
import threading
from collections.abc import Sequence
from contextlib import ExitStack, chdir, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

import yaml
from platformdirs import user_cache_path

from hingescreen import atomic
from hingescreen.errors import HingescreenError, SettingError
from hingescreen.geometry.ss_file import table_digest
from hingescreen.inputs.inventory import Inventory
from hingescreen.inputs.lists import read_labels
from hingescreen.inputs.request import check_combination
from hingescreen.process import available_cores
from hingescreen.run.cluster_jobs import final_errors
from hingescreen.run.job import DAMAGE_MARK
from hingescreen.run.output_folder import Layout, refuse_newer_formats, take_folder
from hingescreen.run.progress import Display
from hingescreen.run.snakefile import closing_lines, remembered_request
from hingescreen.run.stopping import Stop, holding_job_output
from hingescreen.settings import PIPELINE, Settings

_log = logging.getLogger(__name__)

PROFILES = PIPELINE / "workflow" / "profiles"
SNAKEMAKE_REPORT = "snakemake-report.html"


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


def launch(settings: Settings, how: Launch, stop: Stop) -> None:
    """Bring a target up to date, and say what was found. Raises the error of a job that fails."""
    layout, profile = Layout(Path(settings["outdir"])), how.profile
    options = ["--profile", str(_find_profile(profile))] if profile else []
    options += ["--cores", str(how.cores or available_cores())] if how.cores or not profile else []
    check_combination(settings)
    request = remembered_request(settings)
    if settings["labels"]:  # Only the last jobs read it, and a mistake should not wait for them.
        read_labels(Path(settings["labels"]), Inventory({s.entry: s for s in request.sources}))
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
            *("--logger", "hingescreen"),
            *_default_options(),
            *options,
            *how.passed.words,
            # Last, to replace any that were passed: their settings are in ours already.
            *("--config", "--configfile", str(config)),
        ]
        # In this process, so that killing it ends the scheduler and frees the folder at once.
        with chdir(folder):
            reached = _run_snakemake(arguments, layout, stop, quiet=not how.passed.words)
    if target := reached if how.passed.words else how.target:
        print(closing_lines(target, layout, settings))


def _run_snakemake(arguments: list[str], layout: Layout, stop: Stop, *, quiet: bool) -> str | None:
    """The target that was reached. A job that removed a damaged file is no reason to give up."""
    removed: set[str] = set()
    while True:
        display = Display(quiet, layout.logs)
        stop.on_stop = partial(setattr, display, "is_stopping", True)
        with (
            holding_job_output(lambda: not stop.signal) if quiet else nullcontext(),
            display.shown(),
        ):
            succeeded = _snakemake_main(arguments)
        if stop.signal:
            raise KeyboardInterrupt
        if succeeded:
            return display.target
        errors = [*final_errors(), *display.errors]
        if not errors or not all(DAMAGE_MARK in e and e not in removed for e in errors):
            fallback = f"The run failed. See the lines above, and the logs in {layout.logs}."
            raise HingescreenError("\n".join(errors) or fallback)
        removed.update(errors)
        for error in errors:
            _log.warning("%s It is made again.", error.partition(DAMAGE_MARK)[0].strip())


def _snakemake_main(arguments: list[str]) -> bool:
    from snakemake.cli import main

    try:
        main(arguments)
    except SystemExit as ending:
        return not ending.code
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):  # The scheduler's, which would delay our exit.
                thread.cancel()
    return True


def _default_options() -> list[str]:
    """The workflow's default profile as flags. Snakemake would announce a profile at every run."""
    profile = yaml.safe_load(next((PIPELINE / "profiles" / "default").glob("*.yaml")).read_text())
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in profile.items()]
    return ["--workflow-profile", "none", *flags]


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


def sort_arguments(words: Sequence[str]) -> Passed:
    """Read the arguments after ``--`` with Snakemake's own parser, to see what they ask for."""
    if not words:
        return Passed([], [], [], dry_run=False)
    from snakemake.cli import get_argument_parser

    parsed, words = get_argument_parser().parse_args(list(words)), list(words)
    if parsed.report and Path(parsed.report) == Path("report.html"):
        if any(word.endswith("report.html") for word in words):
            raise SettingError(
                "`--report report.html` would replace hingescreen's own report. Give another name."
            )
        words += ["--report", SNAKEMAKE_REPORT]
    return Passed(
        words, list(map(Path, parsed.configfile or [])), parsed.config or [], parsed.dryrun
    )
