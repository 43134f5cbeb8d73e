"""Reading the protein chains of a structure file, in three steps.

1. ``parsing`` turns the file's bytes into a gemmi structure and a header for each data block.
2. ``traces`` picks each chain's C-alpha atoms and builds a ``Chain`` from them.
3. ``repairs`` makes wrapped chains whole and removes outlier atoms. Then contacts are found.

Whatever is left out on the way is reported as a ``Skip``.
"""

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
from hingescreen.structures.contacts import with_partners
from hingescreen.structures.formats.assembly_records import AS_DEPOSITED, Assembly
from hingescreen.structures.formats.parsed_block import (
    BACKBONE_ATOMS,
    CA_ATOMS,
    ParsedBlock,
    ParseRequest,
)
from hingescreen.structures.parsing import parse_blocks
from hingescreen.structures.polymer import SIMULATION_NAMES
from hingescreen.structures.repairs.bond_lengths import UNITS
from hingescreen.structures.repairs.chain_repair import brought_together, repair_chain
from hingescreen.structures.repairs.periodic import BROUGHT_TOGETHER, MADE_WHOLE
from hingescreen.structures.sources import LATER_MODELS, Skip
from hingescreen.structures.traces import BlockPosition, TraceReader

_NOTES_OF_MOVED_ATOMS = frozenset({MADE_WHOLE, BROUGHT_TOGETHER, *(unit.note for unit in UNITS)})
"""The notes of a chain whose atoms are not where its file has them."""


@dataclass(frozen=True)
class ReadOptions:
    """The settings that affect reading. If one changes, stored files are read again."""

    all_models: bool = False
    """If false, only the first model of each data block is read."""
    backbone: bool = False
    """Whether to read N and C as well as C-alpha."""
    assemblies: bool = False
    predicted: Predicted = "auto"
    """Whether B-factors are pLDDT."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "ReadOptions":
        backbone = settings["flexibility_atoms"] == "backbone"
        return cls(settings["all_models"], backbone, settings["assemblies"], settings["predicted"])


@dataclass(frozen=True)
class StructureFile:
    """The result of reading one file."""

    chains: list[Chain]
    """Every protein chain, however short, in file order."""
    checksum: str
    """SHA-256 of the file as stored."""
    skipped: list[Skip]
    """Single chains, atoms and models that were left out."""
    assemblies: list[Assembly] | None = None
    """The operators that build its assemblies, or None if they were not asked for."""


def read_chains(path: Path, entry: str, **options: Any) -> StructureFile:
    """Read a file or an archive's member with the given ``ReadOptions``.

    Raises ``StructureError`` if it gives no chain.
    """
    return chains_in(read_path(path), entry, ReadOptions(**options))


def chains_in(data: bytes, entry: str, options: ReadOptions) -> StructureFile:
    """As ``read_chains``, from a file's bytes."""
    names = BACKBONE_ATOMS if options.backbone else CA_ATOMS
    blocks = parse_blocks(
        data, ParseRequest(names, all_models=options.all_models, assemblies=options.assemblies)
    )
    n_models = sum(parsed.n_models for parsed in blocks)
    chains: list[Chain] = []
    skipped: list[Skip] = []
    first_model = 1
    for parsed in blocks:
        _read_block(parsed, BlockPosition(entry, first_model, n_models), options, chains, skipped)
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
        # The file's operators apply only to the coordinates as it has them.
        has_moved = any(_NOTES_OF_MOVED_ATOMS.intersection(chain.notes) for chain in chains)
        assemblies = [AS_DEPOSITED] if has_moved else list(blocks[0].header.assemblies)
    return StructureFile(chains, hashlib.sha256(data).hexdigest(), skipped, assemblies)


def read_atoms(path: Path, *, all_models: bool = True) -> gemmi.Structure:
    """All atoms of a file as they are written, with the chain ids that ``read_chains`` gives."""
    first, *later = parse_blocks(
        read_path(path), ParseRequest(atom_names=None, all_models=all_models)
    )
    for model in (model for parsed in later if all_models for model in parsed.structure):
        first.structure.add_model(model)
    return for_writing(first)


def for_writing(parsed: ParsedBlock) -> gemmi.Structure:
    """The structure ready to be written: standard residue names, entities, models from 1."""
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
    parsed: ParsedBlock,
    block: BlockPosition,
    options: ReadOptions,
    chains: list[Chain],
    skipped: list[Skip],
) -> None:
    reader = TraceReader(parsed, block, backbone=options.backbone, predicted=options.predicted)
    models: dict[int, list[Chain]] = {}
    cells = {}
    for found in reader:
        if isinstance(found, Skip):
            skipped.append(found)
            continue
        try:
            chain, set_aside = repair_chain(found.chain, found.cell)
        except StructureError as error:
            skipped.append(Skip(found.chain.name, error.reason, error.detail))
            continue
        models.setdefault(chain.model, []).append(chain)
        cells[chain.model] = found.cell
        skipped += [set_aside] if set_aside else []
    for number, model in models.items():
        chains += with_partners(
            brought_together(model, cells[number]), reader.strands.get(number, [])
        )


def _models_note(left_out: int, n_models: int) -> str:
    were = "was" if left_out == 1 else "were"
    return (
        f"{left_out:,} of the file's {n_models:,} models {were} left out. "
        "Set `all_models` to screen them all, or name one as ENTRY_CHAIN@MODEL."
    )
