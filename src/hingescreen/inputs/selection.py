"""Which chains of each entry take part in a run, and why the others do not."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hingescreen.errors import StructureError
from hingescreen.inputs.references import ChainRef, pick_chain, take_residues
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain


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
    n_considered: int = 0

    def add(
        self, chains: Sequence[Chain], refs: Sequence[tuple[str, ChainRef, bool]], *, whole: bool
    ) -> None:
        """Take one entry's chains: all if ``whole``, and those that ``refs`` name.

        Each of ``refs`` has its own key, and says whether it passes the filters regardless.
        """
        wanted = {chain.name: (chain, False) for chain in chains} if whole else {}
        for ref_key, ref, exempt in refs:
            try:
                chain = chains[pick_chain(ref, [(c.chain_id, c.model) for c in chains])]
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
                self.chains[key] = chain.confident(self.settings["min_plddt"])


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
