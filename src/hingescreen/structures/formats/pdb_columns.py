"""The fixed columns of PDB format, and repairs to values that do not fit them.

A file is held as an array with one row of 80 characters for each line, so that a check or a repair
covers all lines at once.

Programs continue residue numbers after 9999 in different ways. gemmi reads only hybrid-36, in which
A000 follows 9999, so the others are rewritten as that.
"""

import math
import re

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.geometry.arrays import Floats
from hingescreen.structures.compression import check_size
from hingescreen.structures.polymer import SIMULATION_NAMES, amino_acid_letter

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
_TERMINAL_OXYGENS = (b"OXT", b"OC2", b"OT2", b"O2")  # As the PDB and force fields name it.
_DIGITS = np.frombuffer(b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", np.uint8)
_DECIMAL = re.compile(r" *(-?\d+\.\d{3})" * 3)
_NUMBER = re.compile(r" *-?\d+[A-Za-z ]")
_NUMBER_AND_COORDINATES = re.compile(r"[ \d-]{3}\d[A-Za-z ]   ([ \d-]{3}\d\.\d{3}){3}")
_MAX_SHIFT = 12
_NOWHERE = "     nan" * 3
_NO_VALUE = re.compile(r"(?i) *(\*+|[-+]?(nan|inf|infinity)) *")


def to_lines(text: bytes, *, upper_case: bool = True) -> Lines:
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
        if upper_case and block[:, :20].max() >= ord("a"):
            _to_upper_case(block)
        lines[row : row + len(block)] = block
        start, row = stop + 1, row + len(block)
    return lines


def to_text(lines: Lines) -> bytes:
    """The inverse of ``to_lines``."""
    text = np.full((len(lines), _WIDTH + 1), ord("\n"), np.uint8)
    text[:, :_WIDTH] = lines
    return text.tobytes()


def field(lines: Lines, columns: slice) -> NDArray[np.bytes_]:
    """A view of some columns as one string for each line, blanks included."""
    return lines[:, columns].view(f"S{columns.stop - columns.start}")[:, 0]


def insert_ter_after_termini(lines: Lines) -> Lines:
    """Put a TER after each amino acid with a C-terminal oxygen, for formats that have no TER."""
    names = np.strings.strip(field(lines, ATOM_NAME))
    residues = field(lines, slice(RESIDUE_NAME.start, RESIDUE_ID.stop))
    starts = np.flatnonzero(np.r_[True, residues[1:] != residues[:-1]])
    has_ca = np.logical_or.reduceat(names == b"CA", starts)
    is_last = has_ca & np.logical_or.reduceat(np.isin(names, _TERMINAL_OXYGENS), starts)
    return np.insert(lines, starts[1:][is_last[:-1]], to_lines(b"TER"), axis=0)


def hybrid_36(values: NDArray[np.int64], width: int) -> Lines:
    """Non-negative numbers in ``width`` characters each: decimal while they fit, then base 36."""
    is_large = (values >= 10**width)[:, None]
    values = values[:, None] + is_large * (10 * 36 ** (width - 1) - 10**width)
    base = np.where(is_large, 36, 10)
    powers = base ** np.arange(width)[::-1]
    text = _DIGITS[values // powers % base]
    text[(values < powers) & (powers > 1)] = BLANK
    return np.asarray(text)


def repair_residue_numbers(atoms: Lines) -> None:
    """Rewrite numbers over 9999 from OpenMM (A00F, A010), VMD (2710) or CHARMM (10000)."""
    if (atoms[:, RESIDUE_ID.start] == BLANK).all():
        return
    labels = field(atoms, slice(CHAIN.start, RESIDUE_ID.stop))
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    texts = [label.decode().upper() for label in labels[starts].tolist()]
    numbers = _read_large_numbers([text[2:] for text in texts], [text[:2] for text in texts])
    if not numbers:
        return
    values = np.full(len(starts), -1)
    values[list(numbers)] = list(numbers.values())
    values = np.repeat(values, np.diff(starts, append=len(atoms)))
    rows = np.flatnonzero(values >= 0)
    atoms[rows, RESIDUE_ID.start : RESIDUE_ID.stop - 1] = hybrid_36(values[rows], 4)
    codes = atoms[rows, RESIDUE_ID.stop - 1]
    atoms[rows[codes < ord("A")], RESIDUE_ID.stop - 1] = BLANK


def repair_coordinates(
    atoms: Lines, line_numbers: NDArray[np.intp], wide_ids: dict[str, str]
) -> None:
    """Repair or refuse coordinates that are not three values of eight columns.

    gemmi would silently read asterisks as 0, and a shifted or truncated line as other numbers. Only
    a C-alpha atom or a last line can make the file unreadable: any other atom gets no position.
    A chain id that is too wide gets a stand-in, which is recorded in ``wide_ids``.
    """
    digits = atoms[:, 37:54:8] - ord("0")
    unusual = (atoms[:, 34:51:8] != ord(".")) | (digits > 9)
    if not unusual.any():
        return
    for row in np.flatnonzero(unusual.any(axis=1)):
        line = atoms[row].tobytes().decode()
        head, text = line[: COORDINATES.start], line[COORDINATES.start :]
        if unshifted := _unshift(line, wide_ids):
            line = unshifted
        elif repaired := _realign_coordinates(text):
            line = head + repaired
        elif "CA" in head.split()[1:3] or (row == len(atoms) - 1 and not text[23:].strip()):
            raise StructureError(
                "unreadable",
                f"Line {line_numbers[row]} has {text[:24].strip()!r} in columns 31 to 54, "
                "where three coordinates belong.",
            )
        else:
            number = head[22:27] if _NUMBER.fullmatch(head[22:27]) else "   0 "
            line = f"{head[:22]}{number}   {_NOWHERE}"
        atoms[row] = list(line.ljust(_WIDTH).encode())


def _unshift(line: str, wide_ids: dict[str, str]) -> str | None:
    """A line that a wide serial number, residue name or chain id has pushed right, in its columns.

    None unless there is exactly one way to read it.
    """
    shifts = [
        s for s in range(1, _MAX_SHIFT) if _NUMBER_AND_COORDINATES.match(line, RESIDUE_ID.start + s)
    ]
    if len(shifts) != 1:
        return None
    head, tail = line[: RESIDUE_ID.start + shifts[0]], line[RESIDUE_ID.start + shifts[0] :]
    if (serial := re.match(r"ATOM +\d{6,}|HETATM\d{6,}", head)) and serial.end() > SERIAL.stop:
        head = head[: SERIAL.stop] + head[serial.end() :]
    names = head[RESIDUE_NAME.start :].split()
    if len(names) == 1 and amino_acid_letter(names[0][:3]) and names[0] not in SIMULATION_NAMES:
        names = [names[0][:3], names[0][3:]]
    if not 0 < len(names) <= 2 or (head[-1].isdigit() and tail[0].isdigit()):
        return None
    residue, chain = SIMULATION_NAMES.get(names[0], names[0]), "".join(names[1:])
    if len(chain) > 1:
        chain = wide_ids.setdefault(chain, f"~{chr(ord('0') + len(wide_ids) % 75)}")
    return f"{head[: RESIDUE_NAME.start]}{residue:>3.3}{chain:>2}{tail[: 66 - RESIDUE_ID.start]}"


def atom_records(
    names: NDArray[np.bytes_],
    residues: NDArray[np.bytes_],
    numbers: NDArray[np.int64],
    points: Floats,
) -> Lines:
    """ATOM records without a chain id, for atoms that another format has given."""
    records = np.repeat(to_lines(b"ATOM".ljust(54) + b"  1.00  0.00"), len(names), axis=0)
    for axis in range(3):
        start = COORDINATES.start + 8 * axis
        records[:, start : start + 8] = _format_coordinates(points[:, axis])
    records[:, RESIDUE_NUMBER] = hybrid_36(abs(numbers), 4)
    for number in np.unique(numbers[numbers < 0]):
        records[numbers == number, RESIDUE_NUMBER] = list(b"%4d" % max(number, -999))
    for texts, start in ((residues, RESIDUE_NAME.start), (names, ATOM_NAME.start)):
        characters = np.strings.strip(texts).astype("S4").view(np.uint8).reshape(-1, 4)
        records[:, start : start + 4] = np.maximum(characters, BLANK)
    return records


def _format_coordinates(values: NDArray[np.float64]) -> Lines:
    """A vectorised ``%8.3f``, since formatting each value is slow for a solvated system."""
    usable = abs(values) < 1e5
    thousandths = np.rint(abs(np.where(usable, values, 0)) * 1000).astype(np.int64)
    text = np.empty((len(values), 10), np.uint8)
    text[:, :6], text[:, 6] = hybrid_36(thousandths // 1000, 6), ord(".")
    text[:, 7:] = hybrid_36(1000 + thousandths % 1000, 4)[:, 1:]
    first = np.argmax(text != BLANK, axis=1) - (values < 0)
    text[values < 0, first[values < 0]] = ord("-")
    text = np.take_along_axis(text, np.minimum(first, 2)[:, None] + np.arange(8), axis=1)
    text[~usable] = ord("*")
    return text


def _to_upper_case(lines: Lines) -> None:
    is_lower = (lines >= ord("a")) & (lines <= ord("z"))
    lines[:, :6][is_lower[:, :6]] -= 32
    is_lower[:, :6] = False
    is_lower[:, CHAIN.start : RESIDUE_ID.stop] = False
    is_lower[~np.isin(field(lines, slice(0, 4)), (b"ATOM", b"HETA"))] = False
    lines[is_lower] -= 32


def _read_large_numbers(texts: list[str], chains: list[str]) -> dict[int, int]:
    """The values of those ``texts`` that are not hybrid-36, by index.

    Each text is a residue's number and insertion code, in five characters.
    """
    lettered = [index for index, text in enumerate(texts) if text[0] >= "A"]
    numbers = {}
    # Hybrid-36 agrees with hexadecimal up to A00F, and then shows a letter beyond F.
    if all(re.fullmatch("[0-9A-F]{4}.", texts[index]) for index in lettered):
        numbers = {index: int(texts[index][:4], 16) - 0xA000 + 10_000 for index in lettered}

    # VMD writes plain hexadecimal, which looks decimal unless it has a letter. So each ascending
    # run of numbers is judged as a whole.
    ascending: list[int] = []
    for index, text in enumerate([*texts, " "]):
        is_hexadecimal = re.fullmatch("[2-9][0-9A-F]{3}.", text) and text >= "2710"
        continues = ascending and is_hexadecimal and text >= texts[ascending[-1]]
        if ascending and not (continues and chains[index] == chains[ascending[-1]]):
            after_9999 = texts[ascending[0] - 1][:4] == "9999" and texts[ascending[0]][:4] == "2710"
            if after_9999 or not all(texts[i][:4].isdigit() for i in ascending):
                numbers |= {i: int(texts[i][:4], 16) for i in ascending}
            ascending = []
        if is_hexadecimal:
            ascending.append(index)
    return numbers | {index: int(text) for index, text in enumerate(texts) if text.isdigit()}


def _realign_coordinates(text: str) -> str | None:
    """A line from column 31 on, with eight columns for each coordinate. None if unreadable."""
    wide = _DECIMAL.match(text)
    if wide and wide.end() == 24 + sum(max(len(value) - 8, 0) for value in wide.groups()):
        cut = (value[:8] if "." in value[:8] else "nan" for value in wide.groups())
        return "".join(value.rjust(8) for value in cut) + text[wide.end() :]
    values = [text[start : start + 8] for start in (0, 8, 16)]
    try:
        numbers = [math.nan if _NO_VALUE.fullmatch(value) else float(value) for value in values]
    except ValueError:
        return None
    if text[23] == " ":
        return None
    return text if all(map(math.isfinite, numbers)) else _NOWHERE + text[24:]
