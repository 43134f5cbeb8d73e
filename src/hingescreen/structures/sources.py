"""A file to read, and an input that gave nothing."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A structure file. Size and time show whether it has changed."""

    entry: str
    path: Path
    size: int
    mtime_ns: int

    def as_row(self) -> list[str | int]:
        return [self.entry, str(self.path), self.size, self.mtime_ns]


@dataclass(frozen=True)
class Skip:
    """An input that gave no chain: a row of the ``skipped`` table."""

    source: str
    reason: str
    detail: str
