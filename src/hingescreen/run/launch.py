"""Running the workflow from anywhere, as ``hingescreen run`` does."""

import os
from collections.abc import Sequence
from contextlib import chdir, nullcontext
from pathlib import Path

from hingescreen import atomic
from hingescreen.errors import HingescreenError, SettingError
from hingescreen.run.layout import Layout
from hingescreen.run.prepare import prepare
from hingescreen.run.progress import brief_progress
from hingescreen.settings import PIPELINE, Settings

PROFILES = PIPELINE / "workflow" / "profiles"


def launch(
    settings: Settings, target: str, cores: int | None, profile: str | None, extra: Sequence[str]
) -> None:
    """Bring ``target`` up to date. Raises the error of a job that fails.

    With ``extra`` arguments for Snakemake, its own output is shown in full.
    """
    layout = Layout(Path(settings["outdir"]))
    options = ["--profile", str(_find_profile(profile))] if profile else []
    options += ["--cores", str(cores or _available_cores())] if cores or not profile else []
    prepare(settings)
    atomic.update_json(layout.launch_config, settings)
    arguments = [
        target,
        *("--snakefile", str(PIPELINE / "Snakefile")),
        *("--configfile", str(layout.launch_config.relative_to(layout.outdir))),
        *("--workflow-profile", str(PIPELINE / "profiles" / "default")),
        *options,
        *extra,
    ]
    from snakemake import cli

    # In this process, so that killing it ends the scheduler and frees the folder at once.
    with chdir(layout.outdir), nullcontext() if extra else brief_progress():
        try:
            cli.main(arguments)
        except SystemExit as ending:
            if ending.code:
                notes = {note.read_text(encoding="utf-8") for note in layout.errors.glob("[!.]*")}
                fallback = f"The run failed. See the lines above, and the logs in {layout.logs}."
                raise HingescreenError("\n".join(sorted(notes)) or fallback) from None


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
