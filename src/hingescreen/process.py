"""Settings for the Python process of a command or a job, and a job's reports of its progress."""

import atexit
import gc
import io
import logging
import os
import sys
import time

log = logging.getLogger("hingescreen.process")
"""Carries progress and resource use, which go to a job's log file and not to the terminal."""

_SECONDS_BETWEEN_REPORTS = 1.0
_last_report = 0.0


def limit_garbage_collection() -> None:
    """Collect garbage rarely, and not at exit.

    Importing numba and polars makes millions of objects that all stay alive, so searching them for
    cycles is wasted time. At exit the system takes the memory back anyway.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def keep_pandas_out() -> None:
    """pyarrow imports pandas wherever it is installed, which would be a quarter of a short job.

    Only for a process that is hingescreen's alone: Snakemake's SLURM plugin needs pandas.
    """
    sys.meta_path.insert(0, _NoPandas())


class _NoPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("hingescreen does not use pandas.", name=name)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tolerate_any_terminal() -> None:
    """Where the locale has no Å or °, print a question mark instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def progress(done: int, total: int) -> None:
    """Log how many of a job's items are done: at most once a second, and always for the last."""
    global _last_report
    if done >= total or time.monotonic() - _last_report >= _SECONDS_BETWEEN_REPORTS:
        _last_report = time.monotonic()
        log.debug("progress: %d of %d", done, total)
