"""The words with which a run ends."""

from hingescreen import atomic
from hingescreen.archive.run_record import remarks
from hingescreen.run.layout import Layout
from hingescreen.settings import Settings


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
