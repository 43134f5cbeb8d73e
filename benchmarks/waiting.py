"""What a user waits for: the first run, which compiles, and the start of ``compare``."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

from validation.snapshot import ROOT, report

_COMMAND = [sys.executable, "-m", "hingescreen"]
_PAIR = [str(ROOT / "example" / f"adk_{state}.pdb.gz") for state in ("open", "closed")]
_BARE = [sys.executable, "-c", "import numba, gemmi"]
_REPEATS = 21


def main() -> None:
    compileall.compile_dir(ROOT / "src", quiet=1)  # As pip does for an installed package.
    for title, words in (("run", ["run", "--cores", "2"]), ("compare", ["compare", *_PAIR])):
        with tempfile.TemporaryDirectory() as name:
            empty = os.environ | dict.fromkeys(
                ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"), name
            )
            first, second = (_wall([*_COMMAND, *words], empty) for _ in range(2))
            report(f"Seconds for {title} on the example", first=first, second=second)
            if title == "compare":
                both = [_BARE, [*_COMMAND, *words]]
                times = [[_wall(command, empty) for command in both] for _ in range(_REPEATS)]
                bare, ours = map(median, zip(*times, strict=True))
                report("  against `import numba, gemmi`", seconds=ours, ratio=ours / bare)


def _wall(command: Sequence[str], environment: Mapping[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, cwd=Path(folder), env=environment)
        return time.perf_counter() - start


if __name__ == "__main__":
    main()
