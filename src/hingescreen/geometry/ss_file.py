"""Reading and validating the JSON file of an SS table.

This is separate from ``ss_table`` so that the launcher can check a table without importing numba.
"""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from hingescreen.errors import FormatError
from hingescreen.text import read_text
from hingescreen.versions import SS_TABLE_VERSION, require_version

BUILTIN_TABLE = Path(__file__).resolve().parents[1] / "data" / "ss_table.json"
MATRICES = {"scores": (71, 72), "shape_scores": (72, 72)}


def read_table_file(path: Path) -> dict[str, Any]:
    """The file's content. A damaged table, or one of a later format, raises an error."""
    try:
        content = dict(json.loads(read_text(path)))
    except (json.JSONDecodeError, TypeError):
        raise FormatError(f"{path} is not an SS table from `hingescreen train`.") from None
    require_version(content.get("format_version"), SS_TABLE_VERSION, path)
    try:
        is_complete = math.isfinite(content["threshold"]) and all(
            [len(row) for row in content[name]] == [columns] * rows
            and all(abs(score) < 2**15 for row in content[name] for score in row)
            for name, (rows, columns) in MATRICES.items()
        )
    except (KeyError, TypeError):
        is_complete = False
    if not is_complete:
        raise FormatError(f"{path} is damaged: its threshold or its scores are incomplete.")
    return content


def table_digest(path: str | None) -> str:
    """A checksum of a valid table, or of the built-in table if ``path`` is None."""
    table = Path(path or BUILTIN_TABLE)
    read_table_file(table)
    return hashlib.sha256(table.read_bytes()).hexdigest()[:16]
