"""The scene of a protein: its states, on the residues of its reference chain."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hingescreen.errors import InputError
from hingescreen.inputs.references import residue_mask, take_residues
from hingescreen.report.comparison import PAIR_VERDICTS
from hingescreen.report.packets import by_column
from hingescreen.report.scenes.pair_scene import DomainCalls, columns_in, rmsdh_curve
from hingescreen.report.scenes.protein_rows import ProteinRows, evenly_spaced
from hingescreen.report.scenes.scene import (
    MIN_TO_SUPERPOSE,
    Conformation,
    DrawnDomain,
    DrawnState,
    PlacedChain,
    Scene,
)
from hingescreen.sequence.reference_alignment import NO_RESIDUE, align_to_chain
from hingescreen.stages.single_pair import match_chains
from hingescreen.structures.chain import Chain

_VERDICTS = PAIR_VERDICTS | {"single": "it is in no compared pair"}
_MAX_DOTS = 3000
"""More than the largest protein of the archive has chains, so only trajectories are sampled."""


def protein_scene(
    rows: ProteinRows,
    chains: Mapping[str, Chain],
    names: Sequence[str],
    method: str,
    newcomers: Sequence[Chain] = (),
) -> Scene:
    """Draw the chains ``names``, and after them any ``newcomers`` that are not of the run.

    ``method`` is the run's setting ``match``.
    """
    if lost := [name for name in names if name not in chains]:
        raise InputError(f"The chain store has no {lost[0]}. Run the screen again to restore it.")
    placed, top = _place_chains(rows, chains, names, method, newcomers)
    first = next(iter(placed.values()))
    n_columns, notes = (
        len(first.rows),
        [f"{first.chain.name}: {note}" for note in first.chain.notes],
    )
    shared = [placed[name].columns for name in top if name in placed]
    compared = np.intersect1d(shared[0], shared[1]) if len(shared) == 2 else first.columns

    reference = placed.get(rows.reference)
    calls = (
        DomainCalls(reference, rows.domains, rows.hinges)
        if reference
        else DomainCalls(first, [], [])
    )
    hinges = calls.drawn_hinges()
    domains = [
        DrawnDomain.of(row, row["domain"], row["residues"], [rows.reference, row["extreme"]])
        for row in calls.domains
    ]
    if not rows.domains and rows.top_pair and rows.top_pair.domains and top[0] in placed:
        # Only loops move. The top pair says which.
        calls = DomainCalls(placed[top[0]], rows.top_pair.domains, rows.top_pair.hinges, "_a")
        domains, hinges = calls.drawn_domains(top), hinges or calls.drawn_hinges()
        notes.append(f"The rigid parts are those of {' / '.join(top)}, numbered as the first.")

    state_of, drawn = {row["chain"]: row["state"] for row in rows.members}, list(placed)
    states = [
        DrawnState(
            row,
            row["description"],
            columns_in(row["residues"] if reference else None, reference or first, n_columns),
        )
        for row in rows.states
    ]
    shows_top = bool(top) and set(top) <= set(drawn)
    verdict: str = rows.protein["verdict"]
    return Scene(
        rows.protein["protein"],
        verdict,
        _VERDICTS.get(verdict, verdict),
        calls.column_domains(n_columns, compared),
        [Conformation(name, [chain], state_of.get(name)) for name, chain in placed.items()],
        domains,
        hinges,
        states,
        opening=(drawn.index(top[0]), drawn.index(top[1]))
        if shows_top
        else (0, min(1, len(drawn) - 1)),
        title=rows.protein["name"] or rows.protein["title"],
        notes=notes,
        details=_details(rows, drawn),
    )


def _place_chains(
    rows: ProteinRows,
    chains: Mapping[str, Chain],
    names: Sequence[str],
    method: str,
    newcomers: Sequence[Chain],
) -> tuple[dict[str, PlacedChain], list[str]]:
    """Each chain on the columns of the first, and the names of the top pair's two among them."""
    base, top, partner = rows.reference, rows.top_chains, {}
    members = {row["chain"] for row in rows.members}
    if rows.top_pair and not _is_plain(rows.top_pair.pair, members, method):
        if base not in top and not rows.domains:
            base = next((name for name in top if name in members), base)
        if base in top:
            partner = _partner(rows.top_pair.pair, chains, base, method)
            top[1 - top.index(base)] = next(iter(partner))
    others = [chains[name] for name in names if name in members and name not in (base, *partner)]
    others += newcomers
    placed = {base: PlacedChain.as_reference(chains[base]), **partner}
    for chain, residues in zip(
        others, align_to_chain(chains[base], others).residues if others else (), strict=True
    ):
        columns = np.flatnonzero(residues != NO_RESIDUE)
        placed[chain.name] = PlacedChain(
            chain.chain_id, chain, columns, residues[columns].astype(np.int64)
        )
    return {n: c for n, c in placed.items() if n == base or len(c.rows) >= MIN_TO_SUPERPOSE}, top


def _is_plain(pair: Mapping[str, Any], members: set[str], method: str) -> bool:
    """Whether aligning the pair by sequence matches the residues that the run matched."""
    is_whole = not pair["range_a"] and not pair["range_b"]
    return (
        is_whole
        and {pair["chain_a"], pair["chain_b"]} <= members
        and method in ("sequence", "shape")
    )


def _partner(
    pair: Mapping[str, Any], chains: Mapping[str, Chain], base: str, method: str
) -> dict[str, PlacedChain]:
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
    return {name: PlacedChain(chain.chain_id, chain, rows[1 - other], rows[other])}


def _details(rows: ProteinRows, drawn: list[str]) -> dict[str, Any]:
    kept = {*drawn, *(row["chain"] for row in evenly_spaced(rows.members, _MAX_DOTS))}
    members = [row for row in rows.members if row["chain"] in kept]
    facts = ("uniprot", "cautions", "n_chains", "n_states", "reference", "tree")
    columns = (
        "chain",
        "state",
        "substate",
        "label",
        "rotation",
        "pc1",
        "pc2",
        "ligands",
        "resolution",
    )
    details: dict[str, Any] = {
        "protein": {name: rows.protein[name] for name in facts},
        "members": by_column(members, *columns),
        "mostMobile": rows.most_mobile and rows.most_mobile["domain"],
        "rmsdh": rows.top_pair and rmsdh_curve(rows.top_pair.pair),
    }
    if rows.are_frames:
        angles = [row for row in rows.frame_angles if row["chain"] in kept]
        details["frames"] = [row["model"] for row in members]
        details["rotations"] = by_column(angles, "chain", "domain", "rotation")
    return details
