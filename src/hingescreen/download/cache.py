"""The download cache: gzipped files in the archive's divided layout, each checked once.

A hidden stamp beside each file records its version, and the size and times that it had when it was
found sound, so later runs parse it again only if those differ. The stamp's own time is when the
archive last vouched for the file. Every write is an atomic rename of checked content, which is why
runs can share a cache without locks.
"""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from isal import igzip

from hingescreen import atomic
from hingescreen.download import ids
from hingescreen.errors import InputError, StructureError
from hingescreen.structures.compression import read_file
from hingescreen.structures.formats.detection import GZIP_MAGIC
from hingescreen.structures.sources import Source

_ABANDONED_SECONDS = 24 * 3600


class Cached(NamedTuple):
    """A sound file in the cache. Times are in seconds since 1970."""

    source: Source
    version: float | None
    """The holdings' date for an entry, or the number of a model. None if it is not known."""
    confirmed: float
    """When it was downloaded, or last found to be current."""


class _Stamp(NamedTuple):
    signature: str
    version: float
    """The file's own time stands for an unknown version."""
    confirmed: float


def folder_of(name: str, cache: Path) -> Path:
    """The folder for a PDB id, an accession or a model's id."""
    if ids.pdb_id(name):
        return cache / ids.hash_folder(name)
    if ids.is_model_name(name):
        middle = name.split("-")[1] if name.startswith("AF-") else name.partition("-")[0]
        return cache / "alphafold" / ids.hash_folder(middle)
    raise InputError(f"{name!r} is neither a PDB id nor an AlphaFold DB id.")


def cached_path(entry: str, cache: Path) -> Path:
    """Where an entry is kept: ``lf/1lfg.cif.gz``, or ``alphafold/44/AF-P69441-F1.cif.gz``."""
    name = ids.pdb_id(entry) or entry
    return folder_of(name, cache) / f"{name}.cif.gz"


def find_cached(entry: str, cache: Path) -> Cached | None:
    """An entry's file, unless it is absent or damaged."""
    path = cached_path(entry, cache)
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    stamp = _read_stamp(path)
    if not stamp or stamp.signature != _signature(status):
        try:
            checked(entry, read_file(path))
        except (StructureError, ValueError):
            return None
        # Copying a cache changes its files' times, but neither their sizes nor their versions.
        if not stamp or not stamp.signature.startswith(f"{status.st_size}:"):
            stamp = _Stamp("", status.st_mtime, status.st_mtime)
        with suppress(OSError):  # A cache may be read-only.
            _write_stamp(path, stamp._replace(signature=_signature(status)))
    version = None if stamp.version == status.st_mtime else stamp.version
    return Cached(Source(entry, path, status.st_size, status.st_mtime_ns), version, stamp.confirmed)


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


def add(entry: str, data: bytes, cache: Path, version: float | None) -> Source:
    """Keep checked content as a version of an entry.

    A file with that content stays as it is, so that no run has to read it again.
    """
    path = cached_path(entry, cache)
    packed = data if data.startswith(GZIP_MAGIC) else igzip.compress(data, mtime=0)
    if not path.is_file() or path.read_bytes() != packed:
        with atomic.replacing(path) as partial:
            partial.write_bytes(packed)
    status = path.stat()
    version = status.st_mtime if version is None else version
    with suppress(OSError):  # The cache is read-only, and had the file.
        _write_stamp(path, _Stamp(_signature(status), version, time.time()))
    _remove_abandoned(path.parent)
    return Source(entry, path, status.st_size, status.st_mtime_ns)


def confirm(source: Source) -> None:
    """Note that a cached file is the archive's current one."""
    with suppress(OSError):
        os.utime(_stamp_path(source.path))


def _write_stamp(path: Path, stamp: _Stamp) -> None:
    atomic.write_text(_stamp_path(path), f"{stamp.signature} {stamp.version!r}\n")
    os.utime(_stamp_path(path), (stamp.confirmed, stamp.confirmed))


def _read_stamp(path: Path) -> _Stamp | None:
    try:
        with _stamp_path(path).open("rb") as file:
            signature, version = file.read().decode().split()
            return _Stamp(signature, float(version), os.fstat(file.fileno()).st_mtime)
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
