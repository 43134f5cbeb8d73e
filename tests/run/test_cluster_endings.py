"""What the schedulers' answers are taken to mean. Their commands are stand-ins."""

import asyncio
import inspect
import logging
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from hingescreen.run import cluster_jobs, slurm_queue
from hingescreen.run.cluster_jobs import ENDINGS, Cause, Ending, JobName, read_cause
from hingescreen.run.slurm_queue import Fate
from hingescreen.run.snakemake_internals import follow_slurm_queue
from tests.data import ROOT
from tests.workflow.scheduler import install

STATUS = ROOT / "workflow" / "profiles" / "cluster" / "status.sh"
WRAPPED = "comment = Job run at Mon on (node:mem=2000mb) and exceeded resource wall\n\ttime"


def answering(text, code=0):
    return f"#!/bin/sh\ncat << 'END'\n{text}\nEND\nexit {code}\n"


def pbs_status(folder, qstat):
    (folder / ".snakemake" / "log").mkdir(parents=True, exist_ok=True)
    environment = install(folder / "bin", {"qstat": qstat})
    return subprocess.run(
        [STATUS, "7.server"], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("report", "code", "status", "cause"),
    [
        ("job_state = Q", 0, "running", None),
        ("job_state = E\nExit_status = 0", 0, "running", None),
        ("job_state = F\nExit_status = 0", 0, "success", None),
        ("job_state = F\nExit_status = 1", 0, "failed", Cause.OTHER),
        ("job_state = F\nExit_status = -27", 0, "failed", Cause.MEMORY),
        ("job_state = F\nExit_status = -29", 0, "failed", Cause.TIME),
        (f"job_state = F\n{WRAPPED}\nExit_status = 271", 0, "failed", Cause.TIME),
        ("job_state = F\nExit_status = 137", 0, "failed", Cause.UNKNOWN),
        ("job_state = F", 0, "failed", Cause.UNKNOWN),
        ("qstat: Unknown Job Id 7.server", 153, "success", None),
        ("qstat: cannot connect to server", 1, "running", None),
    ],
)
def test_the_status_script_reads_pbs(tmp_path, report, code, status, cause):
    assert pbs_status(tmp_path, answering(report, code)).stdout == f"{status}\n"
    if cause:
        assert read_cause((tmp_path / ".snakemake/log/7.server.status").read_text()) is cause


def test_the_status_script_reads_torque(tmp_path):
    qstat = (
        '#!/bin/sh\n[ "$1" = -x ] && echo "<Data/>" || printf "job_state = C\\nexit_status = -10"'
    )
    assert pbs_status(tmp_path, qstat).stdout == "failed\n"
    assert read_cause((tmp_path / ".snakemake/log/7.server.status").read_text()) is Cause.MEMORY


def test_a_scheduler_that_stays_silent_ends_the_run(tmp_path):
    pbs_status(tmp_path, answering("cannot connect", 1))
    os.utime(tmp_path / ".snakemake/log/7.server.silent", (1, 1))
    done = pbs_status(tmp_path, answering("cannot connect", 1))
    assert (done.returncode, "cannot connect" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("SLURM status is: 'OUT_OF_MEMORY'", Cause.MEMORY),
        ("slurmstepd: error: Detected 1 oom_kill event in StepId=7.0", Cause.MEMORY),
        ("Exceeded job memory limit\n*** JOB 7 ON node CANCELLED AT 10:00 ***", Cause.MEMORY),
        ("=>> PBS: job killed: mem 2100000kb exceeded limit 2048000kb", Cause.MEMORY),
        ("JOB 7 CANCELLED AT 10:00 DUE TO TIME LIMIT\ndied with <Signals.SIGKILL: 9>", Cause.TIME),
        ("=>> PBS: job killed: walltime 70 exceeded limit 60", Cause.TIME),
        ("SLURM job 7 ended as PREEMPTED.\ndied with <Signals.SIGKILL: 9>", Cause.INTERRUPTED),
        ("SLURM job 7 ended as NODE_FAIL.", Cause.INTERRUPTED),
        ("sbatch: error: Memory specification can not be satisfied", Cause.OVER_LIMIT),
        ("SLURM status is: 'FAILED'\n    resources: mem_mb=2000, runtime=60", Cause.OTHER),
    ],
)
def test_the_cause_is_read_from_the_schedulers_words(words, cause):
    assert read_cause(words) is cause


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    def slurm(squeue, sacct):
        scancel = f'#!/bin/sh\necho "$1" > {tmp_path}/cancelled\n'
        programs = {"squeue": squeue, "sacct": sacct, "scancel": scancel}
        monkeypatch.setenv("PATH", install(tmp_path, programs)["PATH"])
        return slurm_queue.read_queue("run")

    return slurm


def test_slurm_jobs_are_waited_for_only_while_they_can_still_end(slurm, tmp_path):
    listing = "1|RUNNING|None\n2|PENDING|Priority\n3|COMPLETED|None\n4|TIMEOUT|TimeLimit\n"
    queue = slurm(answering(listing + "5|PENDING|PartitionTimeLimit"), answering("disabled", 1))
    running, queued, done, late, stuck, forgotten = (
        slurm_queue.settle(job_id, queue) for job_id in "123456"
    )
    assert (running, queued, done, forgotten) == (None, None, Fate(), Fate())
    assert [read_cause(fate.error) for fate in (late, stuck)] == [Cause.TIME, Cause.OVER_LIMIT]
    assert (tmp_path / "cancelled").read_text() == "5\n"


def test_accounting_tells_of_a_job_that_squeue_has_forgotten(slurm):
    queue = slurm(answering(""), answering("OUT_OF_MEMORY"))
    assert read_cause(slurm_queue.settle("1", queue).error) is Cause.MEMORY


def test_a_controller_that_does_not_answer_has_not_forgotten(slurm):
    assert slurm(answering("Unable to contact slurm controller", 1), answering("")) is None


def test_jobs_that_the_plugin_drops_when_its_query_fails_are_still_followed(slurm):
    async def failed_query(active):
        return
        yield

    slurm(answering("1|RUNNING|None\n2|COMPLETED|None\n3|TIMEOUT|TimeLimit"), answering("", 1))
    done, failed = [], []
    executor = SimpleNamespace(
        check_active_jobs=failed_query,
        report_job_success=done.append,
        report_job_error=lambda submitted, **_: failed.append(submitted),
        run_uuid="run",
    )
    follow_slurm_queue(SimpleNamespace(scheduler=SimpleNamespace(_executor=executor)))
    jobs = [SimpleNamespace(job=number, external_jobid=number, aux=None) for number in "123"]

    async def still_active():
        return [job async for job in executor.check_active_jobs(jobs)]

    with ThreadPoolExecutor() as threads:  # The browser's event loop may be running in this one.
        active = threads.submit(asyncio.run, still_active()).result()
    assert [active, done, failed] == [[job] for job in jobs]


def test_a_users_squeue_filters_hide_no_job(slurm, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    squeue = '#!/bin/sh\n[ -n "$SQUEUE_PARTITION" ] || echo "1|RUNNING|None"\n'
    assert slurm_queue.settle("1", slurm(squeue, answering("", 1))) is None


def test_a_plugin_that_has_changed_costs_a_warning_that_the_safeguard_is_off(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("hingescreen"), "propagate", True)
    follow_slurm_queue(SimpleNamespace(scheduler=SimpleNamespace()))
    assert "A safeguard is off" in caplog.text


def test_the_real_slurm_plugin_has_the_names_that_the_safeguard_uses():
    executor = pytest.importorskip("snakemake_executor_plugin_slurm").Executor
    for method in ("check_active_jobs", "report_job_success", "report_job_error"):
        assert callable(getattr(executor, method))
    for attribute in ("run_uuid", "_submitted_job_clusters"):
        assert f"self.{attribute} =" in inspect.getsource(executor)


def test_a_preempted_job_asks_for_no_more_than_before(monkeypatch):
    job, amounts = JobName.of("rmsdh", {"shard": 3}), cluster_jobs.needs(2000, 60)
    endings = [Ending(job, cause, {}) for cause in (Cause.INTERRUPTED, Cause.MEMORY)]
    monkeypatch.setitem(ENDINGS, job, endings)
    asked = [[amount({"shard": 3}, n, "rmsdh") for amount in amounts.values()] for n in (2, 3)]
    assert asked == [[2000, 60], [4000, 60]]


def test_a_job_that_outgrew_the_queue_is_reported_with_the_reason(monkeypatch):
    job = JobName.of("rmsdh", {"shard": 3})
    endings = [
        Ending(job, Cause.TIME, {"mem_mb": 2000, "runtime": 240}),
        Ending(job, Cause.OVER_LIMIT, {"mem_mb": 2000, "runtime": 480}),
    ]
    monkeypatch.setitem(ENDINGS, job, endings)
    (error,) = cluster_jobs.final_errors()
    assert error.startswith("The job rmsdh (shard 3) ran out of time, with runtime=240.")
    assert "more than the queue allows, with mem_mb=2000 and runtime=480" in error
