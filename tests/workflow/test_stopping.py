"""Ctrl-C, SIGTERM and kill -9, on real processes, and what a terminal shows meanwhile."""

import os
import pty
import re
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from tests.data import EXAMPLE
from tests.running import COMMAND, hingescreen, tables_of


def wait_for(stage, run, folder):
    while not any((folder / "results" / "logs").glob(f"{stage}*.log")):
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(0.01)


def processes_in(folder):
    found = psutil.process_iter(["cwd", "status"])
    return [p for p in found if (p.info["cwd"] or "").startswith(str(folder))]


def test_a_run_stopped_at_every_stage_is_finished_by_the_same_command(example_run, tmp_path):
    ways = {
        "extract": (os.killpg, signal.SIGKILL),
        "group": (os.killpg, signal.SIGINT),  # As a terminal does at Ctrl-C.
        "conformers": (os.killpg, signal.SIGKILL),
        "prefilter": (os.kill, signal.SIGTERM),
        "rmsdh": (os.killpg, signal.SIGKILL),
        "aggregate": (os.kill, signal.SIGINT),
        "report": (os.killpg, signal.SIGKILL),
    }
    for stage, (send, number) in ways.items():
        options = {"cwd": tmp_path, "start_new_session": True, "stderr": subprocess.PIPE}
        with subprocess.Popen([*COMMAND, "run", "--cores", "1"], text=True, **options) as run:
            wait_for(stage, run, tmp_path)
            if stage == "extract":
                os.killpg(run.pid, signal.SIGSTOP)
                assert "Another run" in hingescreen("run", cwd=tmp_path, succeeds=False).stderr
            send(run.pid, number)
            said = [line for line in run.stderr if "done in" not in line]
        if number != signal.SIGKILL:
            assert [line[:7] for line in said] == ["Stopped"]
            assert (run.returncode, processes_in(tmp_path)) == (128 + number, [])
    hingescreen("run", cwd=tmp_path)
    assert tables_of(tmp_path / "results") == tables_of(example_run)


def test_a_terminal_shows_a_bar_for_each_stage(tmp_path):
    reader, terminal = pty.openpty()
    (tmp_path / "pairs.txt").write_text("adk_open adk_closed\n")
    words = [*COMMAND, "download", "--pairs", "pairs.txt", "--structures", EXAMPLE]
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "100"}, b""
    with subprocess.Popen(words, cwd=tmp_path, env=environment, stderr=terminal) as run:
        os.close(terminal)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while chunk := os.read(reader, 4096):
                shown += chunk
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert run.returncode == 0
    assert re.search(r"inventory +━+ 1 job, done in \d+ s\r\ndownload +━+ 1 job, done", text)
