"""One run a folder, with and without ``flock``. The other run is a process on a made-up host."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from hingescreen.errors import InputError
from hingescreen.run import output_folder
from hingescreen.run.output_folder import Layout

LEASE_SECONDS = 2.0
OTHER_RUN = f"""
import fcntl, pathlib, socket, sys
def refuse(*_):
    raise OSError(int(sys.argv[2]), "No locks")
if int(sys.argv[2]):
    fcntl.flock = refuse
socket.gethostname = lambda: "elsewhere"
from hingescreen.run import output_folder
from hingescreen.run import output_folder
output_folder._LEASE_SECONDS = {LEASE_SECONDS}
output_folder.take_folder(output_folder.Layout(pathlib.Path(sys.argv[1])))
print("held", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def other_run(tmp_path, monkeypatch):
    """Starts a run that holds ``tmp_path``. With an error number, ``flock`` fails for both."""
    monkeypatch.setattr(output_folder, "_held", {})
    monkeypatch.setattr(output_folder, "_LEASE_SECONDS", LEASE_SECONDS)

    @contextmanager
    def start(number):
        def refuse(*_):
            raise OSError(number, os.strerror(number))

        if number:
            monkeypatch.setattr(fcntl, "flock", refuse)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        words = [sys.executable, "-c", OTHER_RUN, tmp_path, str(number)]
        with subprocess.Popen(words, text=True, **pipes) as process:
            try:
                assert process.stdout.readline() == "held\n", process.stderr.read()
                yield process
            finally:
                process.kill()

    yield start
    for held in output_folder._held.values():
        os.close(held) if isinstance(held, int) else held.release()


@pytest.mark.parametrize("number", [0, errno.ENOSYS, errno.ENOLCK])
def test_a_live_run_keeps_others_out_and_a_killed_one_does_not(other_run, tmp_path, number):
    with other_run(number), pytest.raises(InputError, match="Another run is using"):
        output_folder.take_folder(Layout(tmp_path))
    output_folder.take_folder(Layout(tmp_path))
    assert list(output_folder._held) == [Layout(tmp_path).lock.resolve()]


def test_a_run_that_ends_leaves_no_lease_to_wait_for(other_run, tmp_path, caplog):
    with other_run(errno.EOPNOTSUPP) as process:
        process.communicate()
    output_folder.take_folder(Layout(tmp_path))
    assert "Waiting" not in caplog.text


def test_a_suspended_run_that_has_lost_the_folder_stops(other_run, tmp_path):
    with other_run(errno.ENOLCK) as process:
        process.send_signal(signal.SIGSTOP)
        output_folder.take_folder(Layout(tmp_path))
        process.send_signal(signal.SIGCONT)
        assert process.wait(timeout=60) != 0
        assert "has lost its hold" in process.stderr.read()
    assert Layout(tmp_path).lock.with_suffix(".lease").exists()
