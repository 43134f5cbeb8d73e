"""How far each rule has come, from Snakemake's events and the logs of its jobs."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hingescreen.run.job import ERROR_MARK, USAGE_MARK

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
