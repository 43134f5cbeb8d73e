"""Running the product as a user does, in a process of its own."""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from hingescreen.tables.columns import TABLES
from tests.data import EXAMPLE, ROOT

os.environ["PYTHONPATH"] = str(ROOT)  # For the fork server, which ignores `sys.path`.
COMMAND = [sys.executable, "-m", "hingescreen"]
FEW = ("adk_open", "adk_closed", "1ldm_A", "6ldh_A")
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def command(*words, succeeds=True, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done


def hingescreen(*words, succeeds=True, cwd=".", cold=False, **options):
    """With ``cold`` or any option of ``subprocess.run``, every process starts as a user's does."""
    if cold or options:
        done = command(*COMMAND, *words, succeeds=succeeds, cwd=cwd, **options)
    else:
        done = warm_command("hingescreen", *words, succeeds=succeeds, cwd=cwd)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def warm_command(*words, succeeds=True, cwd="."):
    """``hingescreen`` or ``snakemake``, without the time that their imports take."""
    words, cwd = list(map(str, words)), Path(cwd).absolute()
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.warm_process"])
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = context.Process(target=_run, args=[words, cwd, dict(os.environ), outputs])
        process.start()
        process.join()
        texts = [path.read_text() for path in outputs]
    assert (process.exitcode == 0) == succeeds, "".join(texts)
    return subprocess.CompletedProcess(words, process.exitcode, *texts)


def _run(*arguments):
    from tests.warm_process import run

    run(*arguments)


def jobs_of(done):
    """The number of jobs of each rule that ran."""
    lines = re.findall(r"^(\w+): (?:.*, )?(\d+) jobs?, done in", done.stderr, re.M)
    return {rule: int(count) for rule, count in lines}


def tables_of(folder):
    """The bytes of every table but ``inputs``, which holds paths."""
    names = (
        f"{name}.{suffix}" for name in TABLES if name != "inputs" for suffix in ("tsv", "parquet")
    )
    return {name: (folder / name).read_bytes() for name in names}


def copy_examples(folder, names=FEW):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        shutil.copy(EXAMPLE / f"{name}.pdb.gz", folder)
    return folder
