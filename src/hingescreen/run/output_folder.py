"""The output folder: its layout, its lock, and preparing it for a run.

Only one run may use a folder at a time. The lock is the system's, and ends with the process. A file
system without ``flock`` gets a lease instead: a file that its holder keeps touching, and that
others take over once that stops.
"""

import atexit
import errno
import hashlib
import logging
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

from filelock import LeaseCompromise, SoftFileLease, Timeout, lock_descriptor

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.versions import RESULTS_VERSION, STORE_VERSION, VERSION_KEY, require_version

Shard = int | str
"""A shard's number, or a Snakemake wildcard in its place."""


class Layout:
    """Tables, the report and ``store/`` are the user's. ``work/`` may be deleted at any time."""

    def __init__(self, outdir: Path) -> None:
        self.outdir = outdir
        self.report = outdir / "report.html"
        self.summary = outdir / "summary.txt"
        self.settings = outdir / "settings.yaml"
        self.versions = outdir / "versions.json"
        self.viewers = outdir / "viewers"
        self.store = outdir / "store"
        self.logs = outdir / "logs"
        self.ss_table = outdir / "ss_table.json"
        self.training_scores = outdir / "training.tsv"
        self.training_plots = outdir / "training.png"

        self.work = work = outdir / "work"
        self.lock = work / "lock"
        self.launch_config = work / "launch.json"
        self.manifests = work / "manifests"
        self.listing = work / "listing.json"
        self.wanted = work / "wanted.json"
        self.downloads = work / "downloads.json"
        self.compiled = work / "compiled"
        self.states_compiled = work / "states-compiled"
        self.catalogue = work / "catalogue.parquet"
        self.index = work / "index.arrow"
        self.plan = work / "plan.json"
        self.items = work / "items.parquet"
        self.sample = work / "training" / "sample.parquet"

    @property
    def inventory(self) -> Path:
        """Named for the working directory, where Snakemake keeps its record of every job's params.

        Started from another, it could not tell which settings made the files here. Then this one
        is missing, and so all is made again.
        """
        origin = os.path.relpath(Path.cwd(), self.outdir.resolve())
        return (
            self.work / "inventory" / f"{hashlib.sha256(os.fsencode(origin)).hexdigest()[:8]}.json"
        )

    def table(self, name: str, suffix: str = "parquet") -> Path:
        return self.outdir / f"{name}.{suffix}"

    def stored(self, shard: Shard) -> Path:
        return self.store / f"chains-{shard}.parquet"

    def sharded(self, folder: str, shard: Shard, suffix: str = "parquet") -> Path:
        return self.work / folder / f"{shard}.{suffix}"

    def chains(self, shard: Shard) -> Path:
        return self.sharded("chains", shard, "arrow")

    def reached(self, target: str) -> Path:
        return self.work / f"{target}.done"

    def log(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def benchmark(self, job: str) -> Path:
        return self.logs / f"{job}.benchmark.tsv"


_NO_LONGER_USED = ("stamps", "seals", "errors", "compared")


def refuse_newer_formats(layout: Layout) -> None:
    """What a later release wrote must be left as it is."""
    for path, known in (
        (layout.stored(0), STORE_VERSION),
        (layout.table("funnel"), RESULTS_VERSION),
    ):
        if path.exists():
            import pyarrow as pa
            import pyarrow.parquet as pq

            with suppress(OSError, pa.ArrowException), path.open("rb") as file:
                if found := (pq.read_schema(file).metadata or {}).get(VERSION_KEY.encode()):
                    require_version(found, known, path)


def remove_leftovers(layout: Layout) -> None:
    """What a killed run left half written, and the work files of earlier releases."""
    for folder, pattern in ((layout.work, "**/"), (layout.store, ""), (layout.outdir, "")):
        for partial in folder.glob(f"{pattern}.*{atomic.PARTIAL_SUFFIX}"):
            partial.unlink(missing_ok=True)
    if (layout.work / "stamps").is_dir():
        for name in _NO_LONGER_USED:
            shutil.rmtree(layout.work / name, ignore_errors=True)


_log = logging.getLogger(__name__)

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_LEASE_SECONDS = 20.0
_BEATS_A_LEASE = 10

_held: dict[Path, int | SoftFileLease] = {}


def take_folder(layout: Layout) -> None:
    """Hold the output folder until this process ends, however it ends."""
    path = layout.lock.resolve()
    if path in _held:
        return
    try:
        layout.work.mkdir(parents=True, exist_ok=True)
        held = _take(path)
    except OSError as error:
        raise InputError(
            f"`outdir`: {layout.outdir} cannot be written: {error.strerror}."
        ) from None
    if held is None:
        raise InputError(
            f"Another run is using {layout.outdir}. Wait for it, or choose another output folder."
        )
    _held[path] = held


def _take(path: Path) -> int | SoftFileLease | None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if lock_descriptor(descriptor, blocking=False):
            return descriptor
    except OSError as error:
        os.close(descriptor)
        if error.errno not in _NO_FLOCK:
            raise
        return _take_lease(path.with_suffix(".lease"))
    os.close(descriptor)
    return None


def _take_lease(path: Path) -> SoftFileLease | None:
    """None as soon as another holder is seen to be alive. No two hosts' clocks are compared."""
    beat = _LEASE_SECONDS / _BEATS_A_LEASE
    lease = SoftFileLease(
        path,
        lease_duration=_LEASE_SECONDS,
        heartbeat_interval=beat,
        on_compromise=_stop,
        thread_local=False,
    )
    with suppress(Timeout):
        lease.acquire(timeout=0)
    if not lease.is_locked:
        _log.warning(
            "This file system has no locks. Waiting up to %.0f s to see whether the run that had "
            "the folder is still alive.",
            _LEASE_SECONDS,
        )
        first_seen = _last_beat(path)
        try:
            lease.acquire(
                timeout=2 * _LEASE_SECONDS,
                poll_interval=beat / 4,
                cancel_check=lambda: _last_beat(path) not in (first_seen, None),
            )
        except Timeout:
            return None
    atexit.register(lease.release)
    return lease


def _last_beat(path: Path) -> int | None:
    # Opened, because NFS may answer a bare stat from its cache.
    with suppress(FileNotFoundError), path.open("rb") as file:
        return os.fstat(file.fileno()).st_mtime_ns
    return None


def _stop(loss: LeaseCompromise) -> None:
    """A run that was suspended for longer than its lease must not write beside its successor."""
    _log.error("This run has lost its hold on %s, and stops.", Path(loss.lock_file).parents[1])
    os.kill(os.getpid(), signal.SIGINT)
