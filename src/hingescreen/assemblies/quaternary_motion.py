"""Quaternary motion: the rigid bodies that move between two assemblies, and a verdict.

Subunits are mapped (``chain_map``) and their packing is checked (``interfaces``). Each pair of
mapped chains is then split into domains as any pair of chains is. The domains of all chains are
merged into rigid bodies by agglomerative clustering, so a body can span chains or be part of one.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hingescreen.assemblies.chain_map import MAPPING, ChainMap, ChainMapper
from hingescreen.assemblies.construction import BuiltAssembly, Subunit, name_list
from hingescreen.assemblies.interfaces import loses_major_interface, packing_groups
from hingescreen.assemblies.moments import (
    COUNT,
    Superpositions,
    moments_by_label,
    relative_motions,
    superpose_rows,
)
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.pair_motion import Motion, motion_of
from hingescreen.motion.records import DOMAIN_RECORD, Criteria, Records, Rules
from hingescreen.motion.screw_axes import measure_domains
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain

NO_BODY = -1


class QuaternaryParameters(NamedTuple):
    """The constants of the verdict. Those that name no source are judgements."""

    min_in_bodies: float = 0.6
    """With a smaller fraction of the residues in rigid bodies the verdict is ``complex``. This is
    the fraction that is used for single chains."""
    min_anchored: float = 0.15
    """If one body has this fraction of every chain, no chain moves as a whole: ``hinge``."""
    min_core: float = 0.8
    min_core_of_other_proteins: float = 0.5
    """Subunits that are packed differently are set aside if the rest have this fraction of the
    residues. A half is enough if those set aside are other proteins, such as a bound partner."""
    displacement_per_rmsd: float = 2.0
    """Two bodies are merged if they move apart by less than this multiple of their domains' own
    RMSD. In validation.assemblies, the two chains of haemoglobin's rigid αβ dimer reach 1.5."""
    slight_rotation: float = 3.0
    translation_factor: float = 2.0
    min_translation: float = 1.5
    """Bodies that rotate by fewer degrees than the first must move twice as far, and at least
    1.5 Å. Copies of an assembly within one crystal of validation.assemblies differ by less."""
    well_determined_size: int = 100
    """The superposition of a body with fewer residues is less certain, so it must move further."""
    tie: float = 1e-3
    """Pairs whose separations differ by less are merged in one step, which preserves symmetry."""


QUATERNARY = QuaternaryParameters()


class MatchedAssembly(NamedTuple):
    """One of two compared assemblies, with its matched subunits and residues."""

    assembly: BuiltAssembly
    copies: tuple[Subunit, ...]
    """The matched subunits, in the same order for both assemblies."""
    residues: Integers
    """Each matched residue's index in its chain."""
    points: Coordinates
    """Its C-alpha position in the built assembly, in the frame of that assembly's file."""
    unmatched: tuple[Subunit, ...]
    has_spare_copies: bool = False
    """Whether an unmatched subunit is a further copy of a matched entity, not another protein."""


@dataclass(frozen=True, eq=False)
class AssemblyMotion:
    """Two compared assemblies. Arrays have a row for each matched residue, chain after chain.

    Row i is residue ``a.residues[i]`` of ``a.copies[chains[i]].chain``. It lies at ``a.points[i]``,
    and moves with ``bodies[labels[i]]``. The same holds for b.
    """

    a: MatchedAssembly
    b: MatchedAssembly
    chains: Integers = field(repr=False)
    """Each residue's index in ``a.copies`` and ``b.copies``."""
    labels: Integers = field(repr=False)
    """Each residue's index in ``bodies``, or ``NO_BODY``."""
    identity: float = np.nan
    rmsd: float = np.nan
    rmsd_by_chain: float = np.nan
    verdict: str = "unmatched"
    bodies: Records = field(default_factory=lambda: np.empty(0, DOMAIN_RECORD), repr=False)
    """A ``DOMAIN_RECORD`` for each, in the frame of a. The first is the largest, and is fixed."""
    same_interfaces: bool | None = None
    notes: tuple[str, ...] = ()

    def superposition(self) -> tuple[Floats, Floats]:
        """The rotation and translation that superpose b on a: by the fixed body, or as a whole."""
        if len(self.bodies):
            return self.bodies[0]["rotation"], self.bodies[0]["translation"]
        return superpose(self.a.points, self.b.points)[:2]


def compare_assemblies(a: BuiltAssembly, b: BuiltAssembly, settings: Settings) -> AssemblyMotion:
    """Map the subunits of two assemblies, and find the rigid bodies that move between them."""
    if notes := [f"{built.label}: {built.failure.detail}" for built in (a, b) if built.failure]:
        return _nothing_matched(a, b, "missing", *dict.fromkeys(notes))
    mapper = ChainMapper(a.copies, b.copies, settings["min_matched"])
    chain_map = mapper.map()
    motion = _match_residues(a, b, chain_map, mapper)
    if not len(motion.chains):
        return motion

    groups = packing_groups(motion.a.points, motion.b.points, motion.chains)
    if groups.any():
        in_core = groups == np.bincount(groups[motion.chains]).argmax()
        if not _is_large_core(motion, in_core, mapper):
            return _repacked(motion, "The same chains are packed through different interfaces.")
        moved = name_list([motion.a.copies[i] for i in np.flatnonzero(~in_core)])
        core = mapper.map(chain_map.a[in_core].tolist(), chain_map.b[in_core].tolist())
        motion = _match_residues(a, b, core, mapper)
        note = f"Set aside, since the second has it at another site: {moved}."
        motion = replace(motion, notes=(note, *motion.notes))
    for one, other in ((motion.a, motion.b), (motion.b, motion.a)):
        if other.has_spare_copies and loses_major_interface(
            one.points, other.points, motion.chains
        ):
            return _repacked(motion, "The same chains close up with different numbers of copies.")
    motion = replace(motion, same_interfaces=not groups.any())
    return _with_bodies(motion, Criteria.of(settings, listed=True).rules)


def _nothing_matched(
    a: BuiltAssembly, b: BuiltAssembly, verdict: str, *notes: str
) -> AssemblyMotion:
    none = np.empty(0, np.int64)
    first, second = (MatchedAssembly(x, (), none, np.empty((0, 3)), x.copies) for x in (a, b))
    return AssemblyMotion(first, second, none, none, verdict=verdict, notes=notes)


def _match_residues(
    a: BuiltAssembly, b: BuiltAssembly, chain_map: ChainMap, mapper: ChainMapper
) -> AssemblyMotion:
    """Align each two mapped chains directly, and measure the RMSDs. There are no bodies yet."""
    pairs = [(a.copies[i], b.copies[j]) for i, j in zip(chain_map.a, chain_map.b, strict=True)]
    matches = mapper.align([(p.chain, q.chain) for p, q in pairs])
    found = [(*pair, m) for pair, m in zip(pairs, matches, strict=True) if len(m.a) >= 3]
    if not found:
        return _nothing_matched(a, b, "unmatched", "They have no protein in common.")
    subunits_a, subunits_b, kept = zip(*found, strict=True)
    chains = np.repeat(np.arange(len(kept)), [len(match.a) for match in kept])
    homologues = [p for p, _, m in found if m.n_identical < MAPPING.entity_identity * len(m.a)]
    note = f"Matched to a homologue, not to the same protein: {name_list(homologues)}."
    first = _matched_assembly(a, subunits_a, [match.a for match in kept], mapper)
    second = _matched_assembly(b, subunits_b, [match.b for match in kept], mapper)
    moments = moments_by_label(first.points, second.points, chains, len(kept))
    squares = superpose_rows(np.vstack([moments.sum(axis=0), moments])).costs / len(chains)
    return AssemblyMotion(
        first,
        second,
        chains,
        labels=np.full(len(chains), NO_BODY),
        identity=sum(match.n_identical for match in kept) / len(chains),
        rmsd=math.sqrt(squares[0]),
        rmsd_by_chain=math.sqrt(squares[1:].sum()),
        notes=(note,) if homologues else (),
    )


def _matched_assembly(
    built: BuiltAssembly, mapped: tuple[Subunit, ...], residues: list[Integers], mapper: ChainMapper
) -> MatchedAssembly:
    points = [
        subunit.transform(subunit.chain.coordinates.take(indices, axis=0))
        for subunit, indices in zip(mapped, residues, strict=True)
    ]
    names, entities = {s.name for s in mapped}, {mapper.entities[s.chain] for s in mapped}
    unmatched = tuple(subunit for subunit in built.copies if subunit.name not in names)
    has_spare = any(mapper.entities[subunit.chain] in entities for subunit in unmatched)
    return MatchedAssembly(
        built, mapped, np.concatenate(residues), np.concatenate(points), unmatched, has_spare
    )


def _is_large_core(motion: AssemblyMotion, in_core: Flags, mapper: ChainMapper) -> bool:
    """Whether the subunits that are packed alike are enough to be compared without the rest."""
    entities = [mapper.entities[subunit.chain] for subunit in motion.a.copies]
    core, rest = ({entities[i] for i in np.flatnonzero(some)} for some in (in_core, ~in_core))
    least = QUATERNARY.min_core_of_other_proteins if core.isdisjoint(rest) else QUATERNARY.min_core
    return bool(in_core.sum() > 1 and in_core[motion.chains].mean() > least)


def _repacked(motion: AssemblyMotion, cause: str) -> AssemblyMotion:
    note = f"{cause} That is another assembly, and no motion."
    return replace(motion, same_interfaces=False, notes=(note, *motion.notes))


def _with_bodies(motion: AssemblyMotion, rules: Rules) -> AssemblyMotion:
    """Add the rigid bodies and the verdict."""
    a, b = motion.a.points, motion.b.points
    labels = _merge_domains(a, b, _domains_of_chains(motion, rules), rules)
    in_body = labels != NO_BODY
    if in_body.mean() < QUATERNARY.min_in_bodies:
        return replace(motion, verdict="complex")
    n_bodies, n_chains = int(labels.max()) + 1, len(motion.a.copies)
    cells = (labels * n_chains + motion.chains)[in_body]
    residues = np.bincount(cells, minlength=n_bodies * n_chains).reshape(n_bodies, n_chains)
    is_anchored = (residues >= QUATERNARY.min_anchored * residues.sum(axis=0)).all(axis=1).any()
    verdict = "rigid" if n_bodies == 1 else "hinge" if is_anchored else "quaternary"
    notes = motion.notes
    if outside := [motion.a.copies[i] for i in np.flatnonzero(~residues.any(axis=0))]:
        notes += (f"In no rigid body: {name_list(outside)}.",)
    bodies, _ = measure_domains(a, b, labels, n_bodies)
    return replace(motion, verdict=verdict, labels=labels, bodies=bodies, notes=notes)


def _domains_of_chains(motion: AssemblyMotion, rules: Rules) -> Integers:
    """Each residue's domain, numbered through all chains, or ``NO_BODY``."""
    found: dict[tuple[Chain, Chain], Motion] = {}
    starts = np.searchsorted(motion.chains, np.arange(len(motion.a.copies) + 1))
    domains, count = np.full(len(motion.chains), NO_BODY), 0
    for i, (p, q) in enumerate(zip(motion.a.copies, motion.b.copies, strict=True)):
        rows = slice(starts[i], starts[i + 1])
        if (p.chain, q.chain) not in found:  # Symmetry copies of two chains have the same domains.
            found[p.chain, q.chain] = motion_of(motion.a.points[rows], motion.b.points[rows], rules)
        for domain in found[p.chain, q.chain].domains:
            domains[starts[i] + domain.indices], count = count, count + 1
    return domains


class _Clusters(NamedTuple):
    """The rigid bodies while they are being merged. Each has the row of its first domain."""

    moments: Floats
    fits: Superpositions
    domain_costs: Floats
    """The summed costs of its domains, each fitted by itself. Noise is estimated from these, so
    that one poor merge does not raise the tolerance for the next."""


def _merge_domains(a: Coordinates, b: Coordinates, domains: Integers, rules: Rules) -> Integers:
    """Each residue's rigid body, from 0 for the largest, by merging the closest two at each step.

    Residues in no domain, or in a body under ``min_domain_size``, get ``NO_BODY``.
    """
    count = int(domains.max()) + 1
    moments = moments_by_label(a, b, domains, count)
    fits, body_of = superpose_rows(moments), np.arange(count)
    clusters = _Clusters(moments, fits, fits.costs.copy())
    separations = np.full((count, count), np.inf)
    p, q = np.triu_indices(count, 1)
    separations[p, q] = separations[q, p] = _separations(clusters, p, q, rules)
    while (least := separations.min(initial=np.inf)) < 1:
        grown = set()
        for pair in np.argwhere(separations <= least + QUATERNARY.tie):
            keep, drop = sorted(body_of[pair].tolist())
            if keep != drop:
                moments[keep] += moments[drop]
                clusters.domain_costs[keep] += clusters.domain_costs[drop]
                body_of[body_of == drop] = keep
                separations[drop] = separations[:, drop] = np.inf
                grown.add(keep)
        bodies = np.flatnonzero(body_of == np.arange(count))
        changed = np.array([body for body in grown if body_of[body] == body])
        for column, values in zip(fits, superpose_rows(moments[changed]), strict=True):
            column[changed] = values
        p, q = np.repeat(changed, len(bodies)), np.tile(bodies, len(changed))
        separations[p, q] = separations[q, p] = _separations(clusters, p, q, rules)
        separations[changed, changed] = np.inf

    sizes, min_size = moments[:, COUNT], min(rules.min_domain_size, len(a))
    bodies = np.flatnonzero((body_of == np.arange(count)) & (sizes >= min_size))
    bodies = bodies[np.lexsort((np.round(fits.costs[bodies] / sizes[bodies], 3), -sizes[bodies]))]
    ranks = np.full(count, NO_BODY)
    ranks[bodies] = np.arange(len(bodies))
    return np.append(ranks[body_of], NO_BODY)[domains]


def _separations(clusters: _Clusters, p: Integers, q: Integers, rules: Rules) -> Floats:
    """The relative displacement of bodies ``p[i]`` and ``q[i]``, in units of the least motion."""
    rotations, displacements = relative_motions(clusters.moments, clusters.fits, p, q)
    sizes = clusters.moments[:, COUNT]
    variances = clusters.domain_costs / sizes
    variances *= np.maximum(QUATERNARY.well_determined_size / sizes, 1)
    noise = np.sqrt((variances[p] + variances[q]) / 2)
    least = np.maximum(QUATERNARY.displacement_per_rmsd * noise, rules.rigid_rmsd)
    least_translation = np.maximum(
        QUATERNARY.translation_factor * least, QUATERNARY.min_translation
    )
    is_translation = rotations < max(rules.min_angle, QUATERNARY.slight_rotation)
    return displacements / np.where(is_translation, least_translation, least)
