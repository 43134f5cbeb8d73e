"""Checksums of what jobs wrote, by which the next run notices a damaged file."""

import zlib
from pathlib import Path

from hingescreen import atomic
from hingescreen.run.layout import Layout


def seal(layout: Layout, path: Path) -> None:
    atomic.write_text(layout.seals / path.relative_to(layout.outdir), _checksum(path))


def remove_damaged(layout: Layout) -> list[Path]:
    """Delete each sealed file that has changed. Returns those, and the ones that are gone."""
    broken = []
    for record in sorted(layout.seals.rglob("[!.]*")):
        path = layout.outdir / record.relative_to(layout.seals)
        if record.is_file() and not (path.is_file() and _checksum(path) == record.read_text()):
            path.unlink(missing_ok=True)
            record.unlink()
            broken.append(path)
    return broken


def discard(layout: Layout, path: Path) -> None:
    """Delete a file that is no longer wanted, so that it is not missed later."""
    (layout.seals / path.relative_to(layout.outdir)).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def _checksum(path: Path) -> str:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            checksum = zlib.crc32(chunk, checksum)
    return f"{checksum:08x}"
