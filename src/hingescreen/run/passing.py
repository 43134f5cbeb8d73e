"""The arguments after ``--``, and the few of them that cannot simply be handed to Snakemake."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hingescreen.errors import SettingError

SNAKEMAKE_REPORT = "snakemake-report.html"


class Passed(NamedTuple):
    words: list[str]
    """For Snakemake."""
    configfiles: list[Path]
    """These and ``assignments`` are settings like any other. Snakemake's would replace ours."""
    assignments: list[str]
    dry_run: bool


def sort_arguments(words: Sequence[str]) -> Passed:
    parser = argparse.ArgumentParser("hingescreen ... --", add_help=False, allow_abbrev=False)
    add = parser.add_argument
    add("--configfile", "--configfiles", nargs="+", action="extend", type=Path, default=[])
    add("--config", "-C", nargs="*", action="extend", default=[])
    add("--report", nargs="?", const=SNAKEMAKE_REPORT)
    known, rest = parser.parse_known_args(words)
    if known.report:
        if Path(known.report) == Path("report.html"):
            raise SettingError(
                "`--report report.html` would replace hingescreen's own report. Give another name."
            )
        rest += ["--report", known.report]
    short = "".join(word for word in rest if word[:1] == "-" and word[1:].isalpha())
    dry_run = "n" in short or bool({"--dry-run", "--dryrun"} & {*rest})
    return Passed(rest, known.configfile, known.config, dry_run)
