"""PQR, whose values are parted by white space, rewritten in the columns of PDB format."""

import re

import numpy as np

from hingescreen.errors import StructureError
from hingescreen.structures.formats import pdb_columns as pdb
from hingescreen.structures.formats.detection import PQR_ATOM
from hingescreen.structures.formats.pdb_columns import Lines
from hingescreen.structures.formats.pdb_numbers import hybrid_36

_ATOM_RECORD = re.compile(rb"\s*(ATOM|HETATM)")


def as_pdb(text: bytes) -> Lines:
    """The same lines, without charges and radii."""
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
    return pdb.close_chains(pdb.to_lines(b"\n".join(lines)))
