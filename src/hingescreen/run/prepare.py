"""What happens before any job: check the inputs, take the folder, and mend what is damaged."""

import logging
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from filelock import BaseFileLock, FileLock, Timeout

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.inputs.request import read_request
from hingescreen.run import manifests, seals
from hingescreen.run.layout import Layout
from hingescreen.run.stamps import write_stamps
from hingescreen.settings import Settings
from hingescreen.versions import RESULTS_VERSION, STORE_VERSION, VERSION_KEY, require_version

_log = logging.getLogger(__name__)
_held: dict[Path, tuple[BaseFileLock, Settings | None]] = {}


class Outline(NamedTuple):
    """What the Snakefile must know to lay out the jobs."""

    n_shards: int
    downloading: bool


def prepare(settings: Settings) -> Outline:
    """Make the output folder ready for a run, which then has it until this process ends."""
    layout = Layout(Path(settings["outdir"]))
    if layout.outdir in _held and _held[layout.outdir][1] == settings:
        return read_outline(layout)
    request = read_request(settings)
    lock = _held[layout.outdir][0] if layout.outdir in _held else _take_folder(layout)
    _held[layout.outdir] = lock, None
    _refuse_newer_formats(layout)
    write_stamps(layout, settings)

    earlier = len(list(layout.store.glob("chains-*.parquet")))
    with suppress(OSError, ValueError, TypeError):
        earlier = read_outline(layout).n_shards
    n_shards = manifests.count_shards(request, settings["files_per_shard"], earlier)
    outline = Outline(n_shards, bool(request.downloads or request.download_all))
    manifests.write_manifests(layout, request, n_shards)
    atomic.update_json(layout.outline, outline)
    _mend(layout, outline, refresh=request.download_all)
    _held[layout.outdir] = lock, settings
    return outline


def read_outline(layout: Layout) -> Outline:
    return Outline(*atomic.read_json(layout.outline))


def _take_folder(layout: Layout) -> BaseFileLock:
    """The system drops this lock with the process, so a killed run leaves none behind."""
    try:
        layout.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(layout.lock, thread_local=False)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is using {layout.outdir}. Wait for it, or choose another output folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"`outdir`: {layout.outdir} cannot be written: {error.strerror}."
        ) from None
    return lock


def _refuse_newer_formats(layout: Layout) -> None:
    stored = dict.fromkeys(layout.store.glob("*.parquet"), STORE_VERSION)
    stored |= {path: RESULTS_VERSION for path in [layout.table("funnel")] if path.exists()}
    for path, known in stored.items():
        import pyarrow as pa
        import pyarrow.parquet as pq

        with suppress(OSError, pa.ArrowException), path.open("rb") as file:
            if found := (pq.read_schema(file).metadata or {}).get(VERSION_KEY.encode()):
                require_version(found, known, path)


def _mend(layout: Layout, outline: Outline, *, refresh: bool) -> None:
    shutil.rmtree(layout.errors, ignore_errors=True)
    for folder, pattern in ((layout.work, "**/"), (layout.store, ""), (layout.outdir, "")):
        for partial in folder.glob(f"{pattern}.*{atomic.PARTIAL_SUFFIX}"):
            partial.unlink(missing_ok=True)
    current = {layout.stored(shard): shard for shard in range(outline.n_shards)}
    for path in set(layout.store.glob("chains-*.parquet")) - current.keys():
        seals.discard(layout, path)
    broken = seals.remove_damaged(layout)
    for path in broken:
        _log.info("%s is damaged or gone, and is made again if it is needed.", path)
        if path in current:
            seals.discard(layout, layout.chains(current[path]))
    if layout.downloads.exists() and (refresh or not _downloads_hold(layout)):
        seals.discard(layout, layout.downloads)
        broken.append(layout.downloads)
    if broken:  # Snakemake looks for a missing file only on its way to a missing target.
        layout.summary.unlink(missing_ok=True)


def _downloads_hold(layout: Layout) -> bool:
    """Whether the last downloads all had a lasting answer, and their files are unchanged."""
    downloads = atomic.read_json(layout.downloads)
    try:
        for _, path, size, mtime_ns in downloads["sources"]:
            status = Path(path).stat()
            if (status.st_size, status.st_mtime_ns) != (size, mtime_ns):
                return False
    except OSError:
        return False
    return all(reason != "download_failed" for _, reason, _ in downloads["skipped"])
