"""Numbers that have outgrown their columns in PDB format.

gemmi reads hybrid-36, in which A000 follows 9999. The other ways of going on are rewritten as that.
"""

import math
import re

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.formats.pdb_columns import (
    BLANK,
    CHAIN,
    COORDINATES,
    RESIDUE_ID,
    Lines,
    field,
)

_DIGITS = np.frombuffer(b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", np.uint8)
_DECIMAL = re.compile(r" *(-?\d+\.\d{3})" * 3)
_NO_VALUE = re.compile(r"(?i) *(\*+|[-+]?(nan|inf|infinity)) *")


def hybrid_36(values: NDArray[np.int64], width: int) -> Lines:
    """Numbers from 0 up as ``width`` characters each."""
    is_large = (values >= 10**width)[:, None]
    values = values[:, None] + is_large * (10 * 36 ** (width - 1) - 10**width)
    base = np.where(is_large, 36, 10)
    powers = base ** np.arange(width)[::-1]
    text = _DIGITS[values // powers % base]
    text[(values < powers) & (powers > 1)] = BLANK
    return np.asarray(text)


def mend_residue_numbers(atoms: Lines) -> None:
    """Read on from 9999 as OpenMM (A000, A00F, A010), VMD (2710) and CHARMM (10000) write."""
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


def _read_large_numbers(texts: list[str], chains: list[str]) -> dict[int, int]:
    """By place, the numbers that are not hybrid-36. ``texts`` end with the insertion code."""
    lettered = [place for place, text in enumerate(texts) if text[0] >= "A"]
    numbers = {}
    # Hybrid-36 agrees with hexadecimal up to A00F, and then shows a letter beyond F.
    if all(re.fullmatch("[0-9A-F]{4}.", texts[place]) for place in lettered):
        numbers = {place: int(texts[place][:4], 16) - 0xA000 + 10_000 for place in lettered}

    # VMD's numbers look decimal but for those with a letter, so a whole ascent is judged at once.
    ascent: list[int] = []
    for place, text in enumerate([*texts, " "]):
        is_hexadecimal = re.fullmatch("[2-9][0-9A-F]{3}.", text) and text >= "2710"
        goes_on = ascent and is_hexadecimal and text >= texts[ascent[-1]]
        if ascent and not (goes_on and chains[place] == chains[ascent[-1]]):
            after_9999 = texts[ascent[0] - 1][:4] == "9999" and texts[ascent[0]][:4] == "2710"
            if after_9999 or not all(texts[own][:4].isdigit() for own in ascent):
                numbers |= {own: int(texts[own][:4], 16) for own in ascent}
            ascent = []
        if is_hexadecimal:
            ascent.append(place)
    return numbers | {place: int(text) for place, text in enumerate(texts) if text.isdigit()}


def mend_coordinates(atoms: Lines, line_numbers: NDArray[np.intp]) -> None:
    """gemmi reads asterisks as 0, and a shifted or shortened line as other numbers."""
    digits = atoms[:, 37:54:8] - ord("0")
    unusual = (atoms[:, 34:51:8] != ord(".")) | (digits > 9)
    if not unusual.any():
        return
    for row in np.flatnonzero(unusual.any(axis=1)):
        text = atoms[row, COORDINATES.start :].tobytes().decode()
        if (mended := _in_columns(text)) is None:
            raise StructureError(
                "unreadable",
                f"Line {line_numbers[row]} has {text[:24].strip()!r} in columns 31 to 54, "
                "where three coordinates belong.",
            )
        atoms[row, COORDINATES.start :] = list(mended.ljust(len(text)).encode())


def _in_columns(text: str) -> str | None:
    """The end of a line from its coordinates on, with eight columns for each."""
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
    return text if all(map(math.isfinite, numbers)) else "     nan" * 3 + text[24:]
