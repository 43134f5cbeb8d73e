"""Cutting from mmCIF text what a screen does not need, before gemmi parses the rest.

gemmi makes a string of every value, and a screen needs about one row of atoms in eight and few of
the other tables. Nothing is interpreted here: whatever is not plainly regular is left as it is.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.formats.mmcif_header import CATEGORIES
from hingescreen.structures.formats.parsed_block import N_LEADING_ATOMS, ParseRequest

_BLOCK_BYTES = 1 << 18  # With its masks, a block fits a core's cache.
_WORTH_CUTTING = 2000  # Bytes of a table's rows. gemmi parses fewer faster than they are found.
_SPACE, _NEWLINE = ord(" "), ord("\n")
_LOOP_HEAD = re.compile(rb"loop_((?:\s+_\S+)+)[ \t]*\n")
_NEXT_ITEM = re.compile(rb"\n[ \t]*(?:_|loop_|data_)")
_QUOTES = (b"", b'"', b"'")

_Bytes = NDArray[np.uint8]
_Mask = NDArray[np.bool_]


class _AtomSiteLoop(NamedTuple):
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


def _large_loops(text: bytes) -> Iterator[_AtomSiteLoop]:
    """Rows lie between tags and keywords, all of which are found by their underscores."""
    data = np.frombuffer(text, np.uint8)
    underscores, semicolons = _places(data, "_"), _places(data, ";")
    fences = semicolons[data[semicolons - 1] == _NEWLINE]
    underscores = underscores[np.searchsorted(fences, underscores) % 2 == 0]  # Not in text fields.
    is_tag = data[underscores - 1] <= _SPACE
    words = data[np.maximum(underscores[:, None] + np.arange(-4, 0), 0)] | 32
    words = words.view("S4")[:, 0]
    is_loop = words == b"loop"
    is_keyword = (is_loop | (words == b"data") | (words == b"save")) & (
        data[np.maximum(underscores - 5, 0)] <= _SPACE
    )
    marks = np.r_[underscores[is_tag | is_keyword], len(text)]
    loops = underscores[is_loop & is_keyword] - 4
    for index in np.flatnonzero(np.diff(marks) > _WORTH_CUTTING) if len(loops) else ():
        last_tag, following = int(marks[index]), int(marks[index + 1])
        start = int(loops[np.searchsorted(loops, last_tag) - 1])
        head = _LOOP_HEAD.match(text, start)
        if not head or not start < last_tag < head.end() or text[start - 1] != _NEWLINE:
            continue
        stop = len(text) if following == len(text) else text.rfind(b"\n", 0, following) + 1
        if stop == len(text) or _NEXT_ITEM.match(text, stop - 1):
            yield _AtomSiteLoop(head[1].decode().lower().split(), start, head.end(), stop)


def _places(data: _Bytes, character: str) -> NDArray[np.intp]:
    starts = range(0, len(data), _BLOCK_BYTES)
    return np.concatenate(
        [np.flatnonzero(data[i : i + _BLOCK_BYTES] == ord(character)) + i for i in starts]
    )


def _thin_atoms(text: bytes, loop: _AtomSiteLoop, request: ParseRequest) -> Iterator[memoryview]:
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
        values = _find_values(block, len(loop.tags))
        if values is None:
            break
        bounds = np.r_[values[:, 0], len(block)]
        keep = chooser.choose(block, values)
        keep[: N_LEADING_ATOMS * (start == loop.rows)] = True
        yield _take_rows(block, bounds, keep).data
        start = end
    yield memoryview(text)[start : loop.stop]


def _find_values(block: _Bytes, n_columns: int) -> NDArray[np.intp] | None:
    """Where each value starts, by row and column. None unless every line is one whole row."""
    is_value = block > _SPACE
    starts = np.flatnonzero(is_value[1:] > is_value[:-1])
    if len(starts) != n_columns * np.count_nonzero(block[:-1] == _NEWLINE):
        return None
    if (block[starts[::n_columns]] != _NEWLINE).any():
        return None
    starts += 1
    return starts.reshape(-1, n_columns)


def _take_rows(block: _Bytes, bounds: NDArray[np.intp], keep: _Mask) -> _Bytes:
    lengths = np.diff(bounds)
    if (lengths == lengths[0]).all():  # As the archive writes them, and many times faster.
        return np.asarray(block[1:].reshape(len(keep), -1)[keep].ravel())
    return block[1:][np.repeat(keep, lengths)]


class _RowChooser:
    """Chooses among the rows of one table of atoms, a block after another."""

    def __init__(self, tags: list[str], request: ParseRequest) -> None:
        self.columns = {tag.partition(".")[2]: column for column, tag in enumerate(tags)}
        self.request = request
        self.first_model: bytes | None = None

    def choose(self, block: _Bytes, values: NDArray[np.intp]) -> _Mask:
        # The eight bytes from each place on, as one integer.
        windows = np.ndarray(len(block), "<u8", np.append(block, np.zeros(8, np.uint8)), 0, (1,))

        def words(name: str) -> NDArray[np.uint64]:
            return _until_space(windows[values[:, self.columns[name]]])

        def among(names: tuple[str, ...], choices: tuple[bytes, ...]) -> _Mask:
            found = np.zeros(len(values), bool)
            spellings = {_word(mark + choice + mark) for choice in choices for mark in _QUOTES}
            for column in (words(name) for name in names if name in self.columns):
                for spelling in spellings:
                    found |= column == spelling
            return found

        request, keep = self.request, np.ones(len(values), bool)
        if request.atom_names:
            keep = among(("label_atom_id", "auth_atom_id"), request.atom_names)
            if "group_pdb" in self.columns:
                is_hetero = block[values[:, self.columns["group_pdb"]]] | 32 == ord("h")
                if is_hetero.any():
                    keep |= is_hetero & ~among(("label_comp_id",), (b"HOH",))
        if request.chain_id and "auth_asym_id" in self.columns:
            keep &= among(("auth_asym_id",), (request.chain_id.encode(), b".", b"?", b""))
        if "pdbx_pdb_model_num" in self.columns:
            models = words("pdbx_pdb_model_num")
            self.first_model = self.first_model or models[:1].tobytes()
            if not request.all_models:
                keep &= models == _word(self.first_model)
            # One atom of every model stays, so that gemmi counts them.
            keep[0] = True
            keep[1:] |= models[1:] != models[:-1]
        return keep


def _until_space(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Words of eight bytes, with zeros from their first white space on."""
    ends = (words.view(np.uint8) <= _SPACE).view("<u8")
    # Subtracting 1 sets all bits below the lowest that is set, which marks the first space.
    return np.asarray(words & (ends - np.uint64(1)) & ~ends)


def _word(text: bytes) -> np.uint64:
    return np.uint64(int.from_bytes(text[:8], "little"))
