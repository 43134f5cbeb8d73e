"""SS tables as JSON files, and SS for one pair."""

import json
import math
import os
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.geometry.arrays import matched_pair
from hingescreen.geometry.local_structure import WINDOW, SSTable, mean_score, window_codes
from hingescreen.prefilter.ss_file import BUILTIN_TABLE, MATRICES, read_table_file
from hingescreen.versions import SS_TABLE_VERSION


def similarity(a: ArrayLike, b: ArrayLike, table: SSTable | None = None) -> float:
    """Suematsu and Shibuya's SS: the mean log odds that windows of local structure are related.

    ``a`` and ``b`` are matched C-alpha positions in Å, shape (n, 3). Windows across a chain break
    are skipped. A pair passes the prefilter if SS is at least ``table.threshold``.
    """
    first, second = matched_pair(a, b, shortest=WINDOW)
    score = mean_score(window_codes(first), window_codes(second), (table or load_table()).lookup)
    if math.isnan(score):
        raise InputError("a and b share no four bonded residues in a row. Are they in Å?")
    return score


def load_table(path: str | os.PathLike[str] | None = None) -> SSTable:
    """An SS table from ``hingescreen train``, or the built-in one."""
    return _read(Path(path)) if path else _builtin()


def save_table(table: SSTable, path: Path) -> None:
    head = {
        "format_version": SS_TABLE_VERSION,
        "threshold": table.threshold,
        "provenance": table.provenance,
    }
    parts = [json.dumps(head, indent=1).removesuffix("\n}")]
    for name in MATRICES:
        rows = (json.dumps(row, separators=(",", ":")) for row in getattr(table, name).tolist())
        parts.append(f' "{name}": [\n' + ",\n".join(rows) + "\n]")
    atomic.write_text(path, ",\n".join(parts) + "\n}\n")


@cache
def _builtin() -> SSTable:
    return _read(BUILTIN_TABLE)


def _read(path: Path) -> SSTable:
    content = read_table_file(path)
    scores, shape_scores = (np.array(content[name], np.int16) for name in MATRICES)
    return SSTable(scores, shape_scores, float(content["threshold"]), content.get("provenance", {}))
