"""The fixed columns of PDB format, over an array with a row of 80 characters for each line."""

import numpy as np
from numpy.typing import NDArray

from hingescreen.structures.unpacking import check_size

Lines = NDArray[np.uint8]

BLANK = ord(" ")
SERIAL = slice(6, 11)
ATOM_NAME = slice(12, 16)
ALTLOC = 16
RESIDUE_NAME = slice(17, 20)
CHAIN = slice(20, 22)
RESIDUE_NUMBER = slice(22, 26)
RESIDUE_ID = slice(22, 27)
COORDINATES = slice(30, 54)
SEGMENT = slice(72, 76)
ELEMENT = slice(76, 78)

_WIDTH = 80
_BLOCK_BYTES = 1 << 22
_LAST_OXYGENS = (b"OXT", b"OC2", b"OT2", b"O2")  # Of a chain, as force fields name it.


def to_lines(text: bytes, *, raise_case: bool = True) -> Lines:
    """Pad or cut every line to 80 ASCII characters, with record, atom and residue in upper case."""
    n_lines = text.count(b"\n") + 1
    check_size(n_lines * _WIDTH // 2)
    lines = np.empty((n_lines, _WIDTH), np.uint8)
    start = row = 0
    # In blocks, because an object for every line would take more memory than the file.
    while start <= len(text):
        stop = text.find(b"\n", start + _BLOCK_BYTES)
        stop = len(text) if stop < 0 else stop
        block = np.array(text[start:stop].split(b"\n"), f"S{_WIDTH}").view(np.uint8)
        np.maximum(block, BLANK, out=block)
        if not text[start:stop].isascii():
            block[block > 126] = ord("?")
        block = block.reshape(-1, _WIDTH)
        if raise_case and block[:, :20].max() >= ord("a"):
            _raise_case(block)
        lines[row : row + len(block)] = block
        start, row = stop + 1, row + len(block)
    return lines


def to_text(lines: Lines) -> bytes:
    text = np.full((len(lines), _WIDTH + 1), ord("\n"), np.uint8)
    text[:, :_WIDTH] = lines
    return text.tobytes()


def field(lines: Lines, columns: slice) -> NDArray[np.bytes_]:
    """A view of some columns as one string a line, blanks included."""
    return lines[:, columns].view(f"S{columns.stop - columns.start}")[:, 0]


def blank_atoms(count: int) -> Lines:
    """ATOM records with full occupancy and nothing else."""
    return np.repeat(to_lines(b"ATOM".ljust(54) + b"  1.00  0.00"), count, axis=0)


def close_chains(lines: Lines) -> Lines:
    """Put a TER after each residue that ends a chain, for formats that mark it in no other way."""
    names = np.strings.strip(field(lines, ATOM_NAME))
    residues = field(lines, slice(RESIDUE_NAME.start, RESIDUE_ID.stop))
    starts = np.flatnonzero(np.r_[True, residues[1:] != residues[:-1]])
    has_alpha = np.logical_or.reduceat(names == b"CA", starts)
    is_last = has_alpha & np.logical_or.reduceat(np.isin(names, _LAST_OXYGENS), starts)
    return np.insert(lines, starts[1:][is_last[:-1]], to_lines(b"TER"), axis=0)


def _raise_case(lines: Lines) -> None:
    is_lower = (lines >= ord("a")) & (lines <= ord("z"))
    lines[:, :6][is_lower[:, :6]] -= 32
    is_lower[:, :6] = False
    is_lower[:, CHAIN.start : RESIDUE_ID.stop] = False
    is_lower[~np.isin(field(lines, slice(0, 4)), (b"ATOM", b"HETA"))] = False
    lines[is_lower] -= 32
