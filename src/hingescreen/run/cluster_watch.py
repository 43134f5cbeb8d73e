"""Following a cluster executor's jobs: why each failed, and none waited for without end.

Snakemake tells a workflow neither, so this wraps methods of the executor plugins' interface.

What has become of a SLURM job that the executor plugin still waits for.
"""

import logging
import os
import re
import shlex
import subprocess
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hingescreen.run.cluster_jobs import (
    ENDINGS,
    FORGOTTEN,
    OVER_LIMIT,
    Cause,
    Ending,
    JobName,
    final_error,
    read_cause,
)

_log = logging.getLogger(__name__)

_GENERIC_LOGS = Path(".snakemake", "log")
"""Where the profile ``cluster`` has a job's output and last status put, under the job's id."""
_TAIL_BYTES = 1 << 16


class _Report(NamedTuple):
    submitted: Any
    """Snakemake's ``SubmittedJobInfo``."""
    words: str


def watch(workflow: Any) -> None:
    """Begin to follow the jobs of a workflow that is starting. A local run is left as it is."""
    ENDINGS.clear()
    executor = workflow.scheduler._executor
    reports: dict[Any, _Report] = {}
    if hasattr(executor, "check_active_jobs"):
        _note_endings(executor, reports)
        _quote_status_command(workflow.executor_settings)
    if hasattr(executor, "slurm_logdir"):
        _settle_lost_jobs(executor, reports)


def _note_endings(executor: Any, reports: dict[Any, _Report]) -> None:
    report_success, report_error = executor.report_job_success, executor.report_job_error
    handle_error = executor.handle_job_error

    def report_job_success(submitted: Any) -> None:
        # A forgotten job counts as done, until Snakemake misses one of its outputs.
        reports[submitted.job] = _Report(submitted, FORGOTTEN)
        report_success(submitted)

    def report_job_error(submitted: Any, msg: str | None = None, **options: Any) -> None:
        reports[submitted.job] = _Report(submitted, msg or "")
        report_error(submitted, msg=msg, **options)

    def handle_job_error(job: Any) -> None:
        if (report := reports.get(job)) and not job.is_group():
            _note(job, read_cause("\n".join([report.words, *_logs_of(report.submitted)])))
        handle_error(job)

    executor.report_job_success, executor.report_job_error = report_job_success, report_job_error
    executor.handle_job_error = handle_job_error


def _note(job: Any, cause: Cause) -> None:
    amounts = {key: value for key in ("mem_mb", "runtime") if (value := job.resources.get(key))}
    name = JobName.of(job.rule.name, job.wildcards)
    ending = Ending(name, cause, amounts, is_last=job.attempt > job.restart_times)
    ENDINGS[name].append(ending)
    if cause is not Cause.OTHER:
        _log.warning("%s", final_error(name) or f"{ending} It is tried again.")


def _logs_of(submitted: Any) -> list[str]:
    paths = [Path(log) for log in [(submitted.aux or {}).get("slurm_logfile")] if log]
    if submitted.external_jobid and not paths:
        paths = [_GENERIC_LOGS / f"{submitted.external_jobid}.{end}" for end in ("OU", "status")]
    tails = []
    for path in [*paths, *map(Path, submitted.job.log)]:
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
            tails.append(file.read().decode(errors="replace"))
    return tails


def _quote_status_command(settings: Any) -> None:
    """Snakemake gives the shell a profile's script by its whole path, which may hold spaces."""
    command = getattr(settings, "status_cmd", None)
    with suppress(OSError):
        if command and Path(command).is_file():
            settings.status_cmd = shlex.quote(command)


def _settle_lost_jobs(executor: Any, reports: Mapping[Any, _Report]) -> None:
    """The SLURM plugin waits for any job that its one status command does not list as ended.

    If that command fails, as sacct does without accounting, it even loses track of them all.
    """
    check = executor.check_active_jobs

    async def check_active_jobs(active: Sequence[Any]) -> AsyncIterator[Any]:
        async for _ in check(active):
            pass
        waiting = [
            own for own in active if own.job not in reports or reports[own.job].submitted is not own
        ]
        # squeue knows only the local cluster, and a site with several has accounting.
        elsewhere = getattr(executor, "_submitted_job_clusters", None)
        queue = read_queue(executor.run_uuid) if waiting and not elsewhere else None
        for submitted in waiting:
            fate = None if queue is None else settle(submitted.external_jobid, queue)
            if fate is None:
                yield submitted
            elif fate.error:
                executor.report_job_error(submitted, msg=fate.error)
            else:
                executor.report_job_success(submitted)

    executor.check_active_jobs = check_active_jobs


_FAILED = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT")
_LASTING_REASON = re.compile(
    r"PartitionTimeLimit|MaxMemPerLimit|\w+Max(WallDuration|Mem\w*)PerJob\w*"
)
"""Why a job is pending, where that is a limit on one job and so will not pass."""
_COMMAND_SECONDS = 60


class Queued(NamedTuple):
    state: str
    reason: str = ""


class Fate(NamedTuple):
    """The end of a job."""

    error: str | None = None
    """None if it succeeded, or if only its outputs can tell."""


def read_queue(job_name: str) -> dict[str, Queued] | None:
    """The jobs of that name which the controller remembers, by id. None if it does not answer."""
    options = ("--noheader", "--states=all", "--all", "--array", "--format=%i|%T|%r")
    listing = _output("squeue", *options, "--name", job_name)
    if listing is None:
        return None
    rows = (line.strip().split("|", 2) for line in listing.splitlines() if "|" in line)
    return {job_id: Queued(*fields) for job_id, *fields in rows}


def settle(job_id: str, queue: Mapping[str, Queued]) -> Fate | None:
    """A job's end, or None while it waits or runs. One that can never start is cancelled."""
    state, reason = queue.get(job_id) or Queued(_recorded_state(job_id))
    if state == "PENDING" and _LASTING_REASON.fullmatch(reason):
        _output("scancel", job_id)
        return Fate(f"{OVER_LIMIT}: SLURM holds job {job_id} for {reason}. ")
    if state in _FAILED:
        return Fate(f"SLURM job {job_id} ended as {state}. ")
    return Fate() if state == "COMPLETED" or job_id not in queue else None


def _recorded_state(job_id: str) -> str:
    """The state in SLURM's accounting, which a site need not have."""
    record = _output("sacct", "-X", "--noheader", "--parsable2", "--format=State", "-j", job_id)
    return "".join((record or "").split()[:1])


def _output(*command: str) -> str | None:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=_COMMAND_SECONDS
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
