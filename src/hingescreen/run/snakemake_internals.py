"""Every use of a name that Snakemake does not document. Each has a way on if the name is gone.

A plain local run needs none of them. They serve a workflow that is a ``module`` of another,
``--until`` before a checkpoint, the old names of split rules, and two safeguards on clusters.
"""

import logging
import shlex
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hingescreen.run.slurm_queue import read_queue, settle

_log = logging.getLogger(__name__)


@contextmanager
def _or_warn(consequence: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        _log.warning("Snakemake or its plugin has changed (%s). %s", error, consequence)


def module_prefix(workflow: Any, path: Path) -> Path:
    """A path with the prefix that a module's host puts before the paths in its rules."""
    with _or_warn("A module's `prefix` is not applied: set `outdir` instead."):
        return Path(str(workflow.modifier.path_modifier.modify(f"{path}/")))
    return path


def without_prefix(paths: list[str]) -> list[Any]:
    """Inputs of a module that its host's prefix must leave as they are."""
    with _or_warn("A module's `prefix` is put before its inputs too: give absolute paths."):
        from snakemake.io import flag
        from snakemake.path_modifier import PATH_MODIFIER_FLAG

        return [flag(path, PATH_MODIFIER_FLAG) for path in paths]
    return paths


def redirect_until(workflow: Any, targets: Mapping[str, str]) -> None:
    """``--until`` sees no job behind a checkpoint, so it is given a rule that gathers them."""
    with _or_warn(f"Name the target {' or '.join(targets.values())} in place of --until."):
        dag = workflow.dag
        for rule in targets.keys() & dag.untilrules:
            dag.untilrules.remove(rule)
            dag.untilrules.add(targets[rule])
            dag.targetrules = {*dag.targetrules, workflow.get_rule(targets[rule])}


def pass_on_resources(overrides: dict[str, Any], rules: Mapping[str, Sequence[str]]) -> None:
    """Apply what ``--set-resources`` gives a name to the rules that do that work."""
    for name in rules.keys() & overrides.keys():
        with _or_warn(f"Set the resources of {', '.join(rules[name])} in place of {name}."):
            for rule in rules[name]:
                specific, overrides[rule] = overrides.get(rule, {}), overrides[name].copy()
                overrides[rule].update(specific)


def quote_status_command(settings: Any) -> None:
    """Snakemake gives the shell a profile's script by its whole path, which may hold spaces."""
    command = getattr(settings, "status_cmd", None)
    if command and len(command) < 255 * command.count("/") and Path(command).is_file():
        with _or_warn("The path of the profile must not hold spaces."):
            settings.status_cmd = shlex.quote(command)


def follow_slurm_queue(workflow: Any) -> None:
    """Replace the SLURM plugin's status check by one that no job can keep waiting for ever.

    The plugin waits for any job that its one status command does not list as ended. If that command
    fails, as sacct does without accounting, it even loses track of them all.
    """
    with _or_warn(
        "A safeguard is off: a job that SLURM holds or forgets is waited for without end."
    ):
        executor = workflow.scheduler._executor
        plugin_check, job_name = executor.check_active_jobs, executor.run_uuid
        succeed, fail = executor.report_job_success, executor.report_job_error

        async def check_active_jobs(active: Sequence[Any]) -> AsyncIterator[Any]:
            # A site that sends jobs to several clusters has accounting, which the plugin asks.
            if getattr(executor, "_submitted_job_clusters", None):
                async for submitted in plugin_check(active):
                    yield submitted
                return
            queue = read_queue(job_name) if active else None
            for submitted in active:
                if queue is None or (fate := settle(submitted.external_jobid, queue)) is None:
                    yield submitted
                elif fate.error:
                    log = (submitted.aux or {}).get("slurm_logfile")
                    fail(submitted, msg=fate.error, aux_logs=[str(log)] if log else [])
                else:
                    succeed(submitted)

        executor.check_active_jobs = check_active_jobs
