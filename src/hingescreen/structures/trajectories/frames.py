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
from hingescreen.structures.repairs.chain_repair import brought_together, repair_chain
from hingescreen.structures.sources import CUT_SHORT, NO_POSITIONS, Skip, Source
from hingescreen.structures.trajectories.readers import Positions, open_trajectory
from hingescreen.structures.trajectories.topology import Template, fit_topology, read_topology

_RESIDUES_PER_BATCH = 100_000


class Extent(NamedTuple):
    n_frames: int
    n_residues: int
    """In each frame."""


def measure_trajectory(path: Path, topology: Path) -> Extent:
    """The size of a trajectory. Raises ``StructureError`` unless the topology fits it."""
    named = read_topology(topology, "")
    with open_trajectory(path, named.n_atoms) as trajectory:
        fit_topology(named, trajectory)
        return Extent(trajectory.n_frames, sum(len(template.chain) for template in named.templates))


def read_frames(
    path: Path, entry: str, topology: Path, wanted: slice, options: ReadOptions
) -> StructureFile:
    """The chains of some frames, which are counted from 0 here. The checksum is left empty.

    What concerns the whole file is reported with its first frame.
    """
    named = read_topology(topology, entry, backbone=options.backbone)
    chains: list[Chain] = []
    with open_trajectory(path, named.n_atoms) as trajectory:
        named, n_frames = fit_topology(named, trajectory), trajectory.n_frames
        frames = range(n_frames)[wanted]
        if not frames or wanted.start < 0:
            raise StructureError("no_such_chain", f"{entry} has frames 1 to {n_frames:,}.")
        skipped = list(named.skipped) if 0 in frames else []
        if trajectory.is_cut and 0 in frames:
            detail = (
                f"{path.name} is cut short after frame {n_frames:,}. The whole frames were read."
            )
            skipped.append(Skip(entry, CUT_SHORT, detail))
        templates = [
            Template(replace(chain, n_models=n_frames), atoms) for chain, atoms in named.templates
        ]
        atoms = named.indices(np.concatenate([template.atoms.ravel() for template in templates]))
        step, n_read = _RESIDUES_PER_BATCH // len(atoms) + 1, 0
        for first in range(0, len(frames), step):
            positions = trajectory.read(frames[first : first + step], atoms)
            chains += _chains_of(templates, positions, skipped, together=options.assemblies)
            n_read += len(positions.frames)
    if n_read < len(frames):
        detail = (
            f"{path.name} has no positions in {len(frames) - n_read:,} of the {len(frames):,} "
            f"frames from {frames[0] + 1:,} to {frames[-1] + 1:,}, which were passed over."
        )
        skipped.append(Skip(entry, NO_POSITIONS, detail))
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


def _chains_of(
    templates: list[Template], positions: Positions, skipped: list[Skip], *, together: bool
) -> Iterator[Chain]:
    """Each frame's chains, made whole, and with ``together`` brought into one periodic image."""
    frames, points, cells = positions
    stops = np.cumsum([template.atoms.size for template in templates])
    by_chain = [
        part.reshape(len(frames), *template.atoms.shape, 3)
        for template, part in zip(templates, np.split(points, stops[:-1], axis=1), strict=True)
    ]
    joined = [periodic.join_frames(part[:, :, 0], cells) for part in by_chain]
    for place, frame in enumerate(frames):
        cell, chains = None if cells is None else cells[place], []
        for (template, _), part, whole in zip(templates, by_chain, joined, strict=True):
            is_intact = whole.is_intact[place]
            chain = replace(
                template,
                name=_frame_name(template, frame + 1),
                model=frame + 1,
                coordinates=whole.traces[place] if is_intact else part[place, :, 0].copy(),
                backbone=part[place, :, 1:].copy() if part.shape[2] > 1 else None,
                notes=template.notes
                + (periodic.MADE_WHOLE,) * int(is_intact and whole.was_split[place]),
            )
            if not is_intact or chain.backbone is not None:
                try:
                    chain, set_aside = repair_chain(chain, cell, simulated=True)
                except StructureError as error:
                    skipped.append(Skip(chain.name, error.reason, error.detail))
                    continue
                skipped += [set_aside] if set_aside else []
            chains.append(chain)
        yield from brought_together(chains, cell) if together else chains


def _frame_name(chain: Chain, frame: int) -> str:
    return f"{chain_name(chain.entry, chain.chain_id)}@{frame}"
