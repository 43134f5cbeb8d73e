"""What the rules need to know of a run, and the lines with which a run ends.

Working that out reads files, and writes none.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from hingescreen import atomic
from hingescreen.errors import DamagedError, HingescreenError, SettingError
from hingescreen.fingerprint import script_digest
from hingescreen.geometry.ss_file import table_digest
from hingescreen.inputs.manifests import count_shards, request_digest
from hingescreen.inputs.request import REQUEST_SETTINGS, Request, check_combination, read_request
from hingescreen.process import tolerate_any_terminal
from hingescreen.run import output_folder, progress, snakemake_internals
from hingescreen.run.cluster_jobs import ENDINGS, AttemptRecorder
from hingescreen.run.output_folder import Layout, take_folder
from hingescreen.run.stopping import take_signals
from hingescreen.settings import PIPELINE, TEXT_KEYS, Settings, merge
from hingescreen.stages.download import Attempt, next_attempt, remarks

_FILE_SETTINGS = ("pairs", "structures", "entries", "trajectory", "topology")
_SHARDS_UNSEEN = 8
"""For inputs that a host workflow has yet to make."""
_SPLIT_RULES = {
    "compare": ("shape_scan", "prefilter", "rmsdh"),
    "tables": ("aggregate",),
    "fetch": ("download",),
}
"""Names that ``--set-resources`` takes for the rules that do that work."""
_GATHERED_BY = {"prefilter": "survivors", "rmsdh": "compare"}

_requests: dict[str, Request] = {}


class Run:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._config = workflow, config
        self._digested: tuple[Request | None, str] = None, ""
        self.is_module = (
            Path(workflow.main_snakefile).resolve() != (PIPELINE / "Snakefile").resolve()
        )
        with _as_workflow_error():
            self.settings = merge({key: _as_typed(key, value) for key, value in config.items()})
            check_combination(self.settings)
            self.layout = Layout(_relative_if_possible(Path(self.settings["outdir"])))
        # A module's prefix is put before the paths in rules, but not before those read here.
        outdir = self.layout.outdir
        self._on_disk = Layout(
            snakemake_internals.module_prefix(workflow, outdir) if self.is_module else outdir
        )
        self.inventory = self.layout.work / self._on_disk.inventory.relative_to(self._on_disk.work)
        # For workflow/envs: jobs in a conda environment run this very code.
        os.environ["HINGESCREEN_CODE"] = str(Path(__file__).resolve().parents[2])
        if not self.is_module:
            snakemake_internals.pass_on_resources(
                workflow.resource_settings.overwrite_resources, _SPLIT_RULES
            )

    def chosen(self, *keys: str) -> dict[str, Any]:
        """Some of the settings, for a rule's ``params``."""
        return {key: self.settings[key] for key in keys}

    def code(self, script: str) -> str:
        """A digest of the library code that a script uses, for its rule's ``params``."""
        return script_digest(PIPELINE / "workflow" / "scripts" / f"{script}.py")

    @cached_property
    def ss_table_digest(self) -> str:
        with _as_workflow_error():
            return table_digest(self.settings["ss_table"])

    @cached_property
    def n_shards(self) -> int:
        """Of extraction. A cluster node takes the inventory's word for it, and scans no folder."""
        earlier = len(list(self._on_disk.store.glob("chains-*.parquet")))
        with suppress(OSError, DamagedError):
            earlier = atomic.read_json(self._on_disk.inventory)["n_shards"]
        if not self._workflow.is_main_process:
            return earlier
        if request := self._request():
            return count_shards(request, self.settings["files_per_shard"], earlier)
        return earlier or _SHARDS_UNSEEN

    @cached_property
    def download_attempt(self) -> Attempt | int:
        main = self._workflow.is_main_process
        return next_attempt(self._on_disk.downloads, self.settings) if main else 0

    def request_digest(self, wildcards: Any) -> str | None:
        """Snakemake asks again just before the job, when a host's rule has made the inputs."""
        request = self._request() if self._workflow.is_main_process else None
        if request and request is not self._digested[0]:
            self._digested = request, request_digest(request)
        return self._digested[1] if request else None

    def host_inputs(self, wildcards: Any) -> list[Any]:
        """A module's inputs as they were written, so that a rule of its host can make them."""
        if not self.is_module:
            return []
        return snakemake_internals.without_prefix(
            list(map(os.path.normpath, self._written_inputs()))
        )

    def plan_shards(self, plan: str) -> range:
        with _as_workflow_error():
            count = len(atomic.read_json(Path(plan))["bounds"]) - 1
        if display := progress.current_display():
            display.n_jobs |= dict.fromkeys(_SPLIT_RULES["compare"], count)
        return range(count)

    def tsv_copies(self, tables: Mapping[str, str]) -> list[Path]:
        """Those of the tables that are small enough. One that has its copy need not be opened."""

        def is_small(table: Path) -> bool:
            if table.with_suffix(".tsv").exists():
                return True
            from hingescreen.store.parquet import count_rows

            return bool(count_rows(table) <= self.settings["max_tsv_rows"])

        with _as_workflow_error():
            small = [name for name, path in tables.items() if is_small(Path(path))]
        return [self.layout.table(name, "tsv") for name in small]

    def until_every_shard(self, wildcards: Any) -> list[Path]:
        """``--until`` sees no job behind a checkpoint, so it is given what gathers them instead."""
        until = self._until()
        if _GATHERED_BY.keys() & self._workflow.dag_settings.until:
            snakemake_internals.redirect_until(self._workflow, _GATHERED_BY)
        return [self.layout.reached(target) for target in _GATHERED_BY.values() if target in until]

    def start(self) -> None:
        """Snakemake calls this before the first job, and so never in a dry run."""
        with _as_workflow_error():
            take_folder(self.layout)
            output_folder.refuse_newer_formats(self.layout)
            output_folder.remove_leftovers(self.layout)
        take_signals()
        watch_cluster_jobs(self._workflow)

    def finish(self) -> None:
        """End a plain ``snakemake`` run with its findings. ``hingescreen run`` prints its own."""
        target = reached_target({*self._workflow.dag_settings.targets}, self._until())
        if display := progress.current_display():
            display.target = target
        elif target:
            tolerate_any_terminal()
            print(closing_lines(target, self.layout, self.settings))

    def _until(self) -> set[str]:
        return {_GATHERED_BY.get(rule, rule) for rule in self._workflow.dag_settings.until}

    def _written_inputs(self) -> list[str]:
        found: list[Any] = []
        for key in _FILE_SETTINGS:
            if self.settings[key] and self.settings[key] != "all":
                value = self._config[key]
                found += value if isinstance(value, list | tuple) else [value]
        return [os.path.expanduser(str(path)) for path in found]  # noqa: PTH111

    def _request(self) -> Request | None:
        if self.is_module and not all(Path(path).exists() for path in self._written_inputs()):
            return None
        settings = {**self.settings, "outdir": str(self._on_disk.outdir.absolute())}
        with _as_workflow_error():
            return read_request(settings) if self.is_module else remembered_request(settings)


def remembered_request(settings: Settings) -> Request:
    """``read_request`` once a process, since scanning a mirror takes seconds."""
    resolved = {**settings, "outdir": Path(settings["outdir"]).resolve()}
    key = repr([resolved[key] for key in REQUEST_SETTINGS])
    if key not in _requests:
        _requests[key] = read_request(settings)
    return _requests[key]


def watch_cluster_jobs(workflow: Any) -> None:
    """Begin to follow the jobs of a workflow that is starting. A local run is left as it is."""
    from snakemake.logging import logger

    ENDINGS.clear()
    if workflow.non_local_exec:
        logger.addHandler(AttemptRecorder())
        snakemake_internals.quote_status_command(workflow.executor_settings)
        if type(workflow.executor_settings).__module__ == "snakemake_executor_plugin_slurm":
            snakemake_internals.follow_slurm_queue(workflow)


@contextmanager
def _as_workflow_error() -> Iterator[None]:
    from snakemake.exceptions import WorkflowError

    try:
        yield
    except DamagedError as error:
        raise WorkflowError(f"{error}. Delete it, and run the same command again.") from None
    except HingescreenError as error:
        raise WorkflowError(str(error)) from None


def _relative_if_possible(outdir: Path) -> Path:
    """Then no character of the folder's name reaches a rule, and a module's prefix applies."""
    if outdir.exists() and outdir.samefile(Path.cwd()):
        return Path()
    path = outdir.relative_to(Path.cwd()) if outdir.is_relative_to(Path.cwd()) else outdir
    if "{" in str(path) or "}" in str(path):
        raise SettingError("`outdir`: Snakemake reads braces as wildcards. Use `hingescreen run`.")
    return path


def _as_typed(key: str, value: Any) -> Any:
    """Undo ``--config``, which reads the entry 1E10 as a number."""
    if key in TEXT_KEYS and isinstance(value, int | float):
        typed = [word.partition("=")[2] for word in sys.argv if word.startswith(f"{key}=")]
        return typed[-1] if typed else value
    return value


def closing_lines(target: str, layout: Layout, settings: Settings) -> str:
    """What a finished target found, and where it is."""
    folder, lines = layout.outdir.absolute(), remarks(layout.downloads)
    if target == "download":
        lines.append(f"Downloads are in {settings['cache']}")
    elif target == "train":
        lines.append(layout.training_scores.read_text(encoding="utf-8").expandtabs(32))
        lines.append(f"To screen with the new table, set ss_table={folder / layout.ss_table.name}")
    elif target == "survivors":
        shards = range(len(atomic.read_json(layout.plan)["bounds"]) - 1)
        counts = [atomic.read_json(layout.sharded("counts", shard, "json")) for shard in shards]
        kept, pairs = (sum(own.get(key, 0) for own in counts) for key in ("survivors", "pairs"))
        lines.append(f"{kept:,} of {pairs:,} pairs survive the prefilter.")
        lines.append(f"They are in {layout.sharded('survivors', 0).parent.absolute()}")
    else:
        lines += layout.summary.read_text(encoding="utf-8").splitlines()
        lines.append(f"Tables and report.html are in {folder}")
    return "\n".join(lines)


def reached_target(targets: set[str], until: set[str]) -> str | None:
    """The target of a successful run that has something to say, if one has."""
    done = until or targets or {"all"}
    return next((name for name in ("all", "train", "survivors", "download") if name in done), None)
