"""How far each rule has come, from Snakemake's events and the logs of its jobs.

A run's progress by stage: bars on a terminal, and plain lines anywhere else.
"""

import logging
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hingescreen.run.job import ERROR_MARK, RELAYED, USAGE_MARK

_PROGRESS = re.compile(r"progress: (\d+) of (\d+)")
_UNITS = {
    "download": "file",
    "extract": "file",
    "conformers": "chain",
    "states": "chain",
    "rmsdh": "pair",
    "assemblies": "task",
}


@dataclass
class JobLog:
    path: Path
    done: int = 0
    total: int = 0
    finished: bool = False
    error: str | None = None
    _read: int = 0

    def news(self) -> Iterator[str]:
        """The messages since the last call. Progress and the error are kept instead."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._read)
                text = file.read().rpartition(b"\n")[0]
        except OSError:
            return
        self._read += len(text) + bool(text)
        for line in text.decode(errors="replace").splitlines():
            if self.error is not None:
                self.error += f"\n{line}"
            elif line.startswith(ERROR_MARK):
                self.error = line.removeprefix(ERROR_MARK)
            elif found := _PROGRESS.fullmatch(line):
                self.done, self.total = int(found[1]), int(found[2])
            elif not line.startswith(USAGE_MARK):
                yield line


@dataclass
class Stage:
    rule: str
    n_jobs: int = 1
    jobs: dict[int, JobLog] = field(default_factory=dict)
    """Those that have started, by Snakemake's number."""
    started: float = field(default_factory=time.monotonic)
    ended: float | None = None

    @property
    def n_finished(self) -> int:
        return sum(job.finished for job in self.jobs.values())

    @property
    def share(self) -> float:
        shares = (job.finished or job.done / max(job.total, 1) for job in self.jobs.values())
        return min(sum(shares) / self.n_jobs, 1.0)

    def describe(self) -> str:
        """Such as ``3,100 files, 3 of 8 jobs, about 20 s left``."""
        seconds = (self.ended or time.monotonic()) - self.started
        done = sum(job.done for job in self.jobs.values())
        parts = [_some(done, _UNITS[self.rule])] if self.rule in _UNITS and done else []
        if self.ended:
            return ", ".join([*parts, _some(self.n_jobs, "job"), f"done in {_duration(seconds)}"])
        parts.append(f"{self.n_finished:,} of {_some(self.n_jobs, 'job')}")
        if 0.02 < self.share < 1:
            parts.append(f"about {_duration(seconds * (1 / self.share - 1))} left")
        return ", ".join(parts)


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


_REFRESH_SECONDS, _PLAIN_SECONDS = 0.5, 30
_ON_CONTROL_C = "Terminating processes on user request"

_current: "Display | None" = None


class Display:
    """Follows the Snakemake that runs in this process. If ``quiet``, it speaks in its place."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.target: str | None = None
        """What the run reached, if it ran any job."""
        self.workflow: Any = None
        self.interrupted = False
        self._stages: dict[str, Stage] = {}
        self._said: set[str] = set()
        self._last_line = time.monotonic()
        self._lock = threading.RLock()
        self._bars: Any = None
        self._tasks: dict[str, int] = {}

    @property
    def errors(self) -> list[str]:
        jobs = (job for stage in self._stages.values() for job in stage.jobs.values())
        return sorted({job.error for job in jobs if job.error})

    def filter(self, record: logging.LogRecord) -> bool:
        """Take note of one of Snakemake's records, and say whether it is shown."""
        event, fields = str(getattr(record, "event", "")), vars(record)
        with self._lock:
            if event == "job_info" and fields["log"] and self.workflow:
                stage = self._stages.setdefault(fields["rule_name"], Stage(fields["rule_name"]))
                stage.jobs[fields["jobid"]] = JobLog(Path(fields["log"][0]).absolute())
                with suppress(OSError):  # Or an earlier run's would be taken for this one's.
                    stage.jobs[fields["jobid"]].path.unlink()
                stage.ended = None
                self._count_jobs(stage)
            elif event == "job_finished":
                self._finish(fields["job_id"])
            elif str(record.msg).startswith(_ON_CONTROL_C):
                self.interrupted = True
            elif record.levelno >= logging.ERROR:
                self.refresh()
        # A job's own error says more than Snakemake's account of its exit code.
        return not self.quiet or (record.levelno >= logging.WARNING and not self.errors)

    def refresh(self) -> None:
        with self._lock:
            running = [stage for stage in self._stages.values() if not stage.ended]
            for stage in running:
                for job in stage.jobs.values():
                    if not job.finished:
                        self._relay(job)
                self._draw(stage)
            if (
                self.quiet
                and not self._bars
                and time.monotonic() > self._last_line + _PLAIN_SECONDS
            ):
                for stage in running:
                    self._say(f"{stage.rule}: {stage.describe()}")

    def _count_jobs(self, stage: Stage) -> None:
        if len(stage.jobs) == 1 or len(stage.jobs) > stage.n_jobs:
            waiting = Counter(job.rule.name for job in list(self.workflow.dag.needrun_jobs()))
            stage.n_jobs = max(stage.n_finished + waiting[stage.rule], len(stage.jobs))

    def _finish(self, number: int) -> None:
        for stage in self._stages.values():
            if job := stage.jobs.get(number):
                self._relay(job)
                job.finished = True
                if stage.n_finished >= stage.n_jobs:
                    stage.ended = time.monotonic()
                    if self.quiet and not self._bars:
                        self._say(f"{stage.rule}: {stage.describe()}")
                self._draw(stage)

    def _relay(self, job: JobLog) -> None:
        for line in job.news():
            if self.quiet and (line not in self._said or line.startswith(" ")):
                self._said.add(line)
                self._say(line)

    def _say(self, line: str) -> None:
        self._last_line = time.monotonic()
        print(line, file=sys.stderr, flush=True)

    def _draw(self, stage: Stage) -> None:
        if self._bars:
            if stage.rule not in self._tasks:
                self._tasks[stage.rule] = self._bars.add_task(stage.rule, total=1, words="")
            self._bars.update(
                self._tasks[stage.rule], completed=stage.share, words=stage.describe()
            )

    @contextmanager
    def shown(self) -> Iterator[None]:
        from snakemake.logging import logger

        global _current
        stop = threading.Event()

        def keep_refreshing() -> None:
            while not stop.wait(_REFRESH_SECONDS):
                self.refresh()

        with ExitStack() as stack:
            if self.quiet:
                os.environ[RELAYED] = "1"
                stack.callback(os.environ.pop, RELAYED)
            if self.quiet and sys.stderr.isatty():
                self._bars = stack.enter_context(_bars())
            _current = self
            logger.addFilter(self)
            threading.Thread(target=keep_refreshing, daemon=True).start()
            try:
                yield
            finally:
                stop.set()
                self.refresh()
                logger.removeFilter(self)
                _current = None


def follow(workflow: Any) -> None:
    """For the Snakefile to call as the first job starts."""
    if _current:
        _current.workflow = workflow


def finish(target: str | None) -> bool:
    """For the Snakefile to call after the last job. Whether a display has taken note."""
    if _current:
        _current.target = target
    return _current is not None


def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("{task.description:<11}", BarColumn(bar_width=20), "{task.fields[words]}")
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
