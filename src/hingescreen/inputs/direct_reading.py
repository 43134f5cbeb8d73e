"""Reading files, folders, archives, ids and trajectories in this process, without a workflow."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hingescreen.errors import InputError, StructureError
from hingescreen.inputs.chain_loading import chains_named
from hingescreen.inputs.inventory import find_sources
from hingescreen.inputs.predictions import PredictionJudge
from hingescreen.inputs.trajectory_parts import name_trajectories, split_trajectory
from hingescreen.settings import Settings
from hingescreen.structures.archives import read_paths
from hingescreen.structures.chain import Chain
from hingescreen.structures.reading import ReadOptions, chains_in
from hingescreen.structures.sources import Skip
from hingescreen.structures.trajectories.readers import trajectory_kind


class ReadInputs(NamedTuple):
    chains: list[Chain]
    skipped: list[Skip]


def read_inputs(inputs: Iterable[str | os.PathLike[str]], settings: Settings) -> ReadInputs:
    """The chains of ``inputs``, and the frames of the setting ``trajectory``.

    A file that cannot be read is skipped. Raises ``InputError`` if no chain is left.
    """
    texts = list(dict.fromkeys(os.fspath(item) for item in inputs))
    trajectories = [
        *settings["trajectory"],
        *(text for text in texts if trajectory_kind(Path(text))),
    ]
    paths = [Path(text) for text in texts if Path(text).exists() and text not in trajectories]
    inventory, options = find_sources(paths), replace(ReadOptions.of(settings), assemblies=False)
    entries = {source.path: source.entry for source in inventory.sources.values()}
    sizes = {str(source.path): source.size for source in inventory.sources.values()}
    found, judge = ReadInputs([], list(inventory.skipped)), PredictionJudge(sizes.copy)
    for path, data in read_paths(entries):
        try:
            if isinstance(data, StructureError):
                raise data
            content = chains_in(data, entries[path], options)
        except StructureError as error:
            found.skipped.append(Skip(entries[path], error.reason, f"{path.name}: {error.detail}"))
            continue
        is_open = options.predicted == "auto"
        found.chains.extend(judge.judged(content.chains, path) if is_open else content.chains)
        found.skipped.extend(content.skipped)
    for text in (text for text in texts if not Path(text).exists()):
        found.chains.extend(chains_named(text, settings))
    for source in name_trajectories(trajectories, inventory.sources).values():
        from hingescreen.structures.trajectories.frames import read_part

        for part in split_trajectory(source, settings):
            content = read_part(part, options)
            found.chains.extend(content.chains)
            found.skipped.extend(content.skipped)
    if not found.chains:
        cause = f" {found.skipped[0].source}: {found.skipped[0].detail}" if found.skipped else ""
        raise InputError(f"The inputs hold no protein chain.{cause}")
    return found
