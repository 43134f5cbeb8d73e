"""Why a cluster job ended early, from the scheduler's words and the job's log.

What a job asks of a scheduler.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple


class Cause(Enum):
    """Each is the middle of a sentence about the job."""

    TIME = "ran out of time"
    MEMORY = "ran out of memory"
    UNKNOWN = "was killed, and the scheduler does not say whether for memory or time"
    OVER_LIMIT = "asks for more than the queue allows"
    OTHER = "failed"


FORGOTTEN = "The scheduler has forgotten the job"
OVER_LIMIT = "The job can never start"

# The first that fits decides: the kill at a time limit also leaves the signs of the later ones.
_SIGNS = {
    Cause.OVER_LIMIT: rf"{OVER_LIMIT}|Memory specification can not|time limit is invalid"
    r"|node configuration is not available|violates (accounting|queue)|exceeds queue resource",
    Cause.TIME: r"\bTIMEOUT\b|DUE TO TIME LIMIT|walltime.*exceeded|exceeded.*walltime",
    Cause.MEMORY: r"(?i:out.of.memory|oom.kill|exceeded.*\bv?mem(ory)?\b|\bv?mem(ory)? .*exceeded)"
    r"|MemoryError|memory allocation of|Signals\.SIGKILL",
    Cause.UNKNOWN: rf"{FORGOTTEN}|\bCANCELLED\b|ended by a signal",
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
    is_last: bool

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
        return "Choose another queue, or make jobs smaller with `shard_size` or `files_per_shard`."


ENDINGS: defaultdict[JobName, list[Ending]] = defaultdict(list)
"""The failed attempts of this process's run, in order."""


def read_cause(words: str) -> Cause:
    """What a scheduler's report and a job's log say of its end."""
    return next((cause for cause, signs in _SIGNS.items() if re.search(signs, words)), Cause.OTHER)


def final_error(job: JobName) -> str | None:
    """What to tell the user of a job that has had its last attempt, if resources were at fault."""
    *earlier, last = ENDINGS[job]
    if not last.is_last or last.cause is Cause.OTHER:
        return None
    # A job that outgrew the queue did so for a reason, which is the one to mend.
    kills = [] if last.lacked else [ending for ending in earlier if ending.lacked]
    return " ".join([*map(str, kills[-1:]), str(last), last.advice()])


def needs(mem_mb: int, runtime: int) -> dict[str, Callable[..., int]]:
    """A rule's ``resources``, from its memory in MB and its run time in minutes.

    Each doubles with every new attempt, unless the last is known not to have lacked it. Doubling
    both regardless would soon ask for more than a queue allows.
    """
    return {"mem_mb": _growing("mem_mb", mem_mb), "runtime": _growing("runtime", runtime)}


def final_errors() -> list[str]:
    """Why the scheduler ended the jobs that it did, for those that have no attempt left."""
    return [error for job in sorted(ENDINGS) if (error := final_error(job))]


def _growing(resource: str, first: int) -> Callable[..., int]:
    def amount(wildcards: Mapping[str, Any], attempt: int, rulename: str) -> int:
        endings = ENDINGS.get(JobName.of(rulename, wildcards), [])
        sufficed = sum(resource not in ending.lacked for ending in endings)
        return first << max(attempt - 1 - sufficed, 0)

    return amount
