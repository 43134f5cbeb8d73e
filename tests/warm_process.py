"""The command line, in a process that is forked from one that has done the imports.

A small run spends most of its time importing the same packages for each job. Here the command and
each of its jobs still get a process of their own, and the real Snakemake runs the real scripts.
``multiprocessing``'s fork server imports this module once.
"""

import importlib
import multiprocessing
import os
import pkgutil
import runpy
import subprocess
import sys
import threading

import snakemake.cli
from snakemake.benchmark import benchmarked
from snakemake.script import PythonScript

import hingescreen
from hingescreen.cli import main
from hingescreen.process import limit_garbage_collection

limit_garbage_collection()
os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
for name in (
    *(
        "scipy.cluster.hierarchy",
        "scipy.special",
        "jinja2",
        "pyarrow.compute",
        "snakemake.workflow",
    ),
    *(module.name for module in pkgutil.walk_packages(hingescreen.__path__, "hingescreen.")),
):
    if not name.endswith(("__main__", "training_plots")):
        importlib.import_module(name)

FORK = multiprocessing.get_context("fork")


def run(words, folder, environment, outputs):
    os.chdir(folder)
    os.environ.update(environment)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    # Jobs are forked from this copy, since a process that has used threads cannot safely fork.
    ours, theirs = FORK.Pipe()
    starter = FORK.Process(target=start_jobs, args=[theirs])
    starter.start()
    one_at_a_time = threading.Lock()

    def execute_script(self, script, edit=False):
        with one_at_a_time, benchmarked(benchmark_record=self.bench_record):
            ours.send((script, os.getcwd(), dict(os.environ)))  # noqa: PTH109
            if status := ours.recv():
                raise subprocess.CalledProcessError(status, script)

    PythonScript.execute_script = execute_script
    try:
        sys.argv = words
        sys.exit((snakemake.cli.main if words[0] == "snakemake" else main)(words[1:]))
    finally:
        ours.send(None)


def start_jobs(connection):
    while request := connection.recv():
        job = FORK.Process(target=run_job, args=request)
        job.start()
        job.join()
        connection.send(job.exitcode)


def run_job(script, folder, environment):
    os.chdir(folder)
    os.environ.update(environment)
    runpy.run_path(script, run_name="__main__")
