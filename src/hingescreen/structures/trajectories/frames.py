"""Reading frames as chains, named ``ENTRY_CHAIN@FRAME`` with frames counted from 1."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hingescreen.errors import StructureError
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain, chain_name
from hingescreen.structures.formats.assembly_records import AS_DEPOSITED
from hingescreen.structures.reading import ReadOptions, StructureFile, chains_in
from hingescreen.structures.repairs import periodic
from hingescreen.structures.repairs.chain_repair import mend
from hingescreen.structures.sources import CUT_SHORT, Skip, Source
from hingescreen.structures.traces import ABSENT
from hingescreen.structures.trajectories.readers import Positions, open_trajectory
from hingescreen.structures.trajectories.topology import Template, check_fit, read_topology

_RESIDUES_A_BATCH = 100_000


class Extent(NamedTuple):
    n_frames: int
    n_residues: int
    """In each frame."""


def survey(path: Path, topology: Path) -> Extent:
    """The size of a trajectory. Raises ``StructureError`` unless the topology fits it."""
    named = read_topology(topology, "")
    with open_trajectory(path) as trajectory:
        check_fit(named, trajectory)
        return Extent(trajectory.n_frames, sum(len(own.chain) for own in named.templates))


def read_frames(
    path: Path, entry: str, topology: Path, wanted: slice, options: ReadOptions
) -> StructureFile:
    """The chains of some frames, which are counted from 0 here. The checksum is left empty.

    What concerns the whole file is reported with its first frame.
    """
    named = read_topology(topology, entry, backbone=options.backbone)
    atoms = np.concatenate([template.places.ravel() for template in named.templates])
    chains: list[Chain] = []
    with open_trajectory(path) as trajectory:
        check_fit(named, trajectory)
        n_frames = trajectory.n_frames
        frames = range(n_frames)[wanted]
        skipped = list(named.skipped) if 0 in frames else []
        if not frames or wanted.start < 0:
            detail = f"{entry} has frames 1 to {n_frames:,}."
            raise StructureError("no_such_chain", detail)
        if trajectory.is_cut and 0 in frames:
            detail = (
                f"{path.name} is cut short after frame {n_frames:,}. The whole frames were read."
            )
            skipped.append(Skip(entry, CUT_SHORT, detail))
        step = _RESIDUES_A_BATCH // len(atoms) + 1
        for batch in (frames[first : first + step] for first in range(0, len(frames), step)):
            points, cells = trajectory.read(batch, np.maximum(atoms, 0))
            points[:, atoms == ABSENT] = np.nan
            start = 0
            for chain, places in named.templates:
                own = points[:, start : start + places.size].reshape(-1, *places.shape, 3)
                start += places.size
                template = Template(replace(chain, n_models=n_frames), places)
                for found in _as_chains(template, batch, Positions(own, cells)):
                    if isinstance(found, Skip):
                        skipped.append(found)
                    else:
                        chains.append(found)
    chains.sort(key=lambda chain: chain.model)
    return StructureFile(chains, "", skipped, [AS_DEPOSITED] if options.assemblies else None)


def read_part(source: Source, options: ReadOptions) -> StructureFile:
    """The chains of a part of a trajectory. Only the first part has the file's checksum."""
    part = source.frames
    assert part
    if not part.topology:
        content = chains_in(read_path(source.path), source.entry, replace(options, all_models=True))
        chains = [
            replace(chain, name=_frame_name(chain, chain.model))
            for chain in content.chains
            if (chain.model - 1) % part.stride == 0
        ]
        return replace(content, chains=chains)
    wanted = slice(part.start, part.stop, part.stride)
    content = read_frames(source.path, source.entry, part.topology.path, wanted, options)
    if part.start:
        return content
    with source.path.open("rb") as file:
        return replace(content, checksum=hashlib.file_digest(file, "sha256").hexdigest())


def _as_chains(template: Template, frames: range, positions: Positions) -> Iterator[Chain | Skip]:
    """``positions`` has the axes frame, residue, atom of the residue, and coordinate."""
    points, cells = positions
    joined = periodic.join_frames(points[:, :, 0], cells)
    for place, frame in enumerate(frames):
        is_sound = joined.is_sound[place]
        chain = replace(
            template.chain,
            name=_frame_name(template.chain, frame + 1),
            model=frame + 1,
            coordinates=joined.traces[place] if is_sound else points[place, :, 0].copy(),
            backbone=points[place, :, 1:].copy() if points.shape[2] > 1 else None,
            notes=(periodic.MADE_WHOLE,) if is_sound and joined.was_split[place] else (),
        )
        if is_sound and chain.backbone is None:
            yield chain
            continue
        try:
            yield from filter(
                None, mend(chain, None if cells is None else cells[place], simulated=True)
            )
        except StructureError as error:
            yield Skip(chain.name, error.reason, error.detail)


def _frame_name(chain: Chain, frame: int) -> str:
    return f"{chain_name(chain.entry, chain.chain_id)}@{frame}"
