"""The cache of compiled kernels, on folders that cannot be written.

Permissions do not bind root, so writes are made to fail in other ways.
"""

import os
import shutil
import subprocess
import sys

import pytest

PROGRAM = """
import errno, logging, os, resource, sys
from hingescreen.jit.compiler import kernel

def refuse_writes(event, details):
    writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.mkdir", "os.rename", "os.remove"):
        raise OSError(errno.EROFS, "Read-only file system")

logging.basicConfig()
logging.getLogger("hingescreen").setLevel(logging.INFO)
if sys.argv[1] == "read-only":
    sys.addaudithook(refuse_writes)
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

@kernel
def twice(number):
    return 2 * number

print(twice(21), "loaded" if twice.stats.cache_hits else "compiled")
"""


def run_kernel(folder, disk="writable"):
    """A new process, with every place for the cache under ``folder``."""
    places = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "TMPDIR")
    for name in places:
        (folder / name).mkdir(exist_ok=True)
    done = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM, disk],
        env=os.environ | {name: str(folder / name) for name in places},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    assert run_kernel(folder).stdout == "42 compiled\n"
    return folder


def test_a_read_only_cache_is_used(filled):
    done = run_kernel(filled, "read-only")
    assert (done.stdout, done.stderr) == ("42 loaded\n", "")


def test_a_full_quota_costs_a_notice_and_leaves_no_half_file(tmp_path):
    done = run_kernel(tmp_path, "full")
    assert done.stdout == "42 compiled\n"
    assert "cannot be saved. Set NUMBA_CACHE_DIR" in done.stderr
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_folder_that_takes_no_file_gives_way_to_the_next(tmp_path):
    (tmp_path / "NUMBA_CACHE_DIR").mkdir()
    (tmp_path / "NUMBA_CACHE_DIR" / "kernels").touch()
    assert [run_kernel(tmp_path).stdout for _ in range(2)] == ["42 compiled\n", "42 loaded\n"]


def test_a_damaged_kernel_is_compiled_and_saved_again(filled, tmp_path):
    shutil.copytree(filled, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.rglob("*twice*")
    path.write_bytes(path.read_bytes()[:200])
    assert run_kernel(tmp_path).stdout == "42 compiled\n"
    assert path.stat().st_size > 200
