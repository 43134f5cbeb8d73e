"""Named sets of residues, as ranges that PyMOL and ChimeraX read alike.

The viewers differ in how they read negative numbers, insertion codes and numbering that does not
ascend. So residue numbers are used only where no reading can take in another residue, and all other
residues are selected by the serial numbers of their atoms.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hingescreen.geometry.arrays import Flags
from hingescreen.report.scenes.scene import MOVING_LOOP, NO_DOMAIN, Scene
from hingescreen.report.templating import domain_colour
from hingescreen.report.viewers.atomic_models import NO_COLUMN, WrittenResidue

_RANGES_PER_LINE = 20
"""PyMOL cuts a word of a selection at about 250 characters."""


class NamedSelection(NamedTuple):
    """A domain, the moving loops, or the residues that tell a state from its nearest one."""

    name: str
    columns: Flags
    colour: str | None = None
    """None for a state's residues, which keep the colours of their domains."""


class ResidueRanges(NamedTuple):
    """Part of a selection in one structure, short enough for one line of a script."""

    chain: str | None
    """None in a file of one chain, whose id may hold any character."""
    by_atom: bool
    """Whether ``ranges`` are of the atoms' serial numbers, and not of the residues' numbers."""
    ranges: Sequence[Sequence[int]]


def named_selections(scene: Scene) -> list[NamedSelection]:
    noun = "body" if scene.details.get("assembly") else "domain"
    selections = []
    for domain in sorted(set(scene.column_domains.tolist()) - {NO_DOMAIN}):
        name = "moving_loops" if domain == MOVING_LOOP else f"{noun}_{domain}"
        columns = scene.column_domains == domain
        selections.append(NamedSelection(name, columns, domain_colour(domain)))
    return selections + [
        NamedSelection(f"state_{state.row['state']}_residues", state.columns)
        for state in scene.states
        if state.columns.any()
    ]


def selected_runs(residues: Sequence[WrittenResidue], columns: Flags) -> list[list[WrittenResidue]]:
    """The residues in some columns, in runs that follow each other in one polymer of the file."""
    runs: list[list[WrittenResidue]] = []
    is_selected = columns.tolist()
    for residue in residues:
        if residue.column == NO_COLUMN or not is_selected[residue.column]:
            continue
        last = runs[-1][-1] if runs else None
        if last and (last.last_atom + 1, last.subchain) == (residue.first_atom, residue.subchain):
            runs[-1].append(residue)
        else:
            runs.append([residue])
    return runs


def script_ranges(
    residues: Sequence[WrittenResidue], selections: Sequence[NamedSelection]
) -> dict[str, list[ResidueRanges]]:
    """The ranges of each selection in one structure, by the selection's name."""
    n_with_number = Counter((residue.chain, residue.number) for residue in residues)
    has_several_chains = len({residue.chain for residue in residues}) > 1
    found = {}
    for selection in selections:
        groups: defaultdict[tuple[str | None, bool], list[list[int]]] = defaultdict(list)
        for run in selected_runs(residues, selection.columns):
            for residue in run:
                is_plain = residue.number > 0 and not residue.insertion_code
                by_atom = not is_plain or n_with_number[residue.chain, residue.number] > 1
                span = [residue.first_atom, residue.last_atom] if by_atom else [residue.number] * 2
                ranges = groups[residue.chain if has_several_chains else None, by_atom]
                if residue is not run[0] and ranges and ranges[-1][1] + 1 == span[0]:
                    ranges[-1][1] = span[1]
                else:
                    ranges.append(span)
        found[selection.name] = [
            ResidueRanges(chain, by_atom, ranges[start : start + _RANGES_PER_LINE])
            for (chain, by_atom), ranges in groups.items()
            for start in range(0, len(ranges), _RANGES_PER_LINE)
        ]
    return found
