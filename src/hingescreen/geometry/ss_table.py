"""The local-structure similarity score SS for one pair, and loading and saving its table."""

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
from hingescreen.geometry.ss_file import BUILTIN_TABLE, MATRICES, read_table_file
from hingescreen.versions import SS_TABLE_VERSION


def similarity(a: ArrayLike, b: ArrayLike, table: SSTable | None = None) -> float:
    """The local-structure similarity score SS (Suematsu and Shibuya).

    SS is the mean log odds that matched four-residue windows come from related chains. It takes
    linear time, and a hinge hardly lowers it. Windows across a chain break are skipped.

    Args:
        a, b: Matched C-alpha positions in Å, shape (n, 3).
        table: From ``load_table``. By default the built-in one.

    Returns:
        SS. A pair passes the prefilter if that is at least ``table.threshold``.

    >>> import hingescreen
    >>> closed = hingescreen.load_chain("example/adk_closed.pdb.gz").coordinates
    >>> opened = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> least = hingescreen.load_table().threshold
    >>> hingescreen.similarity(closed, opened) >= least
    True
    >>> hingescreen.similarity(closed, opened[::-1]) >= least
    False
    """
    first, second = matched_pair(a, b, shortest=WINDOW)
    score = mean_score(window_codes(first), window_codes(second), (table or load_table()).lookup)
    if math.isnan(score):
        raise InputError("a and b share no four bonded residues in a row. Are they in Å?")
    return score


def load_table(path: str | os.PathLike[str] | None = None) -> SSTable:
    """Read an ``SSTable``, for ``similarity``.

    Args:
        path: The ``ss_table.json`` that ``hingescreen train`` wrote. By default the built-in one.

    Raises:
        HingescreenError: If the file is no SS table, or was written by a later release.

    >>> import hingescreen
    >>> round(hingescreen.load_table().threshold, 2)
    -1.37
    """
    return _read(Path(path)) if path else _builtin()


def save_table(table: SSTable, path: Path) -> None:
    """Write a table as JSON, with one line for each row of its matrices."""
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
