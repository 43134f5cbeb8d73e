"""Keeping short processes short."""

import atexit
import gc


def spare_the_collector() -> None:
    """Imports make objects by the million that all stay, so looking for garbage in them is waste.

    That holds at the end too, when the system takes the memory back anyway.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
