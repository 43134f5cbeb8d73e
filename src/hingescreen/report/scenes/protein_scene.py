"""The scene of a protein: its states on the residues of its reference chain."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hingescreen.errors import InputError
from hingescreen.inputs.references import residue_mask, take_residues
from hingescreen.report.comparison import MEANINGS
from hingescreen.report.scenes.evidence import Evidence, are_frames, columns_of, evenly
from hingescreen.report.scenes.pair_scene import Calls, fits_of
from hingescreen.report.scenes.scene import FEWEST_TO_FIT, Conformation, Part, Scene, moved, whole
from hingescreen.sequence.batch import matched_rows, pack
from hingescreen.sequence.matching import match_pairs
from hingescreen.stages.single_pair import match_chains
from hingescreen.structures.chain import Chain

_MEANINGS = MEANINGS | {"single": "it is in no compared pair"}
_MOST_DOTS = 3000
"""Above the largest family of the archive, so that only long trajectories are thinned."""


def protein_scene(
    evidence: Evidence, chains: Mapping[str, Chain], names: Sequence[str], method: str
) -> Scene:
    """Draw the chains ``names``. ``method`` is the run's setting ``match``."""
    if lost := [name for name in names if name not in chains]:
        raise InputError(f"The chain store has no {lost[0]}. Run the screen again to restore it.")
    parts, sides = _lay_out(evidence, chains, names, method)
    first = next(iter(parts.values()))
    calls = _calls(evidence, parts, sides)
    top = [parts[name].columns for name in sides if name in parts]
    compared = np.intersect1d(top[0], top[1]) if len(top) == 2 else first.columns
    states = {row["chain"]: row["state"] for row in evidence.members}
    verdict: str = evidence.protein["verdict"]
    scene = Scene(
        evidence.protein["protein"],
        verdict,
        _MEANINGS.get(verdict, verdict),
        calls.labels(len(first.rows), compared),
        [Conformation(name, [part], states.get(name)) for name, part in parts.items()],
        calls.as_domains(),
        calls.as_hinges(),
        title=evidence.protein["name"] or evidence.protein["title"],
        notes=[f"{first.chain.name}: {note}" for note in first.chain.notes],
        details=_details(evidence, list(parts)),
    )
    if calls.suffix:
        _take_from_pair(scene, evidence, parts, sides)
    scene.opening = _opening(evidence, list(parts), sides)
    return scene


def _lay_out(
    evidence: Evidence, chains: Mapping[str, Chain], names: Sequence[str], method: str
) -> tuple[dict[str, Part], list[str]]:
    """Each chain on the columns of the first, and what the top pair's two are called there."""
    base, sides, partner = evidence.reference, evidence.top_chains, {}
    own = {row["chain"] for row in evidence.members}
    if evidence.top and not _is_plain(evidence.top.pair, own, method):
        if base not in sides and not evidence.domains:
            base = next((name for name in sides if name in own), base)
        if base in sides:
            partner = _partner(evidence.top.pair, chains, base, method)
            sides[1 - sides.index(base)] = next(iter(partner))
    others = [chains[name] for name in names if name in own and name not in (base, *partner)]
    parts = {base: whole(chains[base]), **partner, **_by_sequence(chains[base], others)}
    drawn = {n: part for n, part in parts.items() if n == base or len(part.rows) >= FEWEST_TO_FIT}
    return drawn, sides


def _is_plain(pair: Mapping[str, Any], own: set[str], method: str) -> bool:
    """Whether matching by sequence does for a pair what the run did."""
    is_whole = not pair["range_a"] and not pair["range_b"]
    return (
        is_whole and {pair["chain_a"], pair["chain_b"]} <= own and method in ("sequence", "shape")
    )


def _partner(
    pair: Mapping[str, Any], chains: Mapping[str, Chain], base: str, method: str
) -> dict[str, Part]:
    """The pair's other chain, matched to ``base`` as the run matched it."""
    both = [(chains[pair[f"chain_{side}"]], pair[f"range_{side}"]) for side in "ab"]
    a, b = (take_residues(ranges, chain) for chain, ranges in both)
    match = match_chains(a, b, method)
    rows = [
        np.flatnonzero(residue_mask(ranges, chain))[index] if ranges else index
        for (chain, ranges), index in zip(both, (match.index_a, match.index_b), strict=True)
    ]
    other = int(pair["chain_a"] == base)
    chain, ranges = both[other]
    name = f"{chain.name} {ranges or 'whole'}" if chain.name == base else chain.name
    return {name: Part(chain.chain_id, chain, rows[1 - other], rows[other])}


def _by_sequence(base: Chain, others: list[Chain]) -> dict[str, Part]:
    if not others:
        return {}
    second = np.arange(1, len(others) + 1)
    offsets, blocks = match_pairs(pack([base, *others]), np.zeros_like(second), second, "sequence")
    parts = {}
    for at, chain in enumerate(others):
        columns, rows, _ = matched_rows(blocks[offsets[at] : offsets[at + 1]], 0, 0)
        parts[chain.name] = Part(chain.chain_id, chain, columns, rows)
    return parts


def _calls(evidence: Evidence, parts: Mapping[str, Part], sides: list[str]) -> Calls:
    """The protein's own calls. Where it has no domains, as when only loops move, its top pair's."""
    if not evidence.domains and evidence.top and evidence.top.domains and sides[0] in parts:
        return Calls(parts[sides[0]], evidence.top.domains, evidence.top.hinges, "_a")
    if evidence.reference in parts:
        return Calls(parts[evidence.reference], evidence.domains, evidence.hinges)
    return Calls(next(iter(parts.values())), [], [])


def _take_from_pair(
    scene: Scene, evidence: Evidence, parts: Mapping[str, Part], sides: list[str]
) -> None:
    """Bring a pair's axes into the scene's frame, and prefer the hinges of all chains together."""
    matrix = scene.conformations[list(parts).index(sides[0])].parts[0].matrix
    scene.domains = [
        domain._replace(axis=matrix[:, :3] @ domain.axis, point=moved(domain.point, matrix))
        if domain.axis is not None
        else domain
        for domain in scene.domains
    ]
    scene.measured = sides
    scene.notes.append(f"The rigid parts are those of {' / '.join(sides)}, numbered as the first.")
    if evidence.hinges and evidence.reference in parts:
        scene.hinges = Calls(parts[evidence.reference], [], evidence.hinges).as_hinges()


def _opening(evidence: Evidence, drawn: list[str], sides: list[str]) -> tuple[int, int]:
    if evidence.extremes and evidence.extremes[0] in drawn[1:]:
        return 0, drawn.index(evidence.extremes[0])
    if sides and set(sides) <= set(drawn):
        return drawn.index(sides[0]), drawn.index(sides[1])
    return 0, min(1, len(drawn) - 1)


def _details(evidence: Evidence, drawn: list[str]) -> dict[str, Any]:
    members, frames = evidence.members, are_frames(evidence.members)
    if frames:
        members = sorted(members, key=lambda row: row["model"])
    kept = {*drawn, *(row["chain"] for row in evenly(members, _MOST_DOTS))}
    members = [row for row in members if row["chain"] in kept]
    facts = ("uniprot", "cautions", "n_chains", "n_states", "reference")
    states = ("state", "n_chains", "representative", "angle", "continuum", "differs_by", "ligands")
    details: dict[str, Any] = {
        "protein": {name: evidence.protein[name] for name in facts},
        "members": columns_of(members, "chain", "state", "angle", "ligands", "resolution"),
        "states": columns_of(evidence.states, *states),
        "fits": evidence.top and fits_of(evidence.top.pair),
    }
    if frames:
        turns = [row for row in evidence.turns if row["chain"] in kept]
        details["frames"] = [row["model"] for row in members]
        details["turns"] = columns_of(turns, "chain", "domain", "angle")
    return details
