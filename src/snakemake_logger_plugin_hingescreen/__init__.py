"""A logger plugin for Snakemake, through which ``hingescreen run`` follows a workflow's jobs.

Snakemake imports every plugin whenever it starts, so this one imports hingescreen only when used.
"""

import logging

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):
    """Passes Snakemake's events to the display of the run in this process, if there is one."""

    def __post_init__(self) -> None:
        from hingescreen.run.progress import current_display

        self._display = current_display()

    def emit(self, record: logging.LogRecord) -> None:
        if self._display and self._display.take(record):
            self._display.tell(record, self.format(record))

    @property
    def writes_to_stream(self) -> bool:
        """A quiet display speaks in Snakemake's place. Any other leaves its output as it is."""
        return bool(self._display and self._display.quiet)

    @property
    def writes_to_file(self) -> bool:
        return False

    @property
    def has_filter(self) -> bool:
        return True

    @property
    def has_formatter(self) -> bool:
        return False

    @property
    def needs_rulegraph(self) -> bool:
        return False
