"""The ``hingescreen`` command line.

Each command imports the library only when it runs, so that ``--help`` answers at once.
"""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hingescreen import settings
from hingescreen.errors import HingescreenError, SettingError, StoppedError
from hingescreen.process import keep_pandas_out, limit_garbage_collection, tolerate_any_terminal
from hingescreen.release import VERSION


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    limit_garbage_collection()
    if argv is None and arguments.command not in _WORKFLOW_TARGETS:
        keep_pandas_out()
    tolerate_any_terminal()
    log = logging.getLogger("hingescreen")
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [logging.StreamHandler()], False
    try:
        _COMMANDS[arguments.command].run(arguments)
    except BrokenPipeError:  # The output went to a program that stopped reading, such as `head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except StoppedError as stop:
        print(stop, file=sys.stderr)
        return stop.status
    except (HingescreenError, OSError) as error:
        print(f"hingescreen: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. For a workflow, what follows ``--`` is kept as ``for_snakemake``."""
    words, for_snakemake = list(words), []
    if "--" in words and words[0] in _WORKFLOW_TARGETS:
        split = words.index("--")
        words, for_snakemake = words[:split], words[split + 1 :]
    return _parser().parse_args(words, argparse.Namespace(for_snakemake=for_snakemake))


def changed_settings(
    arguments: argparse.Namespace, configfiles: Sequence[Path] = (), assignments: Sequence[str] = ()
) -> dict[str, Any]:
    """The settings that the user gave: flags override ``--set``, which overrides config files."""
    changes: dict[str, Any] = {}
    for path in filter(None, [arguments.configfile, *configfiles]):
        changes |= settings.read_config(path)
    changes |= settings.parse_assignments([*arguments.set, *assignments])
    for key in _SETTINGS_WITH_FLAGS:
        if (value := getattr(arguments, key, None)) is not None:
            # A single --query may list several chains with commas, which `settings` splits.
            changes[key] = value[0] if key == "query" and len(value) == 1 else value
    return changes


def _run_workflow(arguments: argparse.Namespace) -> None:
    from hingescreen.run.stopping import Stop

    stop = Stop()
    try:
        with stop.handling():
            from hingescreen.run.launch import Launch, launch, sort_arguments

            passed = sort_arguments(arguments.for_snakemake)
            merged = settings.merge(
                changed_settings(arguments, passed.configfiles, passed.assignments)
            )
            target = _WORKFLOW_TARGETS[arguments.command]
            launch(merged, Launch(target, arguments.cores, arguments.profile, passed), stop)
    except BaseException:
        if stop.signal is None:
            raise
    if stop.signal:  # Whatever else went wrong then was its consequence.
        raise StoppedError(stop.signal)


def _compare(arguments: argparse.Namespace) -> None:
    merged = settings.merge(changed_settings(arguments))
    compare = _compare_assemblies if merged["assemblies"] else _compare_chains
    compare(arguments, merged)
    if arguments.folder:
        print(f"The page and the viewer files are in {arguments.folder}", file=sys.stderr)


def _compare_chains(arguments: argparse.Namespace, merged: settings.Settings) -> None:
    from hingescreen.report.comparison import Comparison

    comparison = Comparison.of(arguments.a, arguments.b, merged)
    print(comparison.as_json() if arguments.json else comparison.as_text())
    if arguments.folder:
        from hingescreen.report.page import write_pair_page

        write_pair_page(arguments.folder, comparison)


def _compare_assemblies(arguments: argparse.Namespace, merged: settings.Settings) -> None:
    from hingescreen.report.assembly_comparison import AssemblyComparison

    comparison = AssemblyComparison.of(arguments.a, arguments.b, merged)
    print(comparison.as_json() if arguments.json else comparison.as_text())
    if arguments.folder:
        from hingescreen.report.page import write_assembly_page

        comparison.write_tables(arguments.folder)
        write_assembly_page(arguments.folder, comparison)


def _show(arguments: argparse.Namespace) -> None:
    from hingescreen.report.show import show

    print(show(" ".join(arguments.names), arguments.results, arguments.folder))


def _classify(arguments: argparse.Namespace) -> None:
    from hingescreen.inputs.direct_reading import read_inputs
    from hingescreen.report import classification
    from hingescreen.stages import classify

    results, folder = Path(arguments.results), arguments.folder
    run = classify.open_run(results)
    merged = classify.settings_for(run, changed_settings(arguments))
    if not arguments.inputs and not merged["trajectory"]:
        raise SettingError("Name the files, folders or ids to classify, or give --trajectory.")
    if folder and folder.exists() and folder.samefile(results):
        raise SettingError(f"That would replace the run's report in {folder}. Give another --out.")
    inputs = read_inputs(arguments.inputs, merged)
    found = classify.classify_chains(classify.in_natural_order(inputs.chains), run, merged)
    if folder:
        classification.write_classified(folder, found, inputs, run, merged)
        print(f"The table `classified` and the page are in {folder}", file=sys.stderr)
    print((classification.as_json if arguments.json else classification.as_text)(found, inputs))


def _core_count(text: str) -> int | None:
    if text == "all":
        return None
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number from 1 nor `all`")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hingescreen",
        description="Screen protein structures for hinge motions and conformational states.",
    )
    parser.add_argument("--version", action="version", version=f"hingescreen {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        epilog = "Arguments after -- go to Snakemake." if name in _WORKFLOW_TARGETS else None
        subparser = commands.add_parser(
            name, help=command.summary, description=command.summary, epilog=epilog
        )
        for argument in command.arguments.split():
            options = _ARGUMENTS[argument] | command.overrides.get(argument, {})
            subparser.add_argument(argument, **options)
    return parser


def _takes(metavar: str, help: str, **options: Any) -> dict[str, Any]:
    """The options for ``add_argument`` of an argument that takes a value."""
    return {"metavar": metavar, "help": help, **options}


class _Command(NamedTuple):
    summary: str
    run: Callable[[argparse.Namespace], None]
    arguments: str
    """Keys of ``_ARGUMENTS``, in the order in which ``--help`` lists them."""
    overrides: dict[str, dict[str, Any]]
    """The options of those arguments that mean something else for this command."""


_WORKFLOW_TARGETS = {"run": "all", "train": "train", "download": "download"}
"""The commands that start Snakemake, and the target of each."""

_SETTINGS_WITH_FLAGS = (
    *("pairs", "structures", "entries", "query", "trajectory", "topology", "stride", "labels"),
    *("match", "assemblies", "refresh", "outdir"),
)

# An absent switch is None rather than False, so that it leaves a config file's value in force.
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_FOLDER: dict[str, Any] = {"dest": "folder", "type": Path}

_ARGUMENTS = {
    "a": _takes("A", "a chain such as 4ake_A, a file, or FILE:CHAIN"),
    "b": _takes("B", "the chain to compare it with"),
    "names": _takes("NAME", "a protein, a chain, or two chains or entries", nargs="+"),
    "inputs": _takes("INPUT", "files, folders, archives or ids", nargs="*"),
    "--structures": _takes("PATH", "files, folders, archives or a PDB mirror", **_SEVERAL),
    "--entries": _takes("FILE", "a list of ids to download, or `all` for the whole PDB"),
    "--pairs": _takes("FILE", "a list of pairs, with columns chain_a and chain_b"),
    "--query": _takes("CHAIN", "compare this chain with all others", action="append"),
    "--trajectory": _takes("FILE", "trajectories, read as one chain a frame", **_SEVERAL),
    "--topology": _takes("FILE", "names a trajectory's atoms: PSF, prmtop, TPR or a structure"),
    "--stride": _takes("N", "read every Nth frame (default: 1)"),
    "--labels": _takes("FILE", "a list with columns chain and label, to name the states"),
    "--match": _takes("HOW", "match residues by sequence (default), shape, number or order"),
    "--assemblies": {"help": "compare biological assemblies, for motions between chains"} | _SWITCH,
    "--refresh": {"help": "download again the entries that have been revised"} | _SWITCH,
    "--results": _takes("DIR", "a finished run's folder (default: results)", default="results"),
    "--out": _takes("DIR", "the output folder (default: results)", dest="outdir"),
    "--json": {"help": "print the result as JSON", "action": "store_true"},
    "--cores": _takes("N", "how many cores to use (default: all)", type=_core_count),
    "--profile": _takes("NAME", "run on a cluster: slurm, cluster, or a Snakemake profile"),
    "--configfile": _takes("FILE", "read settings from a YAML file", type=Path),
    "--set": _takes("KEY=VALUE", "change any other setting", default=[], **_SEVERAL),
}

_WORKFLOW_ARGUMENTS = "--out --cores --profile --refresh --configfile --set"

_COMMANDS = {
    "run": _Command(
        "Screen structures for hinges and states. With no input, screen the built-in example.",
        _run_workflow,
        "--structures --entries --pairs --query --trajectory --topology --stride --labels "
        f"--match --assemblies {_WORKFLOW_ARGUMENTS}",
        {},
    ),
    "compare": _Command(
        "Compare two chains, and describe the motion between them.",
        _compare,
        "a b --structures --topology --match --assemblies --json --out --refresh --configfile "
        "--set",
        {
            "--structures": {"help": "look for ids in these files or folders before downloading"},
            "--out": _takes("DIR", "write a page and viewer files to this folder", **_FOLDER),
        },
    ),
    "show": _Command(
        "Write a page and viewer files for a protein, chain or pair of a finished run.",
        _show,
        "names --results --out",
        {"--out": _takes("DIR", "the folder to write them to (default: show-NAME)", **_FOLDER)},
    ),
    "classify": _Command(
        "Place structures, models or a trajectory among the states of a finished run.",
        _classify,
        "inputs --results --trajectory --topology --stride --labels --json --out --configfile "
        "--set",
        {"--out": _takes("DIR", "write the table and a page to this folder", **_FOLDER)},
    ),
    "train": _Command(
        "Train the prefilter's local-structure similarity score (SS) on your own structures.",
        _run_workflow,
        f"--structures --entries {_WORKFLOW_ARGUMENTS}",
        {},
    ),
    "download": _Command(
        "Download the entries that a run would need into the cache, and stop there.",
        _run_workflow,
        f"--entries --pairs --query --structures --match {_WORKFLOW_ARGUMENTS}",
        {},
    ),
}
