"""Removing from mmCIF text what a screen does not need, before gemmi parses the rest.

gemmi makes a string of every value, and a screen needs about one atom in eight and few of the other
categories. Nothing is interpreted here: whatever is not plainly regular is left as it is.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.formats.mmcif_header import CATEGORIES
from hingescreen.structures.formats.parsed_block import N_LEADING_ATOMS, ParseRequest

_BLOCK_BYTES = 1 << 20  # A block fits a core's cache.
_SCAN_BYTES, _LONGEST_LINE = 1 << 16, 400
_WORTH_CUTTING = 2000  # Bytes of a table's rows. gemmi parses fewer faster than they are found.
_SPACE, _NEWLINE = ord(" "), ord("\n")
_LOOP_HEAD = re.compile(rb"loop_((?:\s+_\S+)+)[ \t]*\n")
_NEXT_ITEM = re.compile(rb"\n[ \t]*(?:_|loop_|data_)")
_QUOTES = (b"", b'"', b"'")

_Bytes = NDArray[np.uint8]
_Mask = NDArray[np.bool_]


class _CifLoop(NamedTuple):
    tags: list[str]
    """In lower case."""
    start: int
    rows: int
    """Where its first row starts."""
    stop: int


def thin(text: bytes, request: ParseRequest) -> bytes:
    """``text`` without the large tables that are never read, or atoms that were not requested."""
    view, parts, done = memoryview(text), [], 0
    for loop in _large_loops(text):
        category = loop.tags[0].partition(".")[0]
        if category not in CATEGORIES:
            parts.append(view[done : loop.start])
        elif category == "_atom_site" and not request.places:
            parts += [view[done : loop.rows], *_thin_atoms(text, loop, request)]
        else:
            continue
        done = loop.stop
    return b"".join([*parts, view[done:]]) if parts else text


def _large_loops(text: bytes) -> Iterator[_CifLoop]:
    """Rows lie between tags and keywords, all of which are found by their underscores."""
    data = np.frombuffer(text, np.uint8)
    underscores, semicolons = _offsets_of(text, b"_"), _offsets_of(text, b";")
    fences = semicolons[data[semicolons - 1] == _NEWLINE]
    underscores = underscores[np.searchsorted(fences, underscores) % 2 == 0]  # Not in text fields.
    is_mark = data[underscores - 1] <= _SPACE  # A tag starts with its underscore.
    fifth = np.flatnonzero(data[np.maximum(underscores - 5, 0)] <= _SPACE)
    words = (data[np.maximum(underscores[fifth, None] + np.arange(-4, 0), 0)] | 32).view("S4")[:, 0]
    is_mark[fifth] |= (words == b"loop") | (words == b"data") | (words == b"save")
    marks = np.append(underscores[is_mark], len(text))
    loops = underscores[fifth[words == b"loop"]] - 4
    for index in np.flatnonzero(np.diff(marks) > _WORTH_CUTTING) if len(loops) else ():
        last_tag, following = int(marks[index]), int(marks[index + 1])
        start = int(loops[np.searchsorted(loops, last_tag) - 1])
        head = _LOOP_HEAD.match(text, start)
        if not head or not start < last_tag < head.end() or text[start - 1] != _NEWLINE:
            continue
        stop = len(text) if following == len(text) else text.rfind(b"\n", 0, following) + 1
        if stop == len(text) or _NEXT_ITEM.match(text, stop - 1):
            yield _CifLoop(head[1].decode().lower().split(), start, head.end(), stop)


def _offsets_of(text: bytes, character: bytes) -> NDArray[np.intp]:
    """``find`` passes over the atoms, which have none, far faster than a comparison of arrays."""
    data, found, start = np.frombuffer(text, np.uint8), [np.empty(0, np.intp)], 0
    while (start := text.find(character, start)) >= 0:
        stop = text.rfind(character, start, start + _SCAN_BYTES) + 1
        found.append(np.flatnonzero(data[start:stop] == ord(character)) + start)
        start = stop
    return np.concatenate(found)


def _thin_atoms(text: bytes, loop: _CifLoop, request: ParseRequest) -> Iterator[memoryview]:
    stop = loop.stop
    while stop > loop.rows:  # Comments and empty lines close the table.
        last_line = text.rfind(b"\n", 0, stop - 1) + 1
        if text[last_line:stop].strip()[:1] not in (b"", b"#"):
            break
        stop = last_line
    data, chooser = np.frombuffer(text, np.uint8), _RowChooser(loop.tags, request)
    start = loop.rows
    while start < stop:
        end = text.find(b"\n", start + _BLOCK_BYTES, stop) + 1 or stop
        # With the line end before it, so that every value follows white space.
        block = data[start - 1 : end]
        rows = _AlignedRows.of(block, len(loop.tags), chooser.needed) or _RaggedRows.of(
            block, len(loop.tags)
        )
        if rows is None:
            break
        keep = chooser.choose(rows)
        keep[: N_LEADING_ATOMS * (start == loop.rows)] = True
        yield rows.take(keep).data
        start = end
    yield memoryview(text)[start : loop.stop]


class _RaggedRows(NamedTuple):
    """Lines that each hold one row of a table, with any spacing."""

    block: _Bytes
    """The lines, after one line end."""
    starts: NDArray[np.intp]
    """Where each value starts, by row and column."""

    @classmethod
    def of(cls, block: _Bytes, n_columns: int) -> "_RaggedRows | None":
        """None unless every line is one whole row."""
        is_value = block > _SPACE
        starts = np.flatnonzero(is_value[1:] > is_value[:-1])
        if len(starts) != n_columns * np.count_nonzero(block[:-1] == _NEWLINE):
            return None
        if (block[starts[::n_columns]] != _NEWLINE).any():
            return None
        padded = np.append(block, np.zeros(8, np.uint8))
        return cls(padded, starts.reshape(-1, n_columns) + 1)

    def values(self, column: int) -> NDArray[np.uint64]:
        """The first seven bytes of each row's value, as one integer."""
        windows = np.ndarray(len(self.block) - 8, "<u8", self.block, 0, (1,))
        return _until_space(windows[self.starts[:, column] - 1] >> np.uint64(8))

    def take(self, keep: _Mask) -> _Bytes:
        lengths = np.diff(self.starts[:, 0], append=len(self.block) - 8)
        return self.block[1:-8][np.repeat(keep, lengths)]


class _AlignedRows(NamedTuple):
    """The same for lines of one length whose columns are aligned, as the PDB writes them."""

    lines: _Bytes
    columns: dict[int, NDArray[np.uint64]]

    @classmethod
    def of(cls, block: _Bytes, n_columns: int, needed: list[int]) -> "_AlignedRows | None":
        """None unless a value starts in every line where each needed one does in the first."""
        first = block[1:_LONGEST_LINE].tobytes().partition(b"\n")[0]
        starts, width = [value.start() for value in re.finditer(rb"\S+", first)], len(first) + 1
        if len(starts) != n_columns or (len(block) - 1) % width or width < 8:
            return None
        lines, columns = block[1:].reshape(-1, width), {}
        if (lines[:, -1] != _NEWLINE).any():
            return None
        for column in needed:
            # Eight bytes from the space before the value, or else the last eight of the line.
            offset = min(starts[column], width + 1 - 8)
            windows = np.ndarray(len(lines), "<u8", block, offset, (width,))
            words = windows >> np.uint64(8 * (starts[column] - offset))
            columns[column] = _until_space(words >> np.uint64(8))
            if (words.astype(np.uint8) > _SPACE).any() or not columns[column].all():
                return None
        return cls(lines, columns)

    def values(self, column: int) -> NDArray[np.uint64]:
        return self.columns[column]

    def take(self, keep: _Mask) -> _Bytes:
        return self.lines.compress(keep, axis=0).ravel()


class _RowChooser:
    """Chooses among the rows of one table of atoms, a block at a time."""

    def __init__(self, tags: list[str], request: ParseRequest) -> None:
        self._columns = {tag.partition(".")[2]: column for column, tag in enumerate(tags)}
        self._request = request
        self._first_model: np.uint64 | None = None
        names = [
            "group_pdb",
            "label_atom_id",
            "auth_atom_id",
            "label_comp_id",
            "pdbx_pdb_model_num",
        ]
        names += ["auth_asym_id"] if request.chain_id else []
        self.needed = [self._columns[name] for name in names if name in self._columns]

    def choose(self, rows: _AlignedRows | _RaggedRows) -> _Mask:
        request, columns = self._request, self._columns
        n_rows = len(rows.lines if isinstance(rows, _AlignedRows) else rows.starts)

        def among(names: tuple[str, ...], choices: tuple[bytes, ...]) -> _Mask:
            found = np.zeros(n_rows, bool)
            for values in (rows.values(columns[name]) for name in names if name in columns):
                for spelling in _spellings(choices):
                    found |= values == spelling
            return found

        keep = np.ones(n_rows, bool)
        if request.atom_names:
            keep = among(("label_atom_id", "auth_atom_id"), request.atom_names)
            if "group_pdb" in columns:
                is_hetero = rows.values(columns["group_pdb"]).astype(np.uint8) | 32 == ord("h")
                if is_hetero.any():
                    keep |= is_hetero & ~among(("label_comp_id",), (b"HOH",))
        if request.chain_id and "auth_asym_id" in columns:
            keep &= among(("auth_asym_id",), (request.chain_id.encode(), b".", b"?", b""))
        if "pdbx_pdb_model_num" in columns:
            models = rows.values(columns["pdbx_pdb_model_num"])
            self._first_model = self._first_model or models[0]
            if not request.all_models:
                keep &= models == self._first_model
            # One atom of every model stays, so that gemmi counts them.
            keep[0] = True
            keep[1:] |= models[1:] != models[:-1]
        return keep


def _until_space(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Words of eight bytes, with zeros from their first white space on."""
    ends = (words.view(np.uint8) <= _SPACE).view("<u8")
    # Subtracting 1 sets all bits below the lowest that is set, which marks the first space.
    return np.asarray(words & (ends - np.uint64(1)) & ~ends)


@lru_cache(maxsize=64)
def _spellings(choices: tuple[bytes, ...]) -> set[np.uint64]:
    """The first seven bytes of each, plain and quoted, as integers."""
    texts = (mark + choice + mark for choice in choices for mark in _QUOTES)
    return {np.uint64(int.from_bytes(text[:7], "little")) for text in texts}
