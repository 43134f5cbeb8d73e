"""The version of each stored format: the chain store, the SS table and the result tables.

A change to a format raises its number here, and comes with a migration from the earlier ones.
"""

from pathlib import Path

from hingescreen.errors import FormatError, NewerFormatError

STORE_VERSION = 3
SS_TABLE_VERSION = 1
RESULTS_VERSION = 1

VERSION_KEY = "hingescreen_format_version"
"""The key of the version in a Parquet file's metadata."""


def require_version(found: object, known: int, path: Path) -> None:
    """Raise ``FormatError`` unless ``found`` is a version, and no newer than ``known``."""
    text = found.decode(errors="replace") if isinstance(found, bytes) else str(found)
    if not text.isdecimal():
        raise FormatError(f"{path} has no format version, so hingescreen did not write it.")
    if int(text) > known:
        raise NewerFormatError(
            f"{path} has format version {text}, newer than the {known} that this release reads. "
            "Upgrade hingescreen."
        )
