"""Making an output folder ready, just before the first job."""

import shutil
from contextlib import suppress

from hingescreen import atomic
from hingescreen.run.layout import Layout
from hingescreen.versions import RESULTS_VERSION, STORE_VERSION, VERSION_KEY, require_version

_NO_LONGER_USED = ("stamps", "seals", "errors", "compared")


def refuse_newer_formats(layout: Layout) -> None:
    """What a later release wrote must be left as it is."""
    for path, known in (
        (layout.stored(0), STORE_VERSION),
        (layout.table("funnel"), RESULTS_VERSION),
    ):
        if path.exists():
            import pyarrow as pa
            import pyarrow.parquet as pq

            with suppress(OSError, pa.ArrowException), path.open("rb") as file:
                if found := (pq.read_schema(file).metadata or {}).get(VERSION_KEY.encode()):
                    require_version(found, known, path)


def remove_leftovers(layout: Layout) -> None:
    """What a killed run left half written, and the work files of earlier releases."""
    for folder, pattern in ((layout.work, "**/"), (layout.store, ""), (layout.outdir, "")):
        for partial in folder.glob(f"{pattern}.*{atomic.PARTIAL_SUFFIX}"):
            partial.unlink(missing_ok=True)
    if (layout.work / "stamps").is_dir():
        for name in _NO_LONGER_USED:
            shutil.rmtree(layout.work / name, ignore_errors=True)
