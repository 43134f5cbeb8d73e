"""Reading beside bare inflating and the earlier release, an update, and a huge entry's memory."""

import gzip
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import gemmi
import numpy as np
from isal import igzip

from benchmarks.release import CURRENT, earlier
from benchmarks.timing import seconds
from hingescreen.errors import StructureError
from hingescreen.inputs import manifests
from hingescreen.inputs.request import read_request
from hingescreen.settings import merge
from hingescreen.stages.extract import Extracted, extract
from hingescreen.structures.chain import Chain
from hingescreen.structures.reading import read_chains
from validation.snapshot import DATA, report

FILES = sorted((DATA / "entries").glob("*.cif.gz"))
HUGE_ATOMS = 4_000_000
_READ_AND_STORE = """
import contextlib, pathlib, sys, time
from hingescreen.errors import StructureError
from hingescreen.structures.reading import read_chains
try:
    from hingescreen.store.chain_files import write_store
except ImportError:
    from hingescreen.store.files import write_store
times = []
for _ in range(4):
    start, chains = time.process_time(), []
    for path in map(pathlib.Path, sys.argv[2:]):
        with contextlib.suppress(StructureError):
            chains += read_chains(path, path.name).chains
    write_store(pathlib.Path(sys.argv[1]), [], chains)
    times.append(time.process_time() - start)
print(min(times))
"""
_READ_ALONE = """
import pathlib, re, sys
from hingescreen.structures.reading import read_chains
chains = read_chains(pathlib.Path(sys.argv[1]), "huge").chains
print(len(chains), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for measure in (against_inflating, update, huge_entry):
            measure(Path(name))


def against_inflating(folder: Path) -> None:
    """The least of several turns, in each of which both releases read and store all the files."""
    words = "-c", _READ_AND_STORE, folder / "store.parquet", *FILES
    ours, theirs, isal, zlib, bare = np.min(
        [
            [
                *(float(checkout.python(*words).output) for checkout in (CURRENT, earlier())),
                seconds(lambda: [len(igzip.decompress(path.read_bytes())) for path in FILES], 3),
                seconds(lambda: [len(gzip.decompress(path.read_bytes())) for path in FILES], 3),
                seconds(lambda: [len(gemmi.read_structure(str(path))) for path in FILES], 1),
            ]
            for _ in range(5)
        ],
        axis=0,
    )
    report(
        f"{len(FILES)} mmCIF files to the store",
        over_the_release=ours / theirs,
        over_inflating_by_ISA_L=ours / isal,
        over_inflating_by_zlib=ours / zlib,
        speed_over_gemmi=bare / ours,
        gzipped_MB_a_second=sum(path.stat().st_size for path in FILES) / 1e6 / ours,
    )


def update(folder: Path) -> None:
    """One shard of small files: read anew, and then with one of them changed."""
    (mirror := folder / "mirror").mkdir()
    for path in sorted((DATA / "snapshot").rglob("*.gz"))[::8]:
        (mirror / path.name).write_bytes(path.read_bytes())
    settings = merge({"structures": [str(mirror)], "outdir": str(folder / "out")})
    (downloads := folder / "downloads.json").write_text(
        json.dumps({"sources": [], "entries_of": {}})
    )
    out = Extracted(
        *(folder / name for name in ("chains-0.parquet", "a.arrow", "d.parquet", "r.json"))
    )

    def run() -> float:
        manifests.write_manifests(folder / "manifests", read_request(settings), 1)
        return seconds(partial(extract, folder / "manifests", downloads, 0, out, settings), 1)

    first, files = run(), sorted(mirror.iterdir())
    files[0].touch()
    report(
        f"{len(files)} C-alpha files",
        ms_a_file=1000 * first / len(files),
        share_with_one_changed=run() / first,
        share_with_none_changed=run() / first,
    )


def huge_entry(folder: Path) -> None:
    """Copies of one entry's atoms under new chain ids, laid out as the archive's files are."""
    lines = gzip.decompress((DATA / "entries" / "5a1a.cif.gz").read_bytes()).decode().splitlines()
    tags = [line.strip() for line in lines if line.startswith("_atom_site.")]
    places = [i for i, line in enumerate(lines) if line.startswith(("ATOM", "HETATM"))]
    rows = [lines[place].split() for place in places]
    for row in rows:
        for tag in ("label_asym_id", "auth_asym_id"):
            row[tags.index(f"_atom_site.{tag}")] += "@@@"
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    text = "".join(" ".join(map(str.ljust, row, widths)) + " \n" for row in rows).encode()
    copies = -(-HUGE_ATOMS // len(rows))
    with igzip.open(path := folder / "huge.cif.gz", "wb", compresslevel=1) as file:
        file.write("\n".join([*lines[: places[0]], ""]).encode())
        for copy in range(copies):
            file.write(text.replace(b"@@@", b"%03d" % copy))
        file.write(b"#\n")
    done = subprocess.run(
        [sys.executable, "-c", _READ_ALONE, path], capture_output=True, check=True
    )
    n_chains, peak_kb = map(int, done.stdout.split())
    report(
        f"An entry of {copies * len(rows):,} atoms in {n_chains} chains",
        text_MB=copies * len(text) / 1e6,
        peak_GB=peak_kb * 1024 / 1e9,
    )


def chains_of(path: Path) -> list[Chain]:
    try:
        return read_chains(path, path.name).chains
    except StructureError:  # Nucleic acids alone.
        return []


if __name__ == "__main__":
    main()
