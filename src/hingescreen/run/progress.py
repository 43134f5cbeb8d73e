"""One line for each finished job, in place of Snakemake's many."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)
_SHOWN_LEVEL = logging.WARNING


@contextmanager
def brief_progress() -> Iterator[None]:
    """Let Snakemake's warnings and errors through, and say which jobs have finished."""
    from snakemake.logging import logger

    def keep(record: logging.LogRecord) -> bool:
        if str(getattr(record, "event", "")) == "job_finished":
            _log.info("done: %s", record.getMessage().rpartition(" ")[2].rstrip(")"))
        return record.levelno >= _SHOWN_LEVEL

    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
