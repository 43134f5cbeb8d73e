"""Extraction against gemmi's bare parse of the same mmCIF files."""

import tempfile
from functools import partial
from pathlib import Path

import gemmi

from benchmarks.timing import seconds
from hingescreen.errors import StructureError
from hingescreen.store.files import write_store
from hingescreen.structures.chain import Chain
from hingescreen.structures.reading import read_chains
from validation.snapshot import DATA, report

FILES = sorted((DATA / "entries").glob("*.cif.gz"))


def main() -> None:
    ours = sum(seconds(partial(chains_of, path)) for path in FILES)
    bare = sum(seconds(partial(gemmi.read_structure, str(path))) for path in FILES)
    chains = [chain for path in FILES for chain in chains_of(path)]
    with tempfile.TemporaryDirectory() as folder:
        ours += seconds(partial(write_store, Path(folder, "store.parquet"), [], chains))
    megabytes = sum(path.stat().st_size for path in FILES) / 1e6
    report(
        f"{len(FILES)} mmCIF files to the store",
        times_gemmi=ours / bare,
        gzipped_MB_a_second=megabytes / ours,
    )


def chains_of(path: Path) -> list[Chain]:
    try:
        return read_chains(path, path.name).chains
    except StructureError:  # Nucleic acids alone.
        return []


if __name__ == "__main__":
    main()
