"""One run a folder."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from hingescreen.errors import InputError
from hingescreen.run.layout import Layout

_held: dict[Path, BaseFileLock] = {}


def take_folder(layout: Layout) -> None:
    """Hold the output folder until this process ends, however it ends."""
    path = layout.lock.resolve()
    if path in _held:
        return
    try:
        layout.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path, thread_local=False)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is using {layout.outdir}. Wait for it, or choose another output folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"`outdir`: {layout.outdir} cannot be written: {error.strerror}."
        ) from None
    _held[path] = lock
