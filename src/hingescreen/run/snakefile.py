"""What the Snakefile calls: once as it is loaded, and once when the run has ended."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hingescreen.errors import HingescreenError, SettingError
from hingescreen.run.layout import Layout
from hingescreen.run.prepare import Outline, prepare, read_outline
from hingescreen.settings import TEXT_KEYS, merge
from hingescreen.startup import tolerate_any_terminal


def load(workflow: Any, config: Mapping[str, Any]) -> tuple[Layout, Outline]:
    """Prepare the run, unless this is a cluster node that has been sent one job of it."""
    from snakemake.exceptions import WorkflowError

    try:
        if not workflow.is_main_process:
            layout = _layout(str(config.get("outdir") or merge()["outdir"]))
            return layout, read_outline(layout)
        settings = merge({key: _as_typed(key, value) for key, value in config.items()})
        return _layout(settings["outdir"]), prepare(settings)
    except HingescreenError as error:
        raise WorkflowError(str(error)) from None


def announce(workflow: Any, layout: Layout) -> None:
    """End a plain ``snakemake`` run with its findings. ``hingescreen run`` prints its own."""
    targets = workflow.dag_settings.targets
    if layout.launch_config.absolute() in workflow.config_settings.configfiles:
        return
    if "train" in targets or ((not targets or "all" in targets) and layout.summary.exists()):
        tolerate_any_terminal()
        print(closing_lines(layout, training="train" in targets))


def closing_lines(layout: Layout, *, training: bool = False) -> str:
    """What was found, and where it is."""
    folder = layout.outdir.absolute()
    if training:
        scores = layout.training_scores.read_text(encoding="utf-8").expandtabs(32)
        table = folder / layout.ss_table.name
        return f"{scores}\nTo screen with the new table, set ss_table={table}"
    return f"{layout.summary.read_text(encoding='utf-8')}Tables and report.html are in {folder}"


def _layout(outdir: str) -> Layout:
    """Relative where it can be: then no character of the folder's name reaches a rule."""
    path = Path(outdir).expanduser().absolute()
    if path.exists() and path.samefile(Path.cwd()):
        return Layout(Path())
    path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    if "{" in str(path) or "}" in str(path):
        raise SettingError("`outdir`: Snakemake reads braces as wildcards. Use `hingescreen run`.")
    return Layout(path)


def _as_typed(key: str, value: Any) -> Any:
    """Undo ``--config``, which reads the entry 1E10 as a number."""
    if key in TEXT_KEYS and isinstance(value, int | float):
        typed = [word.partition("=")[2] for word in sys.argv if word.startswith(f"{key}=")]
        return typed[-1] if typed else value
    return value
