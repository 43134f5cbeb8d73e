"""One run a folder.

The lock is the system's, which it drops with the process. A file system without ``flock`` gets a
lease instead: a file that its holder keeps touching, and that others take over once that stops.
"""

import atexit
import errno
import logging
import os
import signal
from contextlib import suppress
from pathlib import Path

from filelock import LeaseCompromise, SoftFileLease, Timeout, lock_descriptor

from hingescreen.errors import InputError
from hingescreen.run.layout import Layout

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
