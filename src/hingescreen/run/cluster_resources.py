"""What a job asks of a scheduler."""

from typing import Any


def needs(mem_mb: int, runtime: int) -> dict[str, Any]:
    """A rule's ``resources``, from its memory in MB and its run time in minutes."""
    return {"mem_mb": mem_mb, "runtime": runtime}


def final_errors() -> list[str]:
    """Why the scheduler ended the jobs that it did."""
    return []
