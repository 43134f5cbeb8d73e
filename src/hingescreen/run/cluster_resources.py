"""What a job asks of a scheduler."""

from collections.abc import Callable, Mapping
from typing import Any

from hingescreen.run.cluster_endings import ENDINGS, JobName, final_error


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
