"""How a long job says how far it has come."""

import logging
import time

log = logging.getLogger("hingescreen.progress")

_SECONDS_BETWEEN = 1.0
_last = 0.0


def progress(done: int, total: int) -> None:
    """Call this as often as is handy, and once with ``done`` equal to ``total``."""
    global _last
    if done >= total or time.monotonic() - _last >= _SECONDS_BETWEEN:
        _last = time.monotonic()
        log.debug("progress: %d of %d", done, total)
