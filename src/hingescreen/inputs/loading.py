"""One chain from a file or an id, and all chains from a run's store."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hingescreen.archive import ids
from hingescreen.errors import StructureError
from hingescreen.inputs.finding import Inventory, find_sources
from hingescreen.inputs.references import ChainRef, pick_chain, resolve, take_residues
from hingescreen.settings import Settings, merge
from hingescreen.structures.chain import Chain
from hingescreen.structures.reading import read_chains

_FILE_AND_CHAIN = re.compile(r"(.+?)(?:[:_]([^:_/\\@]+))?(?:@(\d{1,9}))?")


def load_chain(name: str | os.PathLike[str], ranges: str | None = None, **settings: Any) -> Chain:
    """The chain that a file or id names: ``open.pdb``, ``open.pdb:B``, ``4ake_A`` or ``P69441``.

    Ids are looked up under the setting ``structures``, then downloaded. ``ranges`` keeps some
    residues only, as in ``2..221``. A predicted model loses those under ``min_plddt``.
    """
    return find_chain(os.fspath(name), merge(settings), ranges)[0]


def find_chain(text: str, settings: Settings, ranges: str | None = None) -> tuple[Chain, Path]:
    """A chain, and the file that it is in."""
    ref, path = _as_file(text) or _as_id(text, settings)
    try:
        return read_chain(path, replace(ref, ranges=ranges), settings), path
    except StructureError as error:
        raise StructureError(error.reason, f"{text}: {error.detail}") from None


def read_chain(path: Path, ref: ChainRef, settings: Settings) -> Chain:
    backbone = settings["flexibility_atoms"] == "backbone"
    chains = read_chains(path, ref.entry, all_models=ref.model > 1, backbone=backbone).chains
    chain = chains[pick_chain(ref, [(chain.chain_id, chain.model) for chain in chains])]
    chain = take_residues(ref.ranges, chain).confident(settings["min_plddt"])
    if not len(chain):
        raise StructureError(
            "low_plddt", f"No residue reaches `min_plddt`, {settings['min_plddt']}."
        )
    return chain


def _as_file(text: str) -> tuple[ChainRef, Path] | None:
    parts = _FILE_AND_CHAIN.fullmatch(text)
    for name, chain_id, model in [(text, None, None), *([parts.groups()] if parts else [])]:
        if name and Path(name).is_file():
            entry = ids.split_file_name(Path(name).name)[0]
            return ChainRef(text, entry, chain_id, int(model or 1)), Path(name)
    return None


def _as_id(text: str, settings: Settings) -> tuple[ChainRef, Path]:
    folders = [Path(path) for path in settings["structures"]]
    inventory = find_sources(folders) if folders else Inventory()
    ref = resolve(text, inventory)
    if ref.entry in inventory.sources:
        return ref, inventory.sources[ref.entry].path
    if not ids.is_downloadable(ref.entry) or ids.split_file_name(text)[1]:
        raise StructureError("not_found", f"{text} is not a file, a PDB id or an AlphaFold DB id.")
    from hingescreen.archive.download import Servers, download_entries

    found = download_entries([ref.entry], Path(settings["cache"]), Servers.of(settings))
    for skip in found.skipped:
        raise StructureError(skip.reason, f"{text}: {skip.detail}")
    return ref, found.sources[ref.entry].path
