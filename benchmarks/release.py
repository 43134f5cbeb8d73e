"""An earlier release, checked out beside this one, so that one run can measure both.

``earlier()`` takes release 9a19587 from git history into ``results/measurements/``, and installs it
there with its own pinned dependencies. To use a checkout that you have already, with its
environment in ``.venv``, name its folder in ``HINGESCREEN_RELEASE``.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from validation.snapshot import ROOT, RUNS

COMMIT = "9a19587"

# A process of its own, because a child's peak memory starts at that of its parent.
_MEASURE = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
peak_mb = used.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
print("", time.perf_counter() - start, used.ru_utime + used.ru_stime, peak_mb, file=sys.stderr)
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    """What a process and its children used, and what it printed."""

    wall: float
    cpu: float
    peak_mb: float
    """Of the largest single process."""
    output: str


class Checkout(NamedTuple):
    name: str
    folder: Path
    interpreter: Path

    def hingescreen(
        self, *words: object, cwd: Path | None = None, env: Mapping[str, str] | None = None
    ) -> Cost:
        """Run this checkout's command line."""
        return self.python("-m", "hingescreen", *words, cwd=cwd, env=env)

    def python(
        self, *words: object, cwd: Path | None = None, env: Mapping[str, str] | None = None
    ) -> Cost:
        """Run this checkout's Python, by default in its folder. ``env`` adds to the environment.

        If it fails, the benchmark ends with its message.
        """
        variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(
            [sys.executable, "-S", "-c", _MEASURE, self.interpreter, *map(str, words)],
            cwd=cwd or self.folder,
            env=variables | dict(env or {}),
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{self.name} failed:\n{done.stderr}")
        wall, cpu, peak_mb = map(float, done.stderr.split()[-3:])
        return Cost(wall, cpu, peak_mb, done.stdout)


CURRENT = Checkout("this checkout", ROOT, Path(sys.executable))


@cache
def earlier() -> Checkout:
    """Release 9a19587. Installing it takes about a minute, once."""
    given = os.environ.get("HINGESCREEN_RELEASE")
    folder = Path(given).absolute() if given else RUNS / f"release-{COMMIT}"
    if not given and not (folder / ".venv" / "installed").exists():
        _install(folder)
    if not (interpreter := folder / ".venv" / "bin" / "python").exists():
        sys.exit(f"HINGESCREEN_RELEASE: there is no {interpreter}.")
    return Checkout(f"release {COMMIT}", folder, interpreter)


def _install(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs commit {COMMIT} in git history, or HINGESCREEN_RELEASE.")
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    subprocess.run([sys.executable, "-m", "venv", ".venv"], cwd=folder, check=True)
    install = ["install", "--quiet", "--constraint", "constraints.txt", "--editable", "."]
    subprocess.run([folder / ".venv" / "bin" / "pip", *install], cwd=folder, check=True)
    (folder / ".venv" / "installed").touch()
