"""What has become of a SLURM job, from squeue, and from sacct where a site has accounting."""

import os
import re
import subprocess
from collections.abc import Mapping
from typing import NamedTuple

from hingescreen.run.cluster_jobs import (
    OVER_LIMIT,
)

_FAILED = (
    *("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)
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
    """A user's SQUEUE_* variables filter the listing, and a hidden job would pass for finished."""
    defaults = ("SQUEUE_", "SACCT_", "SCANCEL_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(defaults)}
    if cluster := environment.get("SBATCH_CLUSTERS"):
        environment["SLURM_CLUSTERS"] = cluster
    try:
        return subprocess.run(
            command,
            capture_output=True,
            text=True,
            check=True,
            timeout=_COMMAND_SECONDS,
            env=environment,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
