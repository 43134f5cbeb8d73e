"""What a user waits for, beside the earlier release: the example, and ``compare``."""

import compileall
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.release import CURRENT, Checkout, earlier
from validation.snapshot import ROOT, report

PAIR = [str(ROOT / "example" / f"adk_{state}.pdb.gz") for state in ("open", "closed")]


def main() -> None:
    for checkout in (CURRENT, earlier()):
        compileall.compile_dir(checkout.folder / "src", quiet=1)  # As pip does on installing.
    side_by_side("run", ["run", "--cores", "2"], repeats=5)
    side_by_side("compare", ["compare", *PAIR], repeats=15)


def side_by_side(title: str, words: list[str], repeats: int) -> None:
    """Each starts with an empty kernel cache. They then take turns, so both meet the same noise."""
    with TemporaryDirectory() as ours, TemporaryDirectory() as theirs:
        caches = {CURRENT: ours, earlier(): theirs}
        first, *later = (
            [wall_seconds(checkout, words, cache) for checkout, cache in caches.items()]
            for _ in range(1 + repeats)
        )
    for when, (now, before) in (("first", first), ("warm", map(median, zip(*later, strict=True)))):
        report(f"Seconds for {title}, {when}", now=now, release=before, ratio=now / before)


def wall_seconds(checkout: Checkout, words: list[str], cache: str) -> float:
    with TemporaryDirectory() as folder:
        environment = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"), cache)
        return checkout.hingescreen(*words, cwd=Path(folder), env=environment).wall


if __name__ == "__main__":
    main()
