"""Rewriting GROMACS's GRO format and PQR as PDB-format lines.

Neither format need have chain ids or TER records. As PDB format they go through the same code that
separates and names the chains of any other file.
"""

import re

import numpy as np
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.formats import pdb_columns as pdb
from hingescreen.structures.formats.detection import PQR_ATOM
from hingescreen.structures.formats.pdb_columns import BLANK, Lines, field, hybrid_36

_RESIDUE_NUMBER, _RESIDUE_NAME, _ATOM_NAME = slice(0, 5), slice(5, 10), slice(10, 15)
_COORDINATES = 20
_ANGSTROMS_PER_NM = 10
_ATOM_RECORD = re.compile(rb"\s*(ATOM|HETATM)")


def gro_as_pdb(text: bytes) -> Lines:
    """A GRO file as PDB-format lines: a model for each frame, in Å, with the first frame's box."""
    lines = pdb.to_lines(text.rstrip(), upper_case=False)
    parts: list[Lines] = []
    start = 0
    while start < len(lines):
        count = lines[start + 1 : start + 2].tobytes().strip()
        box = start + 2 + int(count) if count.isdigit() else len(lines)
        if box >= len(lines):
            raise StructureError(
                "unreadable",
                f"The GRO file is cut short: the frame at line {start + 1} lacks atoms or its box.",
            )
        try:
            if not parts:  # An oblique box takes more columns than ``lines`` has.
                parts.append(_cell_record(text.split(b"\n", box + 1)[box]))
            parts += [pdb.to_lines(b"MODEL"), _atom_records(lines[start + 2 : box])]
        except ValueError:
            raise StructureError(
                "unreadable",
                f"The GRO frame at line {start + 1} is not {int(count):,} atoms in fixed columns "
                "and a box.",
            ) from None
        start = box + 1
    return np.concatenate(parts)


def pqr_as_pdb(text: bytes) -> Lines:
    """A PQR file, whose values are separated by white space, in the columns of PDB format."""
    lines = text.split(b"\n")
    for index, line in enumerate(lines):
        if not _ATOM_RECORD.match(line):
            continue
        if not (atom := PQR_ATOM.match(line)):
            raise StructureError(
                "unreadable",
                f"Line {index + 1} is no atom of a PQR file: names, a residue number, "
                "three coordinates, a charge and a radius.",
            )
        number = int(atom["number"])
        lines[index] = b"%-6s    0 %-4.4s %-4.4s%1s%4s%1s   %8.8s%8.8s%8.8s  1.00  0.00" % (
            *(atom["record"], atom["name"], atom["residue"], atom["chain"] or b""),
            b"%d" % number if number < 10_000 else hybrid_36(np.array([number]), 4).tobytes(),
            atom["code"],
            *(b"%.3f" % float(atom[axis]) for axis in "xyz"),
        )
    return pdb.insert_ter_after_termini(pdb.to_lines(b"\n".join(lines)))


def _atom_records(atoms: Lines) -> Lines:
    # GRO allows any precision. The field width is the distance between two decimal points.
    points = re.search(rb"\.[^.]+", atoms[:1, _COORDINATES:].tobytes())
    width = len(points[0]) if points else 8
    records = pdb.blank_atoms(len(atoms))
    for axis in range(3):
        start, column = _COORDINATES + axis * width, pdb.COORDINATES.start + 8 * axis
        values = field(atoms, slice(start, start + width)).astype(float) * _ANGSTROMS_PER_NM
        records[:, column : column + 8] = _format_coordinates(values)
    records[:, pdb.RESIDUE_NUMBER] = _residue_numbers(field(atoms, _RESIDUE_NUMBER).astype(int))
    for source, start in (
        (_RESIDUE_NAME, pdb.RESIDUE_NAME.start),
        (_ATOM_NAME, pdb.ATOM_NAME.start),
    ):
        names = np.strings.strip(field(atoms, source)).astype("S4")
        records[:, start : start + 4] = np.maximum(names.view(np.uint8).reshape(-1, 4), BLANK)
    return pdb.insert_ter_after_termini(records)


def _residue_numbers(numbers: NDArray[np.int64]) -> Lines:
    text = hybrid_36(abs(numbers), 4)
    for number in np.unique(numbers[numbers < 0]):
        text[numbers == number] = list(b"%4d" % max(number, -999))
    return text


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


def _cell_record(line: bytes) -> Lines:
    """A CRYST1 record for GRO's box line, which has three edge lengths or nine components."""
    values = [float(value) * _ANGSTROMS_PER_NM for value in line.split()]
    if len(values) not in (3, 9):
        raise ValueError(line)
    xx, yy, zz, xy, xz, yx, yz, zx, zy = [*values, *[0] * 6][:9]
    edges = np.array([[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]])
    lengths = np.linalg.norm(edges, axis=1)
    if not lengths.min() > 0:
        return pdb.to_lines(b"")
    a, b, c = edges / lengths[:, None]
    angles = np.degrees(np.arccos([b @ c, a @ c, a @ b]))
    return pdb.to_lines(b"CRYST1%9.3f%9.3f%9.3f%7.2f%7.2f%7.2f P 1" % (*lengths, *angles))
