"""What a job asks of a scheduler, and why an attempt at it ended early.

Resources are functions of ``attempt``. The cause of a failure is read from Snakemake's event for
it, the scheduler's words, and the job's log.
"""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple


class Cause(Enum):
    """Each is the middle of a sentence about the job."""

    TIME = "ran out of time"
    MEMORY = "ran out of memory"
    UNKNOWN = "was killed, and the scheduler does not say whether for memory or time"
    OVER_LIMIT = "asks for more than the queue allows"
    INTERRUPTED = "was preempted, or lost its node"
    OTHER = "failed"


OVER_LIMIT = "The job can never start"

# The first that fits decides: the kill at a time limit also leaves the signs of the later ones.
_SIGNS = {
    Cause.OVER_LIMIT: rf"{OVER_LIMIT}|Memory specification can not|time limit is invalid"
    r"|node configuration is not available|violates (accounting|queue)|exceeds queue resource",
    Cause.INTERRUPTED: r"\b(PREEMPTED|NODE_FAIL|BOOT_FAIL)\b|DUE TO (PREEMPTION|NODE FAILURE)",
    Cause.TIME: r"\bTIMEOUT\b|DUE TO TIME LIMIT|walltime.*exceeded|exceeded.*walltime",
    Cause.MEMORY: r"(?i:out.of.memory|oom.kill|exceeded.*\bv?mem(ory)?\b|\bv?mem(ory)? .*exceeded)"
    r"|MemoryError|memory allocation of|Signals\.SIGKILL",
    Cause.UNKNOWN: r"\bCANCELLED\b|ended by a signal",
}
_RESOURCES = {
    Cause.TIME: ("runtime",),
    Cause.MEMORY: ("mem_mb",),
    Cause.UNKNOWN: ("mem_mb", "runtime"),
}


class JobName(NamedTuple):
    rule: str
    wildcards: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, rule: str, wildcards: Mapping[str, Any]) -> "JobName":
        return cls(rule, tuple(sorted((key, str(value)) for key, value in wildcards.items())))

    def __str__(self) -> str:
        values = ", ".join(f"{key} {value}" for key, value in self.wildcards)
        return f"{self.rule} ({values})" if values else self.rule


class Ending(NamedTuple):
    """One failed attempt at a job."""

    job: JobName
    cause: Cause
    resources: Mapping[str, int]
    """The ``mem_mb`` and ``runtime`` that it had."""

    @property
    def lacked(self) -> tuple[str, ...]:
        """The resources of which the next attempt should have more."""
        return _RESOURCES.get(self.cause, ())

    def __str__(self) -> str:
        named = {key: self.resources[key] for key in self.lacked if key in self.resources}
        amounts = " and ".join(f"{key}={value}" for key, value in (named or self.resources).items())
        return f"The job {self.job} {self.cause.value}, with {amounts}."

    def advice(self) -> str:
        more = [
            f"{self.job.rule}:{key}={2 * amount}"
            for key, amount in self.resources.items()
            if key in self.lacked
        ]
        if more:
            return f"Give it more with `-- --set-resources {' '.join(more)}`."
        if self.cause is Cause.INTERRUPTED:
            return "That is no fault of the job: run the same command again."
        return "Choose another queue, or make jobs smaller with `shard_size` or `files_per_shard`."


ENDINGS: defaultdict[JobName, list[Ending]] = defaultdict(list)
"""The failed attempts of each job of this process's run that has not succeeded, in order."""

_GENERIC_LOGS = Path(".snakemake", "log")
"""Where the profile ``cluster`` has a job's output and last status put, under the job's id."""
_TAIL_BYTES = 1 << 16

_log = logging.getLogger(__name__)


class AttemptRecorder(logging.Handler):
    """Fills ``ENDINGS`` from Snakemake's events.

    It is a plain handler and no logger plugin, since those are told in another thread, when the
    next attempt may already have been given its resources.
    """

    def __init__(self) -> None:
        super().__init__()
        self._running: dict[int, Ending] = {}

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = str(getattr(record, "event", "")), vars(record)
        if event == "job_info" and not fields["local"]:
            self._start(fields)
        elif event == "job_finished" and (attempt := self._running.pop(fields["job_id"], None)):
            del ENDINGS[attempt.job]
        # Without a scheduler's report, the job passed for done and its outputs are missing.
        elif event == "job_error" and fields["rule_msg"] and fields["jobid"] in self._running:
            attempt = self._running[fields["jobid"]]
            cause = read_cause("\n".join([fields["rule_msg"], *_logs_of(fields)]))
            ENDINGS[attempt.job][-1] = attempt._replace(cause=cause)

    def _start(self, fields: Mapping[str, Any]) -> None:
        job, resources = JobName.of(fields["rule_name"], fields["wildcards"]), fields["resources"]
        if ENDINGS[job] and ENDINGS[job][-1].cause is not Cause.OTHER:
            _log.warning("%s It is tried again.", ENDINGS[job][-1])
        amounts = {key: value for key in ("mem_mb", "runtime") if (value := resources.get(key))}
        # Until more is known, as of a job that the scheduler kills and then forgets.
        self._running[fields["jobid"]] = attempt = Ending(job, Cause.UNKNOWN, amounts)
        ENDINGS[job].append(attempt)


def _logs_of(error: Mapping[str, Any]) -> list[str]:
    paths = list(map(Path, error["log"]))
    if job_id := error["aux"].get("external_jobid"):
        paths += [_GENERIC_LOGS / f"{job_id}.{suffix}" for suffix in ("OU", "status")]
    tails = []
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
            tails.append(file.read().decode(errors="replace"))
    return tails


def read_cause(words: str) -> Cause:
    """What a scheduler's report and a job's log say of its end."""
    return next((cause for cause, signs in _SIGNS.items() if re.search(signs, words)), Cause.OTHER)


def final_error(job: JobName) -> str | None:
    """What to tell the user of a job that never succeeded, if the scheduler ended it."""
    *earlier, last = ENDINGS[job]
    if last.cause is Cause.OTHER:
        return None
    # A job that outgrew the queue did so for a reason, and that is what the user must address.
    kills = [] if last.lacked else [ending for ending in earlier if ending.lacked]
    return " ".join([*map(str, kills[-1:]), str(last), last.advice()])


def needs(mem_mb: int, runtime: int) -> dict[str, Callable[..., int]]:
    """A rule's ``resources``, from its memory in MB and its run time in minutes.

    Each doubles with every new attempt, unless the last is known not to have lacked it. Doubling
    both regardless would soon ask for more than a queue allows.
    """
    return {"mem_mb": _growing("mem_mb", mem_mb), "runtime": _growing("runtime", runtime)}


def final_errors() -> list[str]:
    """Why the scheduler ended the jobs that it did, once the run is over."""
    return [error for job in sorted(ENDINGS) if (error := final_error(job))]


def _growing(resource: str, first: int) -> Callable[..., int]:
    def amount(wildcards: Mapping[str, Any], attempt: int, rulename: str) -> int:
        endings = ENDINGS.get(JobName.of(rulename, wildcards), [])[: attempt - 1]
        sufficed = sum(resource not in ending.lacked for ending in endings)
        return first << max(attempt - 1 - sufficed, 0)

    return amount
