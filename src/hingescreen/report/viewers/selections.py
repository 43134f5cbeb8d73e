"""The residues of each domain, in ranges that every viewer reads alike.

Viewers differ on negative numbers, insertion codes and numbering that does not ascend. So a range
of numbers is used only where no reading can take in another residue, and the rest go by atom.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hingescreen.report.scenes.scene import NO_DOMAIN
from hingescreen.report.viewers.atoms import Residue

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
