"""Loading single chains from files or ids, and choosing the chains of two files to compare."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import gemmi
import numpy as np

from hingescreen.download import ids
from hingescreen.errors import StructureError
from hingescreen.inputs.file_names import split_file_name
from hingescreen.inputs.inventory import Inventory, find_sources
from hingescreen.inputs.references import ChainRef, pick_chain, resolve, take_residues
from hingescreen.inputs.trajectory_parts import name_trajectories, topology_of
from hingescreen.settings import Settings, merge
from hingescreen.structures.archives import file_on_disk, read_path
from hingescreen.structures.chain import Chain, kmer_set
from hingescreen.structures.confidence import judged_with, may_be_plddt
from hingescreen.structures.reading import ReadOptions, StructureFile, chains_in

_FILE_AND_CHAIN = re.compile(r"(.+?)(?:[:_]([^:_/\\@.]+))?(?:@(\d{1,9}))?")
_LISTED = 8


class LoadedChain(NamedTuple):
    chain: Chain
    path: Path
    """The file that it is in."""


def load_chain(name: str | os.PathLike[str], ranges: str | None = None, **settings: Any) -> Chain:
    """Read one protein chain, from a file or from the archives.

    Args:
        name: A file or an id, perhaps with a chain and a model: ``open.pdb``, ``open.pdb:B``,
            ``nmr.cif@3``, ``job.zip/model_0.cif``, ``md.xtc@500``, ``4ake_A`` or ``P69441``.
            Without a chain it means the first. Ids are looked up under ``structures``, and then
            downloaded.
        ranges: The residues to keep, by the author's numbers: ``2..221`` or ``-3..40,82A..90``.
        **settings: Any of a run's. Those that bear on reading are ``structures``, ``topology``,
            ``predicted``, ``min_plddt``, ``flexibility_atoms`` and ``cache``.

    Returns:
        A ``Chain`` in Å, without the residues of a predicted model that are under ``min_plddt``.
        Its ``notes`` say what else was done to it.

    Raises:
        HingescreenError: If there is no such file, chain or range, or the file cannot be read.

    >>> import hingescreen
    >>> chain = hingescreen.load_chain("example/3hsy.pdb.gz:B", "10..59")
    >>> chain.name, len(chain), chain.residue(0)
    ('3hsy_B', 50, '10')
    """
    return find_chain(os.fspath(name), merge(settings), ranges).chain


def find_chain(text: str, settings: Settings, ranges: str | None = None) -> LoadedChain:
    """The chain that ``text`` names, or the first of its file."""
    offer = _Choices.of(text, settings)
    return offer.take(offer.chains[0], settings, ranges)


def chains_named(text: str, settings: Settings) -> list[Chain]:
    """The chain that ``text`` names, or if it names a file or an entry, all chains of that."""
    return _Choices.of(text, settings).chains


def find_pair(a: str, b: str, settings: Settings) -> tuple[LoadedChain, LoadedChain]:
    """Two chains to compare. Where a name leaves the chain open, those that match are taken.

    A chain that was one of several says so in its ``notes``.
    """
    first, second = _Choices.of(a, settings), _Choices.of(b, settings)
    if settings["predicted"] == "auto" and first.path.parent == second.path.parent:
        first, second = first.judged_with(second), second.judged_with(first)
    places = choose_pair(first.chains, second.chains, settings["min_length"])
    return first.choose(places[0], settings), second.choose(places[1], settings)


def read_entry(path: Path, entry: str, model: int, settings: Settings) -> StructureFile:
    """The chains of one model or frame, untrimmed. A file may give those of others too."""
    options = replace(ReadOptions.of(settings), all_models=model > 1)
    if topology := topology_of(path, settings):
        from hingescreen.structures.trajectories.frames import read_frames

        return read_frames(path, entry, topology, slice(model - 1, model), options)
    return chains_in(read_path(path), entry, options)


def read_chain_atoms(path: Path, chain: Chain, settings: Settings) -> gemmi.Structure:
    """One model with all atoms of a chain and its ligands, lying on ``chain.coordinates``."""
    from hingescreen.structures.all_atoms import atoms_of

    return atoms_of(path, chain, topology_of(path, settings))


class _Choices(NamedTuple):
    """The chains that a name may mean, the likeliest first."""

    text: str
    path: Path
    chains: list[Chain]

    @classmethod
    def of(cls, text: str, settings: Settings) -> "_Choices":
        try:
            ref, path = _as_file(text) or _as_id(text, settings)
            return cls(text, path, _candidates(path, ref, settings))
        except StructureError as error:
            detail = error.detail if error.detail.startswith(text) else f"{text}: {error.detail}"
            raise StructureError(error.reason, detail) from None

    def judged_with(self, other: "_Choices") -> "_Choices":
        """With the same decision on pLDDT as the models of the same protein in ``other``."""
        chains = [judged_with(c, other.chains) if may_be_plddt(c) else c for c in self.chains]
        return self._replace(chains=chains)

    def take(self, chain: Chain, settings: Settings, ranges: str | None = None) -> LoadedChain:
        try:
            return LoadedChain(_trim(chain, ranges, settings), self.path)
        except StructureError as error:
            raise StructureError(error.reason, f"{self.text}: {error.detail}") from None

    def choose(self, place: int, settings: Settings) -> LoadedChain:
        chain = self.chains[place]
        if len(self.chains) > 1:
            note = (
                f"Chain {chain.chain_id} was taken, of {_some([c.chain_id for c in self.chains])}. "
                "To compare another, name it as FILE:CHAIN or ID_CHAIN."
            )
            chain = replace(chain, notes=(note, *chain.notes))
        return self.take(chain, settings)


def _candidates(path: Path, ref: ChainRef, settings: Settings) -> list[Chain]:
    content = read_entry(path, ref.entry, ref.model, {**settings, "assemblies": False})
    if not (chains := content.chains):
        raise StructureError(content.skipped[-1].reason, content.skipped[-1].detail)
    named = chains[pick_chain(ref, [(chain.chain_id, chain.model) for chain in chains])]
    if ref.chain_id is not None or ref.entry.endswith(f"_{named.chain_id}"):
        return [named]
    return [chain for chain in chains if chain.model == ref.model]


def _trim(chain: Chain, ranges: str | None, settings: Settings) -> Chain:
    whole, least = take_residues(ranges, chain), settings["min_plddt"]
    if not len(chain := whole.confident(least)):
        raise StructureError("low_plddt", f"No residue reaches `min_plddt`, {least}.")
    if doubtful := len(whole) - len(chain):
        note = f"{doubtful:,} of {len(whole):,} residues are under `min_plddt`, {least:g}."
        chain = replace(chain, notes=(*chain.notes, note))
    return chain


def _as_file(text: str) -> tuple[ChainRef, Path] | None:
    parts = _FILE_AND_CHAIN.fullmatch(text)
    readings = [(text, None, None), *([parts.groups()] if parts else [])]
    for name, chain_id, model in readings:
        if name and file_on_disk(Path(name)) == Path(name):
            return _in_file(text, Path(name), chain_id, model)
    for name, chain_id, model in reversed(readings):
        # A member's own name may end like a chain, so that reading needs a suffix before it.
        if name and file_on_disk(Path(name)) and (name == text or split_file_name(name)[1]):
            return _in_file(text, Path(name), chain_id, model)
    return None


def _in_file(
    text: str, path: Path, chain_id: str | None, model: str | None
) -> tuple[ChainRef, Path]:
    """An archive, or a folder in one, may stand for the one structure that it holds."""
    if not split_file_name(path.name)[1]:
        inventory = find_sources([path])
        paths = [source.path for source in inventory.sources.values()]
        if not paths:
            faults = [skip.detail for skip in inventory.skipped if skip.reason != "not_a_structure"]
            raise StructureError("unreadable", faults[0] if faults else "It holds no structure.")
        if len(paths) > 1:
            names = [os.path.relpath(own, path.absolute().parent) for own in paths]
            detail = f"It holds {len(paths):,} structures. Name one: {_some(names)}."
            raise StructureError("no_such_chain", detail)
        path = path if paths[0] == path.absolute() else paths[0]
    return ChainRef(text, split_file_name(path.name)[0], chain_id, int(model or 1)), path


def _as_id(text: str, settings: Settings) -> tuple[ChainRef, Path]:
    inventory = find_sources([Path(path) for path in settings["structures"]])
    frames = name_trajectories(settings["trajectory"], inventory.sources)
    inventory = Inventory(inventory.sources | frames)
    ref = resolve(text, inventory)
    if ref.entry in inventory.sources:
        return ref, inventory.sources[ref.entry].path
    if not ids.is_downloadable(ref.entry) or split_file_name(text)[1]:
        raise StructureError("not_found", f"{text} is not a file, a PDB id or an AlphaFold DB id.")
    from hingescreen.download.entries import download_one

    source = download_one(ref.entry, settings)
    return replace(ref, entry=source.entry), source.path


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


_K = 4
_SAME_KMER = 0.06**_K  # Two residues of unrelated proteins agree with a chance of 6%.


def choose_pair(
    first: Sequence[Chain], second: Sequence[Chain], min_length: int
) -> tuple[int, int]:
    """The places of the earliest two chains that are each other's best match by sequence.

    Peptides under ``min_length`` are taken only from a file that holds nothing longer. If no
    sequences are alike, the earliest chains are taken.
    """
    rows, columns = _proteins(first, min_length), _proteins(second, min_length)
    kmers_a, kmers_b = (
        [kmer_set(first[i].sequence, _K) for i in rows],
        [kmer_set(second[j].sequence, _K) for j in columns],
    )
    shared = np.array([[len(a & b) for b in kmers_b] for a in kmers_a])
    sizes_a, sizes_b = (np.array([max(len(w), 1) for w in kmers]) for kmers in (kmers_a, kmers_b))
    is_alike = shared >= 3 * _SAME_KMER * np.outer(sizes_a, sizes_b) + 5
    # Copies of one protein differ in what was observed, so a near tie goes to the earlier.
    share = is_alike * shared / np.minimum.outer(sizes_a, sizes_b)
    best = np.maximum(share.max(axis=1)[:, None], share.max(axis=0))
    matches = np.argwhere(is_alike & (share >= 0.8 * best))
    row, column = matches[0] if len(matches) else (0, 0)
    return rows[row], columns[column]


def _proteins(chains: Sequence[Chain], min_length: int) -> list[int]:
    """The first chain of each sequence, without peptides if that leaves any."""
    places = {chain.sequence: place for place, chain in reversed(list(enumerate(chains)))}
    distinct = sorted(places.values())
    return [place for place in distinct if len(chains[place]) >= min_length] or distinct
