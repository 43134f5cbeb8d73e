"""What a process of ours does first."""

import atexit
import gc
import io
import sys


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
