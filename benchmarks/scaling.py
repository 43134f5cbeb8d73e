"""Ten times the snapshot, and from its stage costs a projection for the whole archive."""

import gzip
import tempfile
import zlib
from functools import partial
from pathlib import Path

import gemmi
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.reading import FILES, chains_of
from benchmarks.screening import afresh, show_costs
from benchmarks.timing import job_costs, seconds
from hingescreen.store.parquet import count_rows
from validation.snapshot import SNAPSHOT, report, screen

COPIES = 10
# What the projection assumes of the archive and the machine.
ARCHIVE_CHAINS, ARCHIVE_GIGABYTES, ARCHIVE_PAIRS, CORES = 1_100_000, 90, 50_000_000, 32
_SERIAL = ("group", "plan")

_NAMES = gemmi.expand_one_letter_sequence("ACDEFGHIKLMNPQRSTVWY", gemmi.ResidueKind.AA)


def main() -> None:
    screen("default")  # So that no compiling is timed.
    options = ["--set", "residue_table=false"]  # As it is by default for large screens.
    small = afresh("onefold", *options)
    with tempfile.TemporaryDirectory() as folder:
        for path in SNAPSHOT.rglob("*.gz"):
            for copy in range(COPIES):
                _write_copy(path, Path(folder), copy)
        large = afresh("tenfold", *options, structures=Path(folder))
    show_costs("Ten times the snapshot", large)
    report("  against the snapshot", CPU_time_a_chain=large.cpu / COPIES / small.cpu)

    costs = dict(job_costs(large.layout)["stage", "seconds"].rows())
    chains = ARCHIVE_CHAINS / count_rows(large.layout.catalogue)
    pairs = ARCHIVE_PAIRS / count_rows(large.layout.table("pairs"))
    a_byte = sum(seconds(partial(chains_of, path)) for path in FILES) / sum(
        path.stat().st_size for path in FILES
    )
    minutes = {
        "extract": ARCHIVE_GIGABYTES * 1e9 * a_byte / CORES,
        "group_and_plan": chains * sum(costs[stage] for stage in _SERIAL),
        "conformers": chains * costs["conformers"] / CORES,
        "compare": pairs * costs["compare"] / CORES,
        "tables_and_report": pairs * costs["tables"] + costs["report"],
    }
    minutes = {stage: total / 60 for stage, total in minutes.items()}
    report(
        f"PROJECTION, minutes for the archive on {CORES} cores",
        **minutes,
        total=sum(minutes.values()),
    )


def _write_copy(path: Path, folder: Path, copy: int) -> None:
    """A moved copy of an entry in which three kinds of amino acid in ten have changed places.

    Chains of one protein stay one protein within a copy, and are homologues between copies.
    """
    changed = np.random.default_rng(copy).permutation(_NAMES)[:6]
    mutations = dict(zip(changed, np.roll(changed, 1), strict=True)) if copy else {}
    rng = np.random.default_rng([copy, zlib.crc32(path.name.encode())])
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    atoms = [i for i, line in enumerate(lines) if line.startswith(("ATOM", "HETATM"))]
    points = np.array([[float(lines[i][at : at + 8]) for at in (30, 38, 46)] for i in atoms])
    points = Rotation.random(rng=rng).apply(points - points.mean(axis=0)) + rng.normal(0, 20, 3)
    for i, (x, y, z) in zip(atoms, points.tolist(), strict=True):
        line = lines[i]
        name = mutations.get(line[17:20], line[17:20])
        lines[i] = f"{line[:17]}{name}{line[20:30]}{x:8.3f}{y:8.3f}{z:8.3f}{line[54:]}"
    (folder / f"copy{copy}-{path.name[3:]}").write_bytes(
        gzip.compress("\n".join(lines).encode(), 1)
    )


if __name__ == "__main__":
    main()
