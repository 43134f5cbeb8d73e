"""The download cache: gzipped files in the archive's divided layout, each checked once.

A hidden stamp beside each file records the size and times that it had when it was found sound, so
later runs parse it again only if those differ. Every write is an atomic rename of checked content,
which is why runs can share a cache without locks.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from isal import igzip

from hingescreen import atomic
from hingescreen.archive import ids
from hingescreen.errors import InputError, StructureError
from hingescreen.structures.formats.detection import GZIP_MAGIC
from hingescreen.structures.sources import Source
from hingescreen.structures.unpacking import read_file

_ABANDONED_SECONDS = 24 * 3600


def cached_path(entry: str, cache: Path) -> Path:
    """Where an entry is kept: ``lf/1lfg.cif.gz``, or ``alphafold/44/AF-P69441-F1.cif.gz``."""
    if name := ids.pdb_id(entry):
        return cache.joinpath(ids.hash_folder(name), f"{name}.cif.gz")
    if name := ids.alphafold_id(entry):
        return cache.joinpath("alphafold", ids.hash_folder(name.split("-")[1]), f"{name}.cif.gz")
    raise InputError(f"{entry!r} is neither a PDB id nor an AlphaFold DB id.")


def find_cached(entry: str, cache: Path, modified: float | None) -> Source | None:
    """An entry's file, unless it is absent, damaged, or older than the time ``modified``."""
    path = cached_path(entry, cache)
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    version = _stamped_version(path, status)
    if version is None:
        try:
            checked(entry, read_file(path))
        except (StructureError, ValueError):
            return None
        version = status.st_mtime
        with suppress(OSError):  # A cache may be read-only.
            _stamp(path, status, version)
    if modified is not None and version < modified:
        return None
    return Source(entry, path, status.st_size, status.st_mtime_ns)


def checked(entry: str, data: bytes) -> bytes:
    """``data`` if it is a whole structure file, and not that of another entry."""
    from hingescreen.structures.parsing import parse

    try:
        info = parse(data).structure.info
    except StructureError as error:
        raise ValueError(error.detail) from None
    stated = ids.pdb_id(info["_entry.id"]) if "_entry.id" in info else None
    if stated and ids.pdb_id(entry) and stated != entry:
        raise ValueError(f"The file is that of entry {stated}.")
    return data


def add(entry: str, data: bytes, cache: Path, modified: float | None) -> Source:
    """Keep checked content as the version of an entry that was last changed at ``modified``."""
    path = cached_path(entry, cache)
    with atomic.replacing(path) as partial:
        partial.write_bytes(data if data.startswith(GZIP_MAGIC) else igzip.compress(data, mtime=0))
    status = path.stat()
    # The archive dates a change days before it publishes it, so the time of a download can be
    # later than the date of a version that it did not get.
    _stamp(path, status, status.st_mtime if modified is None else modified)
    _remove_abandoned(path.parent)
    return Source(entry, path, status.st_size, status.st_mtime_ns)


def _stamp(path: Path, status: os.stat_result, version: float) -> None:
    atomic.write_text(_stamp_path(path), f"{_signature(status)} {version!r}\n")


def _stamped_version(path: Path, status: os.stat_result) -> float | None:
    try:
        signature, version = _stamp_path(path).read_bytes().decode().split()
        return float(version) if signature == _signature(status) else None
    except (OSError, ValueError):
        return None


def _stamp_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.checked")


def _signature(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def _remove_abandoned(folder: Path) -> None:
    """Delete what killed runs left half written. A recent file may belong to a live run."""
    for partial in folder.glob(f".*{atomic.PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if partial.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                partial.unlink()
