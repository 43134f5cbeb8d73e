"""Arguments after ``--``, and the machines that a run may find itself on."""

import os
import re
import tomllib

import pytest
import yaml

from hingescreen import read_results
from hingescreen.errors import SettingError
from hingescreen.run.launch import sort_arguments
from tests.data import ROOT
from tests.running import copy_examples, hingescreen


def test_snakemakes_report_may_not_replace_ours():
    with pytest.raises(SettingError, match="own report"):
        sort_arguments(["--report", "./report.html"])


@pytest.mark.parametrize(
    ("words", "dry"),
    [("-np", True), ("--dryrun", True), ("-p --nolock -j4", False), ("-Rplan", False)],
)
def test_a_dry_run_is_known_however_it_is_spelled(words, dry):
    assert sort_arguments(words.split()).dry_run == dry


def test_a_run_needs_no_home_and_takes_snakemakes_ways_to_give_settings(tmp_path):
    copy_examples(tmp_path / "in")
    (tmp_path / "more.yaml").write_text("max_hinges: 4\n")
    (tmp_path / "home").touch()  # Not even root can make a folder in a file.
    kernels = os.environ.get("NUMBA_CACHE_DIR") or os.path.expanduser("~/.cache/hingescreen")  # noqa: PTH111
    homeless = os.environ | {"HOME": str(tmp_path / "home"), "NUMBA_CACHE_DIR": kernels}
    homeless.pop("XDG_CACHE_HOME", None)
    passed = ["--configfile", "more.yaml", "--config", "top_hits=1"]
    passed += ["--set-resources", "compare:runtime=720"]
    done = hingescreen("run", "--structures", "in", "--", *passed, cwd=tmp_path, env=homeless)

    assert "Screened 4 chains" in done.stdout
    settings = yaml.safe_load((tmp_path / "results" / "settings.yaml").read_text())
    assert (settings["max_hinges"], settings["top_hits"]) == (4, 1)
    assert "rmsdh_5" not in read_results(tmp_path / "results", "pairs").columns
    times = dict(re.findall(r"rule (\w+):\n(?: .*\n)*? +resources:.*runtime=(\d+)", done.stderr))
    assert {rule for rule, time in times.items() if time == "720"} == {"prefilter", "rmsdh"}


def test_the_conda_environment_has_every_dependency_and_no_relative_path():
    environment = yaml.safe_load((ROOT / "workflow" / "envs" / "hingescreen.yaml").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert environment["dependencies"][-1]["pip"] == project["dependencies"]
