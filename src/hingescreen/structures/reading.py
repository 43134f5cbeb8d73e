"""Reading the protein chains of a structure file."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gemmi

from hingescreen.errors import StructureError
from hingescreen.structures.archives import read_path
from hingescreen.structures.chain import Chain
from hingescreen.structures.confidence import Predicted
from hingescreen.structures.formats.assembly_records import AS_DEPOSITED, Assembly
from hingescreen.structures.header import Parsed
from hingescreen.structures.parsing import parse_blocks
from hingescreen.structures.polymer import SIMULATION_NAMES
from hingescreen.structures.repairs.bond_lengths import UNITS
from hingescreen.structures.repairs.chain_repair import mend
from hingescreen.structures.repairs.periodic import MADE_WHOLE
from hingescreen.structures.sources import BACKBONE, LATER_MODELS, TRACE, Skip, Wanted
from hingescreen.structures.traces import Block, TraceReader

MOVED = frozenset({MADE_WHOLE, *(unit.note for unit in UNITS)})
"""The notes of a chain whose atoms are not where its file has them."""


@dataclass(frozen=True)
class Options:
    """How to read a file. What is stored of it holds for as long as these do."""

    all_models: bool = False
    """Otherwise the first model of each data block is read."""
    backbone: bool = False
    """Whether to read N and C as well as C-alpha."""
    assemblies: bool = False
    predicted: Predicted = "auto"
    """Whether B-factors are pLDDT."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Options":
        backbone = settings["flexibility_atoms"] == "backbone"
        return cls(settings["all_models"], backbone, settings["assemblies"], settings["predicted"])


@dataclass(frozen=True)
class StructureFile:
    chains: list[Chain]
    """Every protein chain, however short, in file order."""
    checksum: str
    """SHA-256 of the file as stored."""
    skipped: list[Skip]
    """Single chains, atoms and models that were left out."""
    assemblies: list[Assembly] | None = None
    """The operators that build its assemblies, or None if they were not asked for."""


def read_chains(path: Path, entry: str, **options: Any) -> StructureFile:
    """Read a file or an archive's member with the given ``Options``.

    Raises ``StructureError`` if it gives no chain.
    """
    return chains_in(read_path(path), entry, Options(**options))


def chains_in(data: bytes, entry: str, options: Options) -> StructureFile:
    """As ``read_chains``, from a file's bytes."""
    names = BACKBONE if options.backbone else TRACE
    blocks = parse_blocks(
        data, Wanted(names, all_models=options.all_models, assemblies=options.assemblies)
    )
    n_models = sum(parsed.n_models for parsed in blocks)
    chains: list[Chain] = []
    skipped: list[Skip] = []
    first_model = 1
    for parsed in blocks:
        _read_block(parsed, Block(entry, first_model, n_models), options, chains, skipped)
        first_model += parsed.n_models
    if skipped and not chains:
        raise StructureError(skipped[0].reason, f"{skipped[0].source}: {skipped[0].detail}")
    if not chains:
        raise StructureError("no_protein", "The file has no amino acids with C-alpha atoms.")

    if not options.all_models and n_models > len(blocks):
        skipped.append(Skip(entry, LATER_MODELS, _models_note(n_models - len(blocks), n_models)))
        chains = [replace(chain, notes=(*chain.notes, skipped[-1].detail)) for chain in chains]
    assemblies = None
    if options.assemblies:
        # Operators hold for the atoms as they are written.
        has_moved = any(MOVED.intersection(chain.notes) for chain in chains)
        assemblies = [AS_DEPOSITED] if has_moved else list(blocks[0].header.assemblies)
    return StructureFile(chains, hashlib.sha256(data).hexdigest(), skipped, assemblies)


def read_atoms(path: Path, *, all_models: bool = True) -> gemmi.Structure:
    """All atoms of a file as they are written, with the chain ids that ``read_chains`` gives."""
    first, *later = parse_blocks(read_path(path), Wanted(atom_names=None, all_models=all_models))
    for model in (model for parsed in later if all_models for model in parsed.structure):
        first.structure.add_model(model)
    return for_writing(first)


def for_writing(parsed: Parsed) -> gemmi.Structure:
    """The structure with standard residue names, entities, and models numbered from 1."""
    structure = parsed.structure
    if parsed.header.revision_date is None:
        present = {name for model in structure for name in model.get_all_residue_names()}
        for name in present & SIMULATION_NAMES.keys():
            structure.rename_residues(name, SIMULATION_NAMES[name])
    structure.renumber_models()
    if not parsed.has_labels:
        structure.add_entity_types(overwrite=True)
        structure.assign_subchains(force=True)
    structure.setup_entities()
    return structure


def _read_block(
    parsed: Parsed, block: Block, options: Options, chains: list[Chain], skipped: list[Skip]
) -> None:
    reader = TraceReader(parsed, block, backbone=options.backbone, predicted=options.predicted)
    cell = reader.cell()
    for found in reader:
        if isinstance(found, Skip):
            skipped.append(found)
            continue
        try:
            chain, set_aside = mend(found.chain, cell)
        except StructureError as error:
            skipped.append(Skip(found.chain.name, error.reason, error.detail))
            continue
        chains.append(chain)
        skipped += [set_aside] if set_aside else []


def _models_note(left_out: int, n_models: int) -> str:
    were = "was" if left_out == 1 else "were"
    return (
        f"{left_out:,} of the file's {n_models:,} models {were} left out. "
        "Set `all_models` to screen them all, or name one as ENTRY_CHAIN@MODEL."
    )
