"""The profile ``cluster``, under a stand-in for PBS."""

import pytest

from tests.running import hingescreen, tables_of
from tests.workflow.scheduler import QSTAT, QSUB, hasty_profile, install


@pytest.fixture
def run_with(tmp_path):
    """Runs the example. Gives the process, and each rule's (memory, time) at every submission."""

    def run_with(fates, *words, **options):
        pbs = tmp_path / "pbs"
        environment = install(pbs, {"qsub": QSUB, "qstat": QSTAT, "fates": fates})
        profile = hasty_profile(tmp_path / "my profile")
        done = hingescreen(
            "run", "--profile", profile, *words, cwd=tmp_path, env=environment, **options
        )
        asked = {}
        for rule, *amounts in map(str.split, (pbs / "submitted").read_text().splitlines()):
            asked.setdefault(rule, []).append(tuple(map(int, amounts)))
        return done, asked

    return run_with


def test_killed_jobs_get_more_of_what_they_lacked_and_the_tables_are_a_local_runs(
    run_with, example_run, tmp_path
):
    done, asked = run_with(
        "extract 2000 * -27\nextract * 60 -29\nreport 4000 * 271 forgets\nrmsdh * * run forgets\n"
    )
    assert asked["extract"] == [(2000, 60), (4000, 60), (4000, 120)]
    assert asked["report"] == [(4000, 30), (8000, 60)]
    assert len(asked["rmsdh"]) == 1
    assert "extract (shard 0) ran out of time, with runtime=60. It is tried again." in done.stderr
    assert tables_of(tmp_path / "results") == tables_of(example_run)


def test_the_final_error_names_the_resource(run_with):
    done, asked = run_with("extract * * -27\n* * * 1\n", "--", "--keep-going", succeeds=False)
    assert asked["extract"] == [(2000, 60), (4000, 60), (8000, 60)]
    assert asked["compile"] == [(2000, 20)] * 3  # It failed by itself.
    assert done.stderr.splitlines()[-1] == (
        "hingescreen: The job extract (shard 0) ran out of memory, with mem_mb=8000. "
        "Give it more with `-- --set-resources extract:mem_mb=16000`."
    )
