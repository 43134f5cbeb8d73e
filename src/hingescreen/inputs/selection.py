"""Which chains of each entry take part in a run, and why the others do not."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hingescreen.errors import StructureError
from hingescreen.inputs.references import ChainRef, pick_chain, take_residues
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain
from hingescreen.structures.sources import CUT_SHORT, NO_POSITIONS

_TRIMMED = "Residues under `min_plddt` count as unobserved."
_TOLD_IN_FULL = (CUT_SHORT, NO_POSITIONS)


@dataclass
class Selection:
    settings: Settings
    listed: bool
    """Whether pairs are listed. Then one chain may take part several times, with other ranges."""
    chains: dict[str, Chain] = field(default_factory=dict)
    """By key: the name, with the ranges of a listed chain after it."""
    found: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The key and the name of each chain that was asked for."""
    skipped: list[list[str]] = field(default_factory=list)
    notes: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each thing that was done to chains, to how many, and the first of their names."""
    n_considered: int = 0

    def add(
        self, chains: Sequence[Chain], refs: Sequence[tuple[str, ChainRef, bool]], *, whole: bool
    ) -> None:
        """Take one entry's chains: all if ``whole``, and those that ``refs`` name.

        Each of ``refs`` has its own key, and says whether it passes the filters regardless.
        """
        wanted = {chain.name: (chain, False) for chain in chains} if whole else {}
        by_model: defaultdict[int, list[Chain]] = defaultdict(list)
        for chain in chains if refs else ():
            by_model[chain.model].append(chain)
        for ref_key, ref, exempt in refs:
            try:
                chain = _pick(ref, by_model.get(ref.model) or chains[-1:])
                chain = take_residues(ref.ranges, chain)
            except StructureError as error:
                self.skipped.append([ref.name, error.reason, error.detail])
                continue
            key = f"{chain.name} {ref.ranges}" if self.listed and ref.ranges else chain.name
            wanted[key] = chain, exempt or wanted.get(key, (chain, False))[1]
            self.found[ref_key] = key, chain.name
        self.n_considered += len(wanted)
        for key, (chain, exempt) in wanted.items():
            if problem := why_left_out(chain, self.settings, exempt=exempt):
                self.skipped.append([chain.name, *problem])
            else:
                self.chains[key] = kept = chain.confident(self.settings["min_plddt"])
                for note in (*chain.notes, *[_TRIMMED] * (len(kept) < len(chain))):
                    count, first = self.notes.get(note, (0, chain.name))
                    self.notes[note] = count + 1, min(first, chain.name)

    def record_notes(self) -> dict[str, tuple[int, str]]:
        """The notes that ``skipped`` does not give already."""
        told = {detail for _, _, detail in self.skipped}
        return {note: tally for note, tally in self.notes.items() if note not in told}


def note_lines(records: Iterable[Mapping[str, Any]]) -> list[str]:
    """For a run's summary, what reading did to its chains. ``records`` are those of extraction."""
    tallies: dict[str, tuple[int, str]] = {}
    cut = []
    for record in records:
        cut += [detail for _, reason, detail in record["skipped"] if reason in _TOLD_IN_FULL]
        for note, (count, name) in record["notes"].items():
            before, first = tallies.get(note, (0, name))
            tallies[note] = before + count, min(first, name)
    return sorted(cut) + [
        f"{first}{f' and {count - 1:,} more' if count > 1 else ''}: {note}"
        for note, (count, first) in sorted(tallies.items())
    ]


def _pick(ref: ChainRef, chains: Sequence[Chain]) -> Chain:
    if chains[0].model != ref.model and 0 < ref.model <= chains[0].n_models:
        detail = f"Model {ref.model} of {ref.entry} is passed over by `stride`, or has no protein."
        raise StructureError("no_such_chain", detail)
    return chains[pick_chain(ref, [(chain.chain_id, chain.model) for chain in chains])]


def why_left_out(chain: Chain, settings: Settings, *, exempt: bool) -> tuple[str, str] | None:
    """The reason and detail for ``skipped``, or None if the chain passes the filters."""
    length, plddt = len(chain.confident(settings["min_plddt"])), settings["min_plddt"]
    shortest, longest = 1 if exempt else settings["min_length"], settings["max_length"]
    if length < shortest <= len(chain):
        return "low_plddt", f"Only {length} residues reach `min_plddt`, which is {plddt}."
    if exempt:
        return None
    if length < shortest:
        return "too_short", f"It has {length} residues, and `min_length` is {shortest}."
    if longest and length > longest:
        return "too_long", f"It has {length} residues, and `max_length` is {longest}."
    worst = settings["max_resolution"]
    if worst and chain.resolution and chain.resolution > worst:
        return "low_resolution", f"It has {chain.resolution:g} Å, and `max_resolution` is {worst}."
    method = chain.method or ("PREDICTED" if chain.predicted else "not stated")
    if settings["methods"] and not any(word.upper() in method for word in settings["methods"]):
        return "other_method", f"Its method, {method}, is not among `methods`."
    return None
