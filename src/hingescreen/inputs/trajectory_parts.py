"""The trajectories of a request, cut into parts that each fit one job's memory."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from hingescreen.errors import InputError, SettingError, StructureError
from hingescreen.inputs.file_search import File
from hingescreen.inputs.inventory import name_files
from hingescreen.settings import Settings
from hingescreen.structures.archives import file_on_disk
from hingescreen.structures.compression import decompressed_head
from hingescreen.structures.formats.detection import detect_format
from hingescreen.structures.sources import MAX_RESIDUES_PER_PART, Frames, Source
from hingescreen.structures.trajectories.readers import FORMAT_NAMES, trajectory_kind


def name_trajectories(paths: Sequence[str], taken: Collection[str]) -> dict[str, Source]:
    """By entry name. One that shares its name with a structure keeps its suffix: ``md-xtc``."""
    files: dict[tuple[int | str, ...], File] = {}
    for path in sorted(Path(text).absolute() for text in paths):
        if not path.is_file():
            raise InputError(f"`trajectory`: there is no file {path}.")
        file = File.of(path, path.stat())
        files.setdefault(file.identity, file)
    places = [(file.path.parent, file.stem) for file in files.values()]
    by_stem: dict[str, list[File]] = {}
    for file, place in zip(files.values(), places, strict=True):
        stem = file.stem
        if stem in taken or places.count(place) > 1:
            stem = f"{stem}-{file.path.suffix[1:] or 'frames'}"
        by_stem.setdefault(stem, []).append(file._replace(stem=stem))
    sources = {}
    for name, file in sorted(name_files(by_stem).items()):
        while name in taken:
            name = f"_{name}"
        sources[name] = Source(name, file.path, file.size, file.mtime_ns)
    return sources


def topology_of(path: Path, settings: Settings) -> Path | None:
    """The file that names the atoms in ``path``, or None if that is not a trajectory."""
    if not trajectory_kind(path):
        return None
    if not settings["topology"]:
        raise SettingError(
            f"{path.name} holds coordinates alone. Set `topology` to the file that names its "
            "atoms: the simulation's PSF, prmtop or TPR, or the PDB or GRO file that it began from."
        )
    if not file_on_disk(topology := Path(settings["topology"]).absolute()):
        raise InputError(f"`topology`: there is no file {topology}.")
    return topology


def split_trajectory(source: Source, settings: Settings) -> list[Source]:
    """Its parts, in order. Raises ``InputError`` unless it can be read with its topology."""
    stride = settings["stride"]
    if not (topology := topology_of(source.path, settings)):
        with source.path.open("rb") as file:
            if not detect_format(decompressed_head(file)):
                raise InputError(
                    f"`trajectory`: {source.path} is neither an uncompressed "
                    f"{FORMAT_NAMES}, nor a structure file with models."
                )
        return [replace(source, frames=Frames(0, None, stride, None))]

    from hingescreen.structures.trajectories.frames import measure_trajectory

    try:
        n_frames, n_residues = measure_trajectory(source.path, topology)
    except StructureError as error:
        raise InputError(f"`trajectory`: {source.path}: {error.detail}") from None
    status = (file_on_disk(topology) or topology).stat()
    named_by = Source("", topology, status.st_size, status.st_mtime_ns)
    frames, size = range(0, n_frames, stride), max(MAX_RESIDUES_PER_PART // n_residues, 1)
    parts = [frames[first : first + size] for first in range(0, len(frames), size)]
    stops = [*(part.start for part in parts[1:]), None]
    return [
        replace(source, frames=Frames(part.start, stop, stride, named_by, len(part) * n_residues))
        for part, stop in zip(parts, stops, strict=True)
    ]
