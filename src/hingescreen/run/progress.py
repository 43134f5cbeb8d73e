"""A run's progress by rule: bars on a terminal, and plain lines anywhere else.

It is worked out from the events that the logger plugin passes on, and from the logs of the jobs.
"""

import logging
import os
import re
import sys
import threading
import time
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
    stale: tuple[int, int] | None = None
    """The ``_stamp`` of an earlier job's log at this path, which is not read."""
    _read: int = 0

    def news(self) -> Iterator[str]:
        """The messages since the last call. Progress and the error are kept instead."""
        if _stamp(self.path) == self.stale:
            return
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


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_mtime_ns, status.st_size
    return None


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


_REFRESH_SECONDS, _PLAIN_SECONDS = 0.5, 30

_current: "Display | None" = None


class Display:
    """Follows the Snakemake that runs in this process. If ``quiet``, it speaks in its place."""

    def __init__(self, quiet: bool, logs: Path) -> None:
        self.quiet = quiet
        self.target: str | None = None
        """What the run reached, if it ran any job."""
        self.n_jobs: dict[str, int] = {}
        """How many jobs each rule is expected to have."""
        self.is_stopping = False
        self._stamps = {path.absolute(): _stamp(path) for path in logs.glob("*.log")}
        self._stages: dict[str, Stage] = {}
        self._said: set[str] = set()
        self._held_errors: list[str] = []
        self._last_line = time.monotonic()
        self._lock = threading.RLock()
        self._bars: Any = None
        self._tasks: dict[str, int] = {}

    @property
    def errors(self) -> list[str]:
        jobs = (job for stage in self._stages.values() for job in stage.jobs.values())
        return sorted({job.error for job in jobs if job.error})

    def take(self, record: logging.LogRecord) -> bool:
        """Take note of one of Snakemake's records, and say whether the user should see it."""
        event, fields = str(getattr(record, "event", "")), vars(record)
        with self._lock:
            if event == "run_info":
                self.n_jobs = fields["stats"] | self.n_jobs
            elif event == "job_info" and fields["log"]:
                self._start(fields["rule_name"], fields["jobid"], Path(fields["log"][0]).absolute())
            elif event == "job_finished":
                self._finish(fields["job_id"])
            elif record.levelno >= logging.ERROR:
                self.refresh()
        # A job's own error says more than Snakemake's account of its exit code.
        is_news = record.levelno >= logging.WARNING and not self.errors
        return self.quiet and is_news and not self.is_stopping

    def tell(self, record: logging.LogRecord, text: str) -> None:
        """Errors wait for the end, since Ctrl-C may end a job before it is known to the run."""
        if record.levelno >= logging.ERROR:
            self._held_errors.append(text)
        else:
            self.say(text)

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
                    self.say(f"{stage.rule}: {stage.describe()}")

    def _start(self, rule: str, number: int, log: Path) -> None:
        stage = self._stages.setdefault(rule, Stage(rule))
        is_retry = number in stage.jobs
        stage.jobs[number] = JobLog(log, stale=_stamp(log) if is_retry else self._stamps.get(log))
        stage.n_jobs, stage.ended = max(self.n_jobs.get(rule, 1), len(stage.jobs)), None

    def _end(self, stage: Stage) -> None:
        stage.n_jobs, stage.ended = stage.n_finished, time.monotonic()
        if self.quiet and not self._bars:
            self.say(f"{stage.rule}: {stage.describe()}")

    def _finish(self, number: int) -> None:
        for stage in self._stages.values():
            if job := stage.jobs.get(number):
                self._relay(job)
                job.finished = True
                if stage.n_finished >= stage.n_jobs:
                    self._end(stage)
                self._draw(stage)

    def _relay(self, job: JobLog) -> None:
        for line in job.news():
            if self.quiet and (line not in self._said or line.startswith(" ")):
                self._said.add(line)
                self.say(line)

    def say(self, line: str) -> None:
        self._last_line = time.monotonic()
        if not self.is_stopping:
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
            threading.Thread(target=keep_refreshing, daemon=True).start()
            try:
                yield
            finally:
                stop.set()
                self.refresh()
                for stage in self._stages.values():  # Some of their jobs were up to date.
                    if not stage.ended and stage.n_finished == len(stage.jobs):
                        self._end(stage)
                        self._draw(stage)
                for text in self._held_errors:
                    self.say(text)
                _current = None


def current_display() -> Display | None:
    """That of the ``hingescreen`` command in this process. None under plain ``snakemake``."""
    return _current


def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("{task.description:<11}", BarColumn(bar_width=20), "{task.fields[words]}")
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
