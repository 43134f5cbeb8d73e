"""The hinge call on one pair: its domains and hinges, its verdict and its score.

This is the project's one domain finder. ``ensemble_domains`` overlays its calls for a protein.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.rigid_fits import BodyFits, MatchedResidues
from hingescreen.geometry.rmsdh.dynamic_programming import best_cuts
from hingescreen.geometry.rmsdh.segments import prefix_moments
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.domains import rigid_domains
from hingescreen.motion.hinges import place_hinges, strongest
from hingescreen.motion.magnification import relative_scale, rescale
from hingescreen.motion.published_rules import (
    NO_FIT,
    choose_k,
    fragment_labels,
    partition_at_cuts,
)
from hingescreen.motion.records import (
    CALLING,
    COMPLEX,
    DOMAIN,
    HINGE,
    HINGE_RECORD,
    LOCAL,
    NO_DOMAIN,
    RIGID,
    FittedPair,
    PairMotion,
    Partition,
    Records,
    Rules,
    Tolerances,
)
from hingescreen.motion.rigid_bodies import fitted_bodies, median_deviation, residues_of
from hingescreen.motion.screw_axes import measure_domains

# What the score rewards. These are judgements, and change a pair's rank but never its verdict.
_FULL_SIZE, _FULL_ANGLE, _FULL_SHIFT = 100, 20.0, 6.0
"""Fewer moving residues, degrees or Å lower the score. 20° moves a point at 17 Å by 6 Å."""
_SCORE_NOISE = 0.5
"""In Å. It keeps models without noise from scoring without bound."""


@kernel
def exact_fits(a: Coordinates, b: Coordinates, prefix: Floats, max_hinges: int) -> FittedPair:
    """The exact RMSDh(k) fits up to ``max_hinges``. ``prefix`` is from ``prefix_moments``."""
    costs, cuts, _ = best_cuts(prefix, len(a), min(max_hinges, len(a) - 1), True)
    return FittedPair(a, b, prefix, costs, cuts)


@kernel
def at_one_scale(pair: FittedPair) -> tuple[FittedPair, float]:
    """The pair with any magnification taken out, and how many times larger b was.

    Each chain is scaled by half of it, so that the call does not depend on their order.
    """
    scale = relative_scale(pair.a, pair.b)
    if scale == 1:
        return pair, scale
    a, b = pair.a.copy(), pair.b.copy()
    rescale(a, math.sqrt(scale))
    rescale(b, 1 / math.sqrt(scale))
    return exact_fits(a, b, prefix_moments(a, b), len(pair.costs) - 1), scale


@kernel
def adaptive_calls(pair: FittedPair, rules: Rules) -> PairMotion:
    """The call of the adaptive rule, which starts from the exact fit with the most cuts."""
    n, most = len(pair.a), len(pair.costs) - 1
    residues, fragments, pieces, noise = _finest_fit(pair)
    if most == 0 or _is_rigid(pair, rules):
        return _one_body(pair, RIGID if _is_rigid(pair, rules) else COMPLEX, noise)
    best, most_rigid = None, CALLING.min_rigid_share * n
    # Lobes that also change inside, like calmodulin's, are domains only at a coarser scale.
    for coarseness in range(1, 3):
        tolerances = _tolerances(noise, coarseness, rules)
        labels, bodies = rigid_domains(residues, fragments.copy(), pieces, tolerances)
        hinges, loose = place_hinges(pair.prefix, bodies, labels, tolerances)
        parts = Partition(len(bodies.moments), labels, loose, strongest(hinges, most))
        motion = _measure(pair, parts, noise)
        n_rigid, sound = _size_and_rmsd(motion.domains)[0], len(motion.hinges) <= most
        for domain in motion.domains:
            sound &= domain["size"] >= 3 and domain["rmsd"] <= CALLING.max_domain_rmsd
        if sound and n_rigid >= most_rigid and (coarseness == 1 or motion.verdict == HINGE):
            best, most_rigid = motion, n_rigid
            if n_rigid >= CALLING.good_rigid_share * n:
                break
    if best is None:
        return _one_body(pair, COMPLEX, noise)
    return best


@kernel
def published_calls(pair: FittedPair, rules: Rules) -> PairMotion:
    """The calls of ``THRESHOLD`` or ``BIC``: every cut of the exact fit that the rule chooses."""
    residues, _, _, noise = _finest_fit(pair)
    if _is_rigid(pair, rules):
        return _one_body(pair, RIGID, noise)
    k = choose_k(pair, rules) if len(pair.costs) > 1 else NO_FIT
    if k == NO_FIT:
        return _one_body(pair, COMPLEX, noise)
    parts = partition_at_cuts(pair.prefix, residues, pair.cuts[k, :k], _tolerances(noise, 1, rules))
    return _measure(pair, parts, noise)


@kernel
def _finest_fit(pair: FittedPair) -> tuple[MatchedResidues, Integers, BodyFits, float]:
    """The fragments of the fit with the most cuts, as labels and as bodies, and their noise."""
    n, most = len(pair.a), len(pair.costs) - 1
    residues, fragments = residues_of(pair.prefix, n), fragment_labels(pair.cuts[most], n)
    pieces = fitted_bodies(residues, fragments, np.ones(n), most + 1)
    return residues, fragments, pieces, median_deviation(pieces.squares, fragments)


@inline
def _is_rigid(pair: FittedPair, rules: Rules) -> bool:
    return bool(pair.costs[0] < len(pair.a) * rules.rigid_rmsd**2)


@inline
def _tolerances(noise: float, coarseness: int, rules: Rules) -> Tolerances:
    scale = min(max(CALLING.scale_per_noise * noise, CALLING.min_scale), CALLING.max_scale)
    return Tolerances(noise, coarseness * scale, rules.min_angle, rules.min_domain_size)


@kernel
def _measure(pair: FittedPair, parts: Partition, noise: float) -> PairMotion:
    """Measure a partition's domains. Its labels are renumbered, the largest domain first."""
    members = _number_by_size(parts.labels, parts.loose, parts.n_domains)
    domains, as_one = measure_domains(pair.a, pair.b, members, parts.n_domains)
    verdict = LOCAL if len(parts.hinges) or _size_and_rmsd(domains)[0] < len(members) else RIGID
    for hinge in parts.hinges:
        verdict = HINGE if hinge["kind"] == DOMAIN else verdict
    score = _score(domains, as_one, len(members)) if verdict == HINGE else 0.0
    return PairMotion(verdict, score, noise, parts.hinges, domains, parts.labels, parts.loose)


@kernel
def _one_body(pair: FittedPair, verdict: int, noise: float) -> PairMotion:
    """A pair without hinges: ``RIGID``, with one domain, or ``COMPLEX``, with none."""
    labels = np.zeros(len(pair.a), np.int64)
    loose: Flags = np.zeros(len(labels), np.bool_)
    domains = measure_domains(pair.a, pair.b, labels, 1)[0][: int(verdict == RIGID)]
    return PairMotion(verdict, 0.0, noise, np.empty(0, HINGE_RECORD), domains, labels, loose)


@kernel
def _score(domains: Records, as_one: float, n: int) -> float:
    """The RMSD that the hinges explain, discounted for loose residues, small domains and angles."""
    n_rigid, within = _size_and_rmsd(domains)
    moving, extent = min(n_rigid - domains[0]["size"], _FULL_SIZE) / _FULL_SIZE, 0.0
    for domain in domains:
        extent = max(extent, domain["angle"] / _FULL_ANGLE, abs(domain["shift"]) / _FULL_SHIFT)
    gain = math.log2(1 + as_one / (within + _SCORE_NOISE))
    return float(gain * (n_rigid / n) ** 2 * math.sqrt(moving) * min(extent, 1.0) ** 2)


@kernel
def _number_by_size(labels: Integers, loose: Flags, count: int) -> Integers:
    """Renumber ``labels``, the largest domain first. Returns a copy without loose residues."""
    sizes, ranks = np.zeros(count, np.int64), np.zeros(count, np.int64)
    members = np.empty_like(labels)
    for i in range(len(labels)):
        sizes[labels[i]] += not loose[i]
    for p in range(count):
        for q in range(count):
            ranks[p] += sizes[q] > sizes[p] or (sizes[q] == sizes[p] and q < p)
    for i in range(len(labels)):
        labels[i] = ranks[labels[i]]
        members[i] = NO_DOMAIN if loose[i] else labels[i]
    return members


@kernel
def _size_and_rmsd(domains: Records) -> tuple[float, float]:
    """How many residues lie in rigid domains, and their RMSD within those."""
    n_rigid = cost = 0.0
    for domain in range(len(domains)):
        n_rigid += domains[domain]["size"]
        cost += domains[domain]["size"] * domains[domain]["rmsd"] ** 2
    return n_rigid, math.sqrt(cost / max(n_rigid, 1.0))
