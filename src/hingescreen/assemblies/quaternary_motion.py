"""How one assembly differs from another: its packing, its rigid bodies and a verdict.

Joining the rigid pieces of many chains into the bodies that move as one.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hingescreen.assemblies.chain_map import SAME_PROTEIN, ChainMap, Matcher
from hingescreen.assemblies.construction import BuiltAssembly, Copy, name_list
from hingescreen.assemblies.interfaces import opens_up, packing_groups
from hingescreen.assemblies.moments import (
    COUNT,
    Fits,
    fit_rows,
    moments_by_label,
    relative_motions,
)
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.pair_motion import Motion, motion_of
from hingescreen.motion.records import DOMAIN_RECORD, Criteria, Records, Rules
from hingescreen.motion.screw_axes import measure_domains
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain

_EXPLAINED = 0.6
"""The least share of residues in bodies, if the motion is not to be complex. As for chains."""
_NEARLY_ALL = 0.8
"""If this share of the residues is packed alike, the other chains are set aside as misplaced."""
_ANCHOR = 0.15
"""Chains keep their places if one body has this share of each, whatever their other parts do."""


class Side(NamedTuple):
    """The matched residues of one assembly."""

    assembly: BuiltAssembly
    copies: tuple[Copy, ...]
    """The matched ones, in the same order on both sides."""
    residues: Integers
    """Each residue's index in its chain."""
    points: Coordinates
    """Its C-alpha position in the built assembly, in the frame of that assembly's file."""
    unmatched: tuple[Copy, ...]
    has_spare_copies: bool = False
    """Whether any unmatched chain is of a kind that was matched, and so is no mere partner."""


@dataclass(frozen=True, eq=False)
class AssemblyMotion:
    """Two compared assemblies. Arrays have a row for each matched residue, chain after chain.

    Row i is residue ``a.residues[i]`` of ``a.copies[chains[i]].chain``. It lies at ``a.points[i]``,
    and moves with ``bodies[labels[i]]``. The same holds for b.
    """

    a: Side
    b: Side
    chains: Integers = field(repr=False)
    """Each residue's place in ``a.copies`` and ``b.copies``."""
    labels: Integers = field(repr=False)
    """Each residue's place in ``bodies``, or -1."""
    identity: float = np.nan
    rmsd: float = np.nan
    rmsd_by_chain: float = np.nan
    verdict: str = "unmatched"
    bodies: Records = field(default_factory=lambda: np.empty(0, DOMAIN_RECORD), repr=False)
    """A ``DOMAIN_RECORD`` for each, largest first. The first is held fixed."""
    same_interfaces: bool | None = None
    notes: tuple[str, ...] = ()

    def superposition(self) -> tuple[Floats, Floats]:
        """The rotation and translation that lay b on a: by the fixed body, or else as a whole."""
        if len(self.bodies):
            return self.bodies[0]["rotation"], self.bodies[0]["translation"]
        return superpose(self.a.points, self.b.points)[:2]


def compare_assemblies(a: BuiltAssembly, b: BuiltAssembly, settings: Settings) -> AssemblyMotion:
    """Match the chains of two assemblies by where they are, and find what moves as one."""
    if notes := [f"{own.label}: {own.obstacle.detail}" for own in (a, b) if own.obstacle]:
        return _nothing_matched(a, b, "missing", *dict.fromkeys(notes))
    matcher = Matcher(a.copies, b.copies, settings["min_matched"])
    chain_map = matcher.map()
    motion = _matched(a, b, chain_map, matcher)
    if not len(motion.chains):
        return motion

    groups = packing_groups(motion.a.points, motion.b.points, motion.chains)
    if groups.any():
        stays = groups == np.bincount(groups[motion.chains]).argmax()
        if not _is_core(motion, stays, matcher):
            return _repacked(motion, "The same chains are packed through different interfaces.")
        moved = name_list([motion.a.copies[i] for i in np.flatnonzero(~stays)])
        core = matcher.map(chain_map.a[stays].tolist(), chain_map.b[stays].tolist())
        motion = _matched(a, b, core, matcher)
        note = f"Set aside, since the second has it at another site: {moved}."
        motion = replace(motion, notes=(note, *motion.notes))
    for own, other in ((motion.a, motion.b), (motion.b, motion.a)):
        if other.has_spare_copies and opens_up(own.points, other.points, motion.chains):
            return _repacked(motion, "The same chains close up with different numbers of copies.")
    motion = replace(motion, same_interfaces=not groups.any())
    return _with_bodies(motion, Criteria.of(settings, listed=True).rules)


def _nothing_matched(
    a: BuiltAssembly, b: BuiltAssembly, verdict: str, *notes: str
) -> AssemblyMotion:
    none = np.empty(0, np.int64)
    first, second = (Side(own, (), none, np.empty((0, 3)), own.copies) for own in (a, b))
    return AssemblyMotion(first, second, none, none, verdict=verdict, notes=notes)


def _matched(
    a: BuiltAssembly, b: BuiltAssembly, chain_map: ChainMap, matcher: Matcher
) -> AssemblyMotion:
    """The residues that the mapped chains share, each pair aligned directly."""
    pairs = [(a.copies[i], b.copies[j]) for i, j in zip(chain_map.a, chain_map.b, strict=True)]
    matches = matcher.residues([(p.chain, q.chain) for p, q in pairs])
    found = [(*pair, m) for pair, m in zip(pairs, matches, strict=True) if len(m.a) >= 3]
    if not found:
        return _nothing_matched(a, b, "unmatched", "They have no protein in common.")
    first, second, kept = zip(*found, strict=True)
    chains = np.repeat(np.arange(len(kept)), [len(match.a) for match in kept])
    relatives = [p for p, _, m in found if m.n_identical < SAME_PROTEIN * len(m.a)]
    note = f"Matched to a homologue, not to the same protein: {name_list(relatives)}."
    side_a = _side(a, first, [match.a for match in kept], matcher)
    side_b = _side(b, second, [match.b for match in kept], matcher)
    moments = moments_by_label(side_a.points, side_b.points, chains, len(kept))
    squares = fit_rows(np.vstack([moments.sum(axis=0), moments])).costs / len(chains)
    return AssemblyMotion(
        side_a,
        side_b,
        chains,
        labels=np.full(len(chains), NO_BODY),
        identity=sum(match.n_identical for match in kept) / len(chains),
        rmsd=math.sqrt(squares[0]),
        rmsd_by_chain=math.sqrt(squares[1:].sum()),
        notes=(note,) if relatives else (),
    )


def _side(
    assembly: BuiltAssembly, copies: tuple[Copy, ...], residues: list[Integers], matcher: Matcher
) -> Side:
    points = [
        copy.place(copy.chain.coordinates.take(own, axis=0))
        for copy, own in zip(copies, residues, strict=True)
    ]
    names, kinds = {c.name for c in copies}, {matcher.centres[c.chain] for c in copies}
    unmatched = tuple(copy for copy in assembly.copies if copy.name not in names)
    is_spare = any(matcher.centres[copy.chain] in kinds for copy in unmatched)
    return Side(
        assembly, copies, np.concatenate(residues), np.concatenate(points), unmatched, is_spare
    )


def _is_core(motion: AssemblyMotion, stays: Flags, matcher: Matcher) -> bool:
    """Whether the chains that are packed alike are the complex, and the rest only its partners."""
    kinds = [matcher.centres[copy.chain] for copy in motion.a.copies]
    inside, outside = ({kinds[i] for i in np.flatnonzero(own)} for own in (stays, ~stays))
    least = 0.5 if inside.isdisjoint(outside) else _NEARLY_ALL
    return bool(stays.sum() > 1 and stays[motion.chains].mean() > least)


def _repacked(motion: AssemblyMotion, cause: str) -> AssemblyMotion:
    note = f"{cause} That is another assembly, and no motion."
    return replace(motion, same_interfaces=False, notes=(note, *motion.notes))


def _with_bodies(motion: AssemblyMotion, rules: Rules) -> AssemblyMotion:
    a, b = motion.a.points, motion.b.points
    pieces = _domains_of_chains(motion, rules)
    tolerance = Tolerance(rules.rigid_rmsd, rules.min_angle, min(rules.min_domain_size, len(a)))
    labels = join_pieces(a, b, pieces, tolerance)
    held = labels != NO_BODY
    if held.mean() < _EXPLAINED:
        return replace(motion, verdict="complex")
    count = int(labels.max()) + 1
    n_chains = len(motion.a.copies)
    cells = (labels * n_chains + motion.chains)[held]
    holds = np.bincount(cells, minlength=count * n_chains).reshape(count, n_chains)
    is_anchored = (holds >= _ANCHOR * holds.sum(axis=0)).all(axis=1).any()
    verdict = "rigid" if count == 1 else "hinge" if is_anchored else "quaternary"
    notes = motion.notes
    if loose := [motion.a.copies[i] for i in np.flatnonzero(~holds.any(axis=0))]:
        notes += (f"In no rigid body: {name_list(loose)}.",)
    bodies, _ = measure_domains(a, b, labels, count)
    return replace(motion, verdict=verdict, labels=labels, bodies=bodies, notes=notes)


def _domains_of_chains(motion: AssemblyMotion, rules: Rules) -> Integers:
    """Each residue's domain, numbered through all chains."""
    found: dict[tuple[Chain, Chain], Motion] = {}
    starts = np.searchsorted(motion.chains, np.arange(len(motion.a.copies) + 1))
    pieces, count = np.full(len(motion.chains), NO_BODY), 0
    for i, (p, q) in enumerate(zip(motion.a.copies, motion.b.copies, strict=True)):
        rows = slice(starts[i], starts[i + 1])
        if (p.chain, q.chain) not in found:  # Copies of one pair of chains bend alike.
            found[p.chain, q.chain] = motion_of(motion.a.points[rows], motion.b.points[rows], rules)
        for domain in found[p.chain, q.chain].domains:
            pieces[starts[i] + domain.indices], count = count, count + 1
    return pieces


NO_BODY = -1

_APART_PER_RMSD = 2.0
"""Bodies are one if they move against each other by less than this many times the RMSD within
their pieces. In validation.assemblies, the halves of haemoglobin's rigid dimer reach 1.5."""
_SLIGHT_TURN, _SLIDE, _LEAST_SLIDE = 3.0, 2.0, 1.5
"""Bodies that turn by fewer degrees than this must move this many times as far, and this many Å:
two copies of a complex in one crystal differ by less."""
_WELL_HELD = 100
"""With fewer residues a body wobbles, and must move farther."""
_TIE = 1e-3
"""Pairs that symmetry makes equally close are joined in one step, which keeps the symmetry."""


class Tolerance(NamedTuple):
    """What counts as no motion."""

    least_move: float
    """In Å, however well the pieces fit."""
    min_angle: float
    min_size: int


class _Bodies(NamedTuple):
    moments: Floats
    fits: Fits
    inner_costs: Floats
    """With each piece fitted by itself, so that one loose join is no excuse for the next."""


def join_pieces(a: Coordinates, b: Coordinates, pieces: Integers, tolerance: Tolerance) -> Integers:
    """The body of each residue, from 0 for the largest, given its piece. The closest join first.

    Residues in no piece, or in a body under ``min_size``, get ``NO_BODY``.
    """
    count = int(pieces.max()) + 1
    moments = moments_by_label(a, b, pieces, count)
    fits, owners = fit_rows(moments), np.arange(count)
    state = _Bodies(moments, fits, fits.costs.copy())
    gaps = np.full((count, count), np.inf)
    p, q = np.triu_indices(count, 1)
    gaps[p, q] = gaps[q, p] = _gaps(state, p, q, tolerance)
    while (least := gaps.min(initial=np.inf)) < 1:
        grown = set()
        for pair in np.argwhere(gaps <= least + _TIE):
            keep, drop = sorted(owners[pair].tolist())
            if keep != drop:
                moments[keep] += moments[drop]
                state.inner_costs[keep] += state.inner_costs[drop]
                owners[owners == drop] = keep
                gaps[drop] = gaps[:, drop] = np.inf
                grown.add(keep)
        alive = np.flatnonzero(owners == np.arange(count))
        changed = np.array([body for body in grown if owners[body] == body])
        for column, values in zip(fits, fit_rows(moments[changed]), strict=True):
            column[changed] = values
        p, q = np.repeat(changed, len(alive)), np.tile(alive, len(changed))
        gaps[p, q] = gaps[q, p] = _gaps(state, p, q, tolerance)
        gaps[changed, changed] = np.inf

    sizes = moments[:, COUNT]
    bodies = np.flatnonzero((owners == np.arange(count)) & (sizes >= tolerance.min_size))
    bodies = bodies[np.lexsort((np.round(fits.costs[bodies] / sizes[bodies], 3), -sizes[bodies]))]
    numbers = np.full(count, NO_BODY)
    numbers[bodies] = np.arange(len(bodies))
    return np.append(numbers[owners], NO_BODY)[pieces]


def _gaps(bodies: _Bodies, p: Integers, q: Integers, tolerance: Tolerance) -> Floats:
    """How far bodies move against each other, in units of the least motion that counts."""
    turns, moves = relative_motions(bodies.moments, bodies.fits, p, q)
    sizes = bodies.moments[:, COUNT]
    squares = bodies.inner_costs / sizes * np.maximum(_WELL_HELD / sizes, 1)
    noise = np.sqrt((squares[p] + squares[q]) / 2)
    least = np.maximum(_APART_PER_RMSD * noise, tolerance.least_move)
    is_slight = turns < max(tolerance.min_angle, _SLIGHT_TURN)
    return moves / np.where(is_slight, np.maximum(_SLIDE * least, _LEAST_SLIDE), least)
