"""What surrounds every job: thread limits, a log, plain errors, and seals on its outputs."""

import errno
import logging
import os
import sys
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from hingescreen import atomic
from hingescreen.errors import HingescreenError
from hingescreen.run.layout import Layout
from hingescreen.run.seals import seal
from hingescreen.startup import spare_the_collector

_THREAD_LIMITS = (
    *("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"),
    *("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)
_PROGRESS_SECONDS = 15

_log = logging.getLogger("hingescreen")


@dataclass
class Job:
    name: str
    layout: Layout
    settings: dict[str, Any]
    shard: int = 0
    _last_report: float = 0.0

    @property
    def n_shards(self) -> int:
        """The number of extraction shards."""
        return int(atomic.read_json(self.layout.outline)[0])

    @property
    def downloading(self) -> bool:
        return bool(atomic.read_json(self.layout.outline)[1])

    def progress(self, done: int, total: int) -> None:
        """Say how far a long job has come, a few times a minute."""
        now = time.monotonic()
        self._last_report = self._last_report or now
        if now - self._last_report >= _PROGRESS_SECONDS:
            self._last_report = now
            _log.info(
                "%s: %s of %s (%d%%)", self.name, f"{done:,}", f"{total:,}", 100 * done / total
            )


def run_job(snakemake: Any) -> None:
    """Run the stage that a rule names, as ``hingescreen.stages.STAGE.run``."""
    spare_the_collector()
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(snakemake.threads)))
    stamp, shard = Path(snakemake.input.stamp), snakemake.wildcards.get("shard")
    layout, stage = Layout(stamp.parents[2]), stamp.stem
    job = Job(
        f"{stage} {shard or ''}".strip(),
        layout,
        atomic.read_json(stamp)["settings"],
        int(shard or 0),
    )
    _log.setLevel(logging.INFO)
    _log.addHandler(logging.StreamHandler())
    try:
        _log.addHandler(logging.FileHandler(snakemake.log[0], "w", encoding="utf-8"))
        import_module(f"hingescreen.stages.{stage}").run(job)
        for path in map(Path, snakemake.output):
            if path.is_relative_to(layout.work):
                seal(layout, path)
    except HingescreenError as error:
        _fail(job, str(error))
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        way_out = " Make room, and run the same command again." if full else ""
        _fail(job, f"The job `{job.name}` cannot read or write a file: {error}.{way_out}")
    except Exception:
        _log.exception("The job `%s` met a fault in hingescreen. Please report it.", job.name)
        sys.exit(1)


def _fail(job: Job, message: str) -> None:
    logging.raiseExceptions = False  # The log may be on the disk that is full.
    _log.error("%s", message)
    try:
        atomic.write_text(job.layout.errors / job.name, message)
    finally:
        sys.exit(1)
