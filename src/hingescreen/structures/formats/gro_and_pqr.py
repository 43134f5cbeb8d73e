"""Rewriting GROMACS's GRO format and PQR as PDB-format lines.

Neither format need have chain ids or TER records. As PDB format they go through the same code that
separates and names the chains of any other file.
"""

import re

import numpy as np

from hingescreen.errors import StructureError
from hingescreen.structures.formats import pdb_columns as pdb
from hingescreen.structures.formats.detection import PQR_ATOM
from hingescreen.structures.formats.pdb_columns import Lines, field, hybrid_36

_RESIDUE_NUMBER, _RESIDUE_NAME, _ATOM_NAME = slice(0, 5), slice(5, 10), slice(10, 15)
_COORDINATES = 20
_ANGSTROMS_PER_NM = 10
_ATOM_RECORD = re.compile(rb"\s*(ATOM|HETATM)")


def gro_as_pdb(text: bytes) -> Lines:
    """A GRO file as PDB-format lines: a model for each frame, in Å, with its box."""
    lines = pdb.to_lines(text.rstrip(), upper_case=False)
    # An oblique box takes more columns than ``lines`` has, so it is read from the text.
    ends = [*np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")).tolist(), len(text)]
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
            parts.append(_cell_record(text[ends[box - 1] : ends[box]]))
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
    starts = range(_COORDINATES, _COORDINATES + 3 * width, width)
    positions = np.array(
        [field(atoms, slice(start, start + width)).astype(float) for start in starts]
    )
    names, residues, numbers = (
        field(atoms, columns) for columns in (_ATOM_NAME, _RESIDUE_NAME, _RESIDUE_NUMBER)
    )
    records = pdb.atom_records(
        names, residues, numbers.astype(int), _ANGSTROMS_PER_NM * positions.T
    )
    return pdb.insert_ter_after_termini(records)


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
