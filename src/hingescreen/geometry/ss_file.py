"""Checking an SS table's file, without loading the compiler that its scores are used with."""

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
    """The content of a whole table of a format that this release reads."""
    try:
        content = dict(json.loads(read_text(path)))
    except (json.JSONDecodeError, TypeError):
        raise FormatError(f"{path} is not an SS table from `hingescreen train`.") from None
    require_version(content.get("format_version"), SS_TABLE_VERSION, path)
    try:
        whole = math.isfinite(content["threshold"]) and all(
            [len(row) for row in content[name]] == [columns] * rows
            and all(abs(score) < 2**15 for row in content[name] for score in row)
            for name, (rows, columns) in MATRICES.items()
        )
    except (KeyError, TypeError):
        whole = False
    if not whole:
        raise FormatError(f"{path} is damaged: its threshold or its scores are incomplete.")
    return content


def table_digest(path: str | None) -> str:
    """Tells one sound table from another. None is the built-in one."""
    table = Path(path or BUILTIN_TABLE)
    read_table_file(table)
    return hashlib.sha256(table.read_bytes()).hexdigest()[:16]
