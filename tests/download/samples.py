"""Two small structures that their lengths tell apart, and what downloads gave."""

from hingescreen.structures.reading import read_chains
from tests.data import EXAMPLE

CYTOCHROME, TRYPSIN = EXAMPLE / "1cih.pdb.gz", EXAMPLE / "1a0j_A.pdb.gz"
"""108 and 223 residues."""


def length(downloads, entry):
    return len(read_chains(downloads.sources[entry].path, entry).chains[0])


def lengths(downloads):
    return {entry: length(downloads, entry) for entry in downloads.sources}


def reasons(downloads):
    return {skip.source: skip.reason for skip in downloads.skipped}
