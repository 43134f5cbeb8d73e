"""Stopping a run at Ctrl-C or SIGTERM: with one line, and with no job left running."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import psutil

_SIGNALS = signal.SIGINT, signal.SIGTERM
_JOB_SCRIPTS = os.path.join(".snakemake", "scripts")  # noqa: PTH118
_SWEEP_SECONDS = 0.1


class Stop:
    """Turns the first signal into a ``KeyboardInterrupt``, at which Snakemake cancels its jobs."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.on_stop: Callable[[], None] = lambda: None
        self._is_over = threading.Event()

    @contextmanager
    def handling(self) -> Iterator[None]:
        global _current
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before, _current = list(map(signal.getsignal, _SIGNALS)), self
        take_signals()
        try:
            yield
        finally:
            self._is_over.set()
            if self.signal:
                _kill_jobs()
            for number, handler in zip(_SIGNALS, before, strict=True):
                signal.signal(number, handler)
            _current = None

    def __call__(self, number: int, _: FrameType | None) -> None:
        if self.signal is None:
            self.signal = number
            self.on_stop()
            threading.Thread(target=self._sweep, daemon=True).start()
            raise KeyboardInterrupt

    def _sweep(self) -> None:
        """Snakemake waits for local jobs, and may be just starting another."""
        _kill_jobs()
        while not self._is_over.wait(_SWEEP_SECONDS):
            _kill_jobs()


_current: Stop | None = None


def take_signals() -> None:
    """Snakemake's scheduler takes SIGTERM to mean "finish the running jobs", so this is called
    again once that has started."""
    for number in _SIGNALS if _current else ():
        signal.signal(number, _current)


@contextmanager
def holding_job_output(is_wanted: Callable[[], bool]) -> Iterator[None]:
    """Keep what jobs write to standard error until the end, and show it only if ``is_wanted``.

    Jobs report through their logs. What remains is mostly the traceback of an interrupted import.
    """
    sys.stderr.flush()
    stream, terminal, (reader, writer) = sys.stderr, os.dup(2), os.pipe()
    held: list[bytes] = []
    thread = threading.Thread(
        target=lambda: held.extend(iter(lambda: os.read(reader, 1 << 16), b"")), daemon=True
    )
    thread.start()
    os.dup2(writer, 2)
    os.close(writer)
    with os.fdopen(terminal, "w", buffering=1, errors="backslashreplace") as sys.stderr:
        try:
            yield
        finally:
            os.dup2(terminal, 2)
            thread.join(1)
            if is_wanted():
                sys.stderr.write(b"".join(held).decode(errors="replace"))
            sys.stderr = stream


def _kill_jobs() -> None:
    """Outputs are written atomically, so a job may end at any point. A `scancel` must go on."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if _JOB_SCRIPTS in " ".join(child.cmdline()):
                child.kill()
