"""What a process of ours does first.

How a long job says how far it has come.
"""

import atexit
import gc
import io
import logging
import sys
import time


def limit_garbage_collection() -> None:
    """Imports make objects by the million that all stay, so looking for garbage in them is waste.

    That holds at the end too, when the system takes the memory back anyway.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def tolerate_any_terminal() -> None:
    """Where the locale has no Å or °, print a question mark instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


log = logging.getLogger("hingescreen.process")

_SECONDS_BETWEEN = 1.0
_last = 0.0


def progress(done: int, total: int) -> None:
    """Call this as often as is handy, and once with ``done`` equal to ``total``."""
    global _last
    if done >= total or time.monotonic() - _last >= _SECONDS_BETWEEN:
        _last = time.monotonic()
        log.debug("progress: %d of %d", done, total)
