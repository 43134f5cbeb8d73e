"""The versions of what is stored. A change to a format raises its number and brings a migration."""

from pathlib import Path

from hingescreen.errors import FormatError, NewerFormatError

STORE_VERSION = 2
SS_TABLE_VERSION = 1
RESULTS_VERSION = 1

VERSION_KEY = "hingescreen_format_version"
"""Where a Parquet file's metadata holds the version."""


def require_version(found: object, known: int, path: Path) -> None:
    """Refuse a file whose format this release cannot read."""
    text = found.decode(errors="replace") if isinstance(found, bytes) else str(found)
    if not text.isdecimal():
        raise FormatError(f"{path} has no format version, so hingescreen did not write it.")
    if int(text) > known:
        raise NewerFormatError(
            f"{path} has format version {text}, newer than the {known} that this release reads. "
            "Upgrade hingescreen."
        )
