"""The ``hingescreen`` command. It parses arguments, and imports the rest only to run it."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hingescreen.errors import HingescreenError
from hingescreen.process import limit_garbage_collection, tolerate_any_terminal
from hingescreen.release import VERSION
from hingescreen.run.launch import sort_arguments

_FLAG_SETTINGS = (
    *("pairs", "structures", "entries", "query", "trajectory", "topology", "stride"),
    *("match", "assemblies", "refresh", "outdir"),
)
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
_OWN_DASHES = ("compare", "show")
"""They start no workflow, so ``--`` only ends their options."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words and words[0] not in _OWN_DASHES else len(words)
    arguments = _parser().parse_args(words[:split])
    limit_garbage_collection()
    tolerate_any_terminal()
    log = logging.getLogger("hingescreen")
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [logging.StreamHandler()], False
    try:
        arguments.passed = sort_arguments(words[split + 1 :])
        arguments.action(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (HingescreenError, OSError) as error:
        print(f"hingescreen: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hingescreen", description="Screen protein structures for hinge motions."
    )
    parser.add_argument("--version", action="version", version=f"hingescreen {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, action: Any) -> argparse.ArgumentParser:
        epilog = None if action is _compare else "Arguments after -- go to Snakemake."
        own = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
        own.set_defaults(action=action, passed=sort_arguments([]))
        add = own.add_argument
        add(
            "--structures",
            nargs="+",
            action="extend",
            metavar="PATH",
            help="files, folders or a mirror",
        )
        if action is _workflow:
            add("--entries", metavar="FILE", help="a list of ids to download, or `all`")
            add("--out", dest="outdir", metavar="DIR", help="the output folder (default: results)")
            add("--cores", type=_positive, metavar="N", help="cores to use (default: all)")
            add("--profile", help="slurm, cluster, or a folder with a Snakemake profile")
        if name != "train":
            add("--match", metavar="HOW", help="sequence (default), shape, number or order")
        add("--refresh", **_SWITCH, help="ask the archives which entries have changed")
        add("--configfile", type=Path, metavar="FILE", help="settings in YAML")
        add(
            "--set", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="any setting"
        )
        return own

    run = command("run", "Screen pairs or a database. With no input, the example.", _workflow)
    compare = command("compare", "Compare two chains, and say how they move.", _compare)
    _add_show(commands)
    command("train", "Learn an SS table from a snapshot of the PDB.", _workflow)
    download = command("download", "Only fill the cache that a run would need.", _workflow)
    for own in (run, download):
        own.add_argument("--pairs", metavar="FILE", help="a table with chain_a and chain_b")
        own.add_argument(
            "--query", action="append", metavar="CHAIN", help="screen this against the rest"
        )
    for own in (run, compare):
        own.add_argument("--assemblies", **_SWITCH, help="also compare biological assemblies")
    run.add_argument(
        "--trajectory", nargs="+", action="extend", metavar="FILE", help="frames to screen"
    )
    for own in (run, compare):
        own.add_argument(
            "--topology", metavar="FILE", help="the structure that names a trajectory's atoms"
        )
    run.add_argument("--stride", metavar="N", help="take every Nth frame")
    compare.add_argument("a", metavar="A", help="a chain such as 4ake_A, a file, or FILE:CHAIN")
    compare.add_argument("b", metavar="B", help="the other chain")
    compare.add_argument("--json", action="store_true", help="print the tables' rows as JSON")
    compare.add_argument(
        "--out", dest="folder", type=Path, metavar="DIR", help="write a page and viewer files"
    )
    return parser


def _add_show(commands: Any) -> None:
    summary = "Draw any protein, chain or pair of a finished run."
    show = commands.add_parser("show", help=summary, description=summary)
    show.set_defaults(action=_show)
    add = show.add_argument
    add("names", nargs="+", metavar="NAME", help="a protein or a chain, or two chains or entries")
    add("--results", default="results", metavar="DIR", help="the run's folder (default: results)")
    add("--out", metavar="DIR", help="for the page and the viewer files (default: show-NAME)")


def _settings(arguments: argparse.Namespace) -> Any:
    from hingescreen import settings

    changes: dict[str, Any] = {}
    for path in filter(None, [arguments.configfile, *arguments.passed.configfiles]):
        changes |= settings.read_config(path)
    changes |= settings.parse_assignments([*arguments.set, *arguments.passed.assignments])
    for key in _FLAG_SETTINGS:
        if (value := getattr(arguments, key, None)) is not None:
            changes[key] = value[0] if key == "query" and len(value) == 1 else value
    return settings.merge(changes)


def _workflow(arguments: argparse.Namespace) -> None:
    settings = _settings(arguments)
    from hingescreen.run.launch import Launch, launch

    target = "all" if arguments.command == "run" else arguments.command
    launch(settings, Launch(target, arguments.cores, arguments.profile, arguments.passed))


def _compare(arguments: argparse.Namespace) -> None:
    settings = _settings(arguments)
    compare = _compare_assemblies if settings["assemblies"] else _compare_chains
    compare(arguments, settings)
    if arguments.folder:
        print(f"The page and the viewer files are in {arguments.folder}", file=sys.stderr)


def _compare_chains(arguments: argparse.Namespace, settings: Any) -> None:
    from hingescreen.report.comparison import Comparison

    comparison = Comparison.of(arguments.a, arguments.b, settings)
    print(comparison.as_json() if arguments.json else comparison.as_text())
    if arguments.folder:
        from hingescreen.report.page import write_pair_page

        write_pair_page(arguments.folder, comparison)


def _compare_assemblies(arguments: argparse.Namespace, settings: Any) -> None:
    from hingescreen.report.assembly_comparison import AssemblyComparison

    comparison = AssemblyComparison.of(arguments.a, arguments.b, settings)
    print(comparison.as_json() if arguments.json else comparison.as_text())
    if arguments.folder:
        from hingescreen.report.page import write_assembly_page

        comparison.write_tables(arguments.folder)
        write_assembly_page(arguments.folder, comparison)


def _show(arguments: argparse.Namespace) -> None:
    from hingescreen.report.show import show

    print(show(" ".join(arguments.names), arguments.results, arguments.out))


def _positive(text: str) -> int | None:
    if text == "all":
        return None
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1, or `all`")
    return int(text)
