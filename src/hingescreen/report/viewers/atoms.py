"""The atoms of a conformation: all of them from its source, or else its C-alpha atoms.

The residues of each domain, in ranges that every viewer reads alike.

Viewers differ on negative numbers, insertion codes and numbering that does not ascend. So a range
of numbers is used only where no reading can take in another residue, and the rest go by atom.
"""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np

from hingescreen.errors import HingescreenError, StructureError
from hingescreen.geometry.arrays import MAX_LINK, Integers
from hingescreen.inputs.chain_loading import read_chain_atoms
from hingescreen.report.scenes.scene import NO_DOMAIN, Conformation, Part
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain

_SAME_ATOM = 0.05
"""In Å. A C-alpha atom that lies further from where the run had it is another one."""
_UNCHANGED = 0.9
"""The least share of a chain's residues that its source must still have in their places."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sources:
    """Where whole atoms are to be had."""

    by_entry: Mapping[str, Path]
    settings: Settings
    by_side: Sequence[Path] = ()
    """The files of the first conformations, which go before ``by_entry``."""

    def path(self, side: int, chain: Chain) -> Path | None:
        return self.by_side[side] if side < len(self.by_side) else self.by_entry.get(chain.entry)


class Residue(NamedTuple):
    """A residue or a ligand, by each name that a viewer may know it by in the written file."""

    label: int
    """Its domain, as in ``Scene.labels``."""
    chain: str
    number: int
    code: str
    subchain: str
    label_number: int | None
    first_atom: int
    last_atom: int


class Model(NamedTuple):
    text: str
    """In mmCIF."""
    residues: list[Residue]


def model_of(
    conformation: Conformation, labels: Integers, name: str, side: int, sources: Sources
) -> Model:
    """A conformation in the scene's frame, as a data block called ``name``."""
    structure, own_labels = gemmi.Structure(), []
    structure.name = name
    model = structure.add_model(gemmi.Model(1))
    read: dict[str, tuple[gemmi.Chain, list[int]]] = {}
    for part, chain_id in zip(conformation.parts, _chain_ids(conformation.parts), strict=True):
        if part.chain.name not in read:
            path = sources.path(side, part.chain)
            read[part.chain.name] = _atoms(part.chain, path, sources.settings)
        atoms, rows = read[part.chain.name]
        placed = gemmi.Model(1)
        placed.add_chain(atoms).name = chain_id
        rotation, translation = part.matrix[:, :3].tolist(), part.matrix[:, 3]
        placed.transform_pos_and_adp(
            gemmi.Transform(gemmi.Mat33(rotation), gemmi.Vec3(*translation))
        )
        model.add_chain(placed[0])
        by_row = np.full(len(part.chain) + 1, NO_DOMAIN)  # The last is for the row -1.
        by_row[part.rows] = labels[part.columns]
        own_labels += by_row[rows].tolist()
    structure.assign_subchains(force=True)
    structure.setup_entities()
    _number_polymers(structure)
    # gemmi leaves the types in `chem_comp` blank, and Mol* then draws no cartoon.
    groups = gemmi.MmcifOutputGroups(True, chem_comp=False, cell=False, symmetry=False)
    text = structure.make_mmcif_document(groups).as_string()
    return Model(text, _residues(structure, own_labels))


def _chain_ids(parts: Sequence[Part]) -> list[str]:
    """A lone chain keeps its id. Scripts name the others, so theirs are plain: ``A#2`` is A2."""
    if len(parts) == 1:
        return [parts[0].chain.chain_id]
    ids: list[str] = []
    for part in parts:
        plain = re.sub(r"[^A-Za-z0-9]", "", part.name) or "X"
        while plain in ids:
            plain += "x"
        ids.append(plain)
    return ids


def _atoms(chain: Chain, path: Path | None, settings: Settings) -> tuple[gemmi.Chain, list[int]]:
    """The chain with its ligands, and each residue's row in ``chain``, or -1."""
    try:
        if path is None:
            raise StructureError("not_found", "The run does not say where its file was.")
        structure = read_chain_atoms(path, chain, settings)
        structure.merge_chain_parts()
        rows = _rows_in(chain, structure[0][0]) if len(structure[0]) else []
        if len(set(rows) - {-1}) < _UNCHANGED * len(chain):
            raise StructureError("no_such_chain", f"{path} has changed since the run.")
    except (HingescreenError, OSError) as error:
        _log.warning("%s is drawn from its C-alpha atoms alone: %s", chain.name, error)
        return _trace(chain), list(range(len(chain)))
    return structure[0][0].clone(), rows


def _rows_in(chain: Chain, atoms: gemmi.Chain) -> list[int]:
    """By number and by place, since a number can occur twice."""
    by_number = defaultdict(list)
    points = chain.coordinates.tolist()
    for row, number in enumerate(chain.numbers.tolist()):
        by_number[number].append((row, gemmi.Position(*points[row])))
    rows = []
    for residue in atoms:
        alphas = [atom.pos for atom in residue["CA"]] if "CA" in residue else []
        namesakes = by_number[residue.seqid.num]
        near = (row for row, at in namesakes if any(at.dist(own) < _SAME_ATOM for own in alphas))
        rows.append(next(near, -1))
    return rows


def _trace(chain: Chain) -> gemmi.Chain:
    trace = gemmi.Chain(chain.chain_id)
    for row, letter in enumerate(chain.sequence):
        atom, residue = gemmi.Atom(), gemmi.Residue()
        atom.name, atom.element = "CA", gemmi.Element("C")
        atom.pos = gemmi.Position(*chain.coordinates[row].tolist())
        atom.occ, atom.b_iso = 1.0, float(np.nan_to_num(chain.b_factors[row]))
        residue.name = gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA) or "UNK"
        residue.seqid = gemmi.SeqId(int(chain.numbers[row]), chain.insertion_codes[row])
        residue.het_flag, residue.entity_type = "A", gemmi.EntityType.Polymer
        residue.add_atom(atom)
        trace.add_residue(residue)
    return trace


def _number_polymers(structure: gemmi.Structure) -> None:
    """Give each residue a ``label_seq_id`` of its own, with a step of two at each break."""
    for chain in structure[0]:
        number, before = 0, None
        for residue in chain:
            if residue.entity_type != gemmi.EntityType.Polymer:
                residue.label_seq = None
                continue
            alpha = residue.find_atom("CA", "*")
            is_break = (
                before is not None and alpha is not None and alpha.pos.dist(before) > MAX_LINK
            )
            residue.label_seq = number = number + 1 + is_break
            before = alpha.pos if alpha else None


def _residues(structure: gemmi.Structure, labels: list[int]) -> list[Residue]:
    found: list[Residue] = []
    last = 0
    for chain in structure[0]:
        for residue in chain:
            first, last = last + 1, last + len(residue)
            author = chain.name, residue.seqid.num or 0, residue.seqid.icode.strip()
            names = *author, residue.subchain, residue.label_seq
            found.append(Residue(labels[len(found)], *names, first, last))
    return found


_RANGES_A_LINE = 20
"""PyMOL cuts a word of a selection at about 250 characters."""


class Selection(NamedTuple):
    label: int
    chain: str | None
    """None in a file of one chain, whose id may hold any character."""
    by_atom: bool
    """Whether ``ranges`` are of the atoms' serial numbers, and not of the residues' numbers."""
    ranges: Sequence[Sequence[int]]


def selections_of(residues: Sequence[Residue]) -> list[Selection]:
    namesakes = Counter((residue.chain, residue.number) for residue in residues)
    has_several = len({residue.chain for residue in residues}) > 1
    groups: defaultdict[tuple[int, str | None, bool], list[list[int]]] = defaultdict(list)
    for residue, before in zip(residues, [None, *residues], strict=False):
        if residue.label == NO_DOMAIN:
            continue
        is_plain = residue.number > 0 and not residue.code
        by_atom = not is_plain or namesakes[residue.chain, residue.number] > 1
        span = [residue.first_atom, residue.last_atom] if by_atom else [residue.number] * 2
        ranges = groups[residue.label, residue.chain if has_several else None, by_atom]
        follows = before is not None and (by_atom or before.number + 1 == residue.number)
        if ranges and follows and ranges[-1][1] + 1 == span[0]:
            ranges[-1][1] = span[1]
        else:
            ranges.append(span)
    return [
        Selection(*key, ranges[start : start + _RANGES_A_LINE])
        for key, ranges in sorted(groups.items(), key=lambda item: item[0][0])
        for start in range(0, len(ranges), _RANGES_A_LINE)
    ]
