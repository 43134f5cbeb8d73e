"""From a chain as a user writes it to a file, a chain in it and a range of its residues."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hingescreen.download import ids
from hingescreen.errors import InputError, StructureError
from hingescreen.inputs.file_names import split_file_name
from hingescreen.inputs.inventory import Inventory
from hingescreen.structures.chain import chain_name, printable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from hingescreen.structures.chain import Chain

_WITH_MODEL = re.compile(r"(.+?) ?@(\d{1,9})")
_WITH_CHAIN = (
    re.compile(r"(.+?) ?[(\[] ?([^\s()\[\]]+) ?[)\]]"),
    re.compile(r"(.+?)(?: ?[_:.] ?| )([^\s_:./\\]+)"),
    re.compile(rf"({ids.PDB_ID})[-/]([A-Za-z0-9]{{1,4}})"),
    re.compile(rf"({ids.PDB_ID})([a-z]|[A-Z0-9]{{1,4}})"),
)
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# 1E10 shows as 1.00E+10 or 10000000000, and 1MAR as 1-Mar or 2026-03-01.
_AS_NUMBER = re.compile(
    r"(\d+([.,]\d+)?[Ee][+-]\d+|\d[.,]\d+[Ee]\d+|\d+000|\d{3,}00|\d{1,2}0)(\.0+)?"
)
_AS_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}([- ]\d+)?|{_MONTH}-\d\d?|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}([ T][\d:.]+)?"
)
_RESIDUE = r"(-?\d{1,9})([A-Za-z]|#[1-9]\d{0,8}|)"
_RANGE = re.compile(rf"{_RESIDUE}(?:\s*(?:\.\.|[-–:…])\s*{_RESIDUE})?")


@dataclass(frozen=True)
class ChainRef:
    """A chain that the user asked for, which may turn out not to exist."""

    text: str
    """As written."""
    entry: str
    """A key of the inventory, or else an id to download, or else the unknown name."""
    chain_id: str | None = None
    """None for the first protein chain."""
    model: int = 1
    ranges: str | None = None

    @property
    def name(self) -> str:
        """The name to show if the chain is never found."""
        return chain_name(self.entry, self.chain_id, self.model)


def resolve(text: str, inventory: Inventory, ranges: str | None = None) -> ChainRef:
    """Read an id such as ``1LFG_A``, ``1lfg:A``, ``1lfgA``, ``adk_open.pdb`` or ``1l2y_A@3``.

    Files at hand come before downloads. An unknown name is not an error, but a name that fits
    several files is, and so is an id that a spreadsheet has changed.
    """
    text = printable(" ".join(text.splitlines()).replace("\N{NO-BREAK SPACE}", " ").strip())
    if not text:
        raise InputError("A chain id is empty.")
    ranges = _spell_ranges(ranges) if ranges and ranges.strip() else None
    readings = list(_readings(text))
    for name, chain_id, model in readings:
        if entry := _find_entry(name, chain_id, inventory):
            return ChainRef(text, entry, chain_id, model, ranges)
    for name, chain_id, model in readings:
        _refuse_spreadsheet_damage(name)
        if entry := ids.canonical_id(name) or _id_of_file_name(name):
            return ChainRef(text, entry, chain_id, model, ranges)
    return ChainRef(text, text, None, 1, ranges)


def pick_chain(ref: ChainRef, chains: Sequence[tuple[str, int]]) -> int:
    """The index of the chain meant, among an entry's protein chains as (chain id, model)."""
    in_model = {name: index for index, (name, model) in enumerate(chains) if model == ref.model}
    if not chains:
        raise StructureError("no_protein", f"{ref.entry} has no protein chain.")
    if not in_model:
        last = max(model for _, model in chains)
        known = f"Its last model is {last}." if last > 1 else "Only model 1 was read."
        raise StructureError("no_such_chain", f"{ref.entry} has no model {ref.model}. {known}")
    if ref.chain_id is None:
        # The name 1hyh_C means chain C, even if the file of that name holds others before it.
        _, separator, last_part = ref.entry.rpartition("_")
        return in_model.get(last_part if separator else "", min(in_model.values()))
    if ref.chain_id not in in_model:
        detail = f"{ref.entry} has no chain {ref.chain_id!r}."
        raise StructureError(
            "no_such_chain", f"{detail} Its protein chains are: {', '.join(in_model)}."
        )
    return in_model[ref.chain_id]


def take_residues(ranges: str | None, chain: Chain) -> Chain:
    """The part of a chain that lies in ``ranges``, or all of it for None."""
    part = chain.select(residue_mask(ranges, chain)) if ranges else chain
    if not len(part):
        own = f"{chain.residue(0)}..{chain.residue(-1)}"
        raise StructureError(
            "empty_range", f"{chain.name} has no residue in {ranges}. It has {own}."
        )
    return part


def residue_mask(ranges: str, chain: Chain) -> NDArray[np.bool_]:
    """Which residues lie in ``ranges``, such as ``2..221`` or ``-3..40,82A..90``.

    Both ends count. An end without an insertion code takes in every residue of that number,
    and ``82#2`` is the second residue with the number 82.
    """
    import numpy as np

    codes = np.frombuffer(chain.insertion_codes.upper().encode(), np.uint8)
    numbers = chain.numbers

    def side_of(number: int, code: str, direction: int) -> NDArray[np.bool_]:
        """A residue and all after it, or with direction -1 all before it."""
        has_number = numbers == number
        if code.startswith("#"):
            return np.asarray(direction * (np.cumsum(has_number) - int(code[1:])) >= 0)
        if not (found := has_number & (codes == ord(code))).any():
            return np.asarray(direction * (codes.astype(int) - ord(code)) > 0)
        return np.logical_or.accumulate(found[::direction])[::direction]

    mask = np.zeros(len(chain), bool)
    for first, first_code, last, last_code in _parse_ranges(ranges):
        # Insertion codes can run backwards (1C, 1B, 1A, 1), so the file's order decides.
        from_first, to_last = numbers >= first, numbers <= last
        if first_code:
            from_first &= (numbers > first) | side_of(first, first_code, 1)
        if last_code:
            to_last &= (numbers < last) | side_of(last, last_code, -1)
        mask |= from_first & to_last
    return mask


def _readings(text: str) -> Iterator[tuple[str, str | None, int]]:
    """Each way to split ``text`` into entry, chain and model, the most literal first."""
    wholes = [(text, 1)]
    if match := _WITH_MODEL.fullmatch(text):
        wholes.append((match[1], int(match[2])))
    for whole, model in wholes:
        yield whole, None, model
    whole, model = wholes[-1]
    if not split_file_name(whole)[1]:  # The "pdb" of 1lfg.pdb is not a chain.
        for pattern in _WITH_CHAIN:
            if match := pattern.fullmatch(whole):
                yield match[1], match[2], model


def _find_entry(name: str, chain_id: str | None, inventory: Inventory) -> str | None:
    if name in inventory.sources and not chain_id:
        return name
    *folders, file_name = re.split(r"[/\\]", name)
    folders = [folder for folder in folders if folder not in ("", ".", "..")]
    stem = split_file_name(file_name)[0]
    # 1hyh:C can be the file 1hyh_C.pdb as well as a chain of 1hyh.pdb.
    for key in (stem, ids.alphafold_id(stem), chain_id and f"{stem}_{chain_id}"):
        if not key:
            continue
        entries = [key] if key in inventory.sources else inventory.aliases.get(key, [])
        if folders:
            entries = [entry for entry in entries if _lies_in(entry, folders, inventory)]
        if len(entries) > 1:
            choices = ", ".join(entries[:5]) + (" and more" if len(entries) > 5 else "")
            raise InputError(f"{name!r} fits several files. Use one of their names: {choices}.")
        if entries:
            return entries[0]
    return None


def _lies_in(entry: str, folders: list[str], inventory: Inventory) -> bool:
    parts = inventory.sources[entry].path.parent.parts
    return [printable(part) for part in parts[-len(folders) :]] == folders


def _id_of_file_name(name: str) -> str | None:
    """The id in a bare archive name such as ``pdb1lfg.ent.gz``."""
    stem, suffix = split_file_name(name)
    return ids.canonical_id(stem) if suffix else None


def _refuse_spreadsheet_damage(name: str) -> None:
    for pattern, kind, example in ((_AS_NUMBER, "number", "1E10"), (_AS_DATE, "date", "1MAR")):
        if pattern.fullmatch(name):
            raise InputError(
                f"{name!r} looks like an id that a spreadsheet turned into a {kind}, as happens to "
                f"{example}. Format the column as text and enter the id again."
            )


def _parse_ranges(ranges: str) -> list[tuple[int, str, int, str]]:
    parsed = []
    for part in re.split(r"[,;+]", ranges.replace("−", "-")):
        if not (match := _RANGE.fullmatch(part.strip())):
            cause = "was turned into a date by a spreadsheet"
            cause = cause if _AS_DATE.fullmatch(part.strip()) else "is not a residue range"
            raise InputError(f"{ranges!r} {cause}. Write it like 2..221 or -3..40,82A..90.")
        first, first_code = int(match[1]), match[2].upper()
        last, last_code = (int(match[3]), match[4].upper()) if match[3] else (first, first_code)
        if last < first:
            raise InputError(f"The residue range {part.strip()!r} ends before it begins.")
        parsed.append((first, first_code, last, last_code))
    return parsed


def _spell_ranges(ranges: str) -> str:
    return ",".join("{}{}..{}{}".format(*part) for part in _parse_ranges(ranges))
