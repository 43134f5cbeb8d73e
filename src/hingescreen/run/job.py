"""What surrounds the body of every rule's script: thread limits, a log, and plain errors."""

import errno
import logging
import os
import re
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from hingescreen import process
from hingescreen.errors import DamagedError, HingescreenError

ERROR_MARK, DAMAGE_MARK = "Error: ", "It has been removed"
USAGE_MARK = "used: "
RELAYED = "HINGESCREEN_RELAYS_LOGS"
"""Set in the environment by a launcher that shows what jobs log, so that they need not."""

_THREAD_LIMITS = (
    *("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"),
    *("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)

_log = logging.getLogger("hingescreen")


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Import the library inside this block: it sizes its thread pools as it is loaded."""
    process.limit_garbage_collection()
    process.keep_pandas_out()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a job without a traceback.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(snakemake.threads)))
    _log.setLevel(logging.INFO)
    process.log.setLevel(logging.DEBUG)
    if not os.environ.get(RELAYED):
        terminal = logging.StreamHandler()
        terminal.setLevel(logging.INFO)
        _log.addHandler(terminal)
    try:
        _log.addHandler(logging.FileHandler(snakemake.log[0], "w", encoding="utf-8"))
        yield
        process.log.debug("%s%.2f s of CPU, %d MB", USAGE_MARK, time.process_time(), _peak_mb())
    except DamagedError as error:
        if not any(Path(path).samefile(error.path) for path in snakemake.input):
            _fail(str(error))
        error.path.unlink(missing_ok=True)  # So that Snakemake makes it again.
        _fail(f"{str(error).rstrip('. ')}. {DAMAGE_MARK}: run the same command again.")
    except HingescreenError as error:
        _fail(str(error))
    except MemoryError:
        _fail(f"The rule `{snakemake.rule}` ran out of memory.")
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        way_out = " Make room, and run the same command again." if full else ""
        _fail(f"The rule `{snakemake.rule}` cannot read or write a file: {error}.{way_out}")
    except Exception:
        _log.exception(
            "The rule `%s` met a fault in hingescreen. Please report it.", snakemake.rule
        )
        sys.exit(1)


def paths(files: Any) -> list[Path]:
    """A named input or output that is a list of files."""
    return [Path(file) for file in files]


def _peak_mb() -> int:
    """Snakemake's benchmarks sample the memory, and miss its peaks. 0 where Linux does not say."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) // 1024 if found else 0


def _fail(message: str) -> NoReturn:
    logging.raiseExceptions = False  # The log may be on the disk that is full.
    _log.error("%s%s", ERROR_MARK, message)
    logs = [h.baseFilename for h in _log.handlers if isinstance(h, logging.FileHandler)]
    if os.environ.get(RELAYED) and not any(Path(log).stat().st_size for log in logs):
        print(message, file=sys.stderr)
    sys.exit(1)
