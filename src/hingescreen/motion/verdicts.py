"""The calls on one pair: its domains, its hinges, a verdict and a score.

From a pair's domains and hinges to their measures, a verdict and a score.
"""

import math

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.domains import rigid_domains
from hingescreen.motion.hinges import place_hinges, strongest
from hingescreen.motion.published_rules import (
    NO_FIT,
    choose_k,
    fragment_labels,
    partition_at_cuts,
)
from hingescreen.motion.records import (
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
from hingescreen.motion.rigid_bodies import (
    Bodies,
    Residues,
    fit_bodies,
    median_deviation,
    residues_of,
)
from hingescreen.motion.screw_axes import measure_domains

# The constants were chosen on the tuning half of validation.hinge_calls.
_SCALE_PER_NOISE, _LEAST_SCALE, _MOST_SCALE = 2.5, 1.0, 2.5
_EXPLAINED = 0.6
"""The least share of residues in rigid domains, if the motion is not to be called complex."""
_WELL_EXPLAINED = 0.8
"""With this share, no coarser scale is tried."""
_WORST_RMSD = 3.0
"""Of any one domain, in Å."""


@kernel
def adaptive_calls(pair: FittedPair, rules: Rules) -> PairMotion:
    """The calls of our own rule, which starts from the exact fit with the most cuts."""
    n, most = len(pair.a), len(pair.costs) - 1
    residues, fragments, pieces, noise = _finest_fit(pair)
    if most == 0 or _is_rigid(pair, rules):
        return one_body(pair, RIGID if _is_rigid(pair, rules) else COMPLEX, noise)
    best, most_held = None, _EXPLAINED * n
    # Lobes that also change inside, like calmodulin's, are domains only at a coarser scale.
    for coarseness in range(1, 3):
        tolerances = _tolerances(noise, coarseness, rules)
        labels, bodies = rigid_domains(residues, fragments.copy(), pieces, tolerances)
        hinges, loose = place_hinges(pair.prefix, bodies, labels, tolerances)
        parts = Partition(len(bodies.moments), labels, loose, strongest(hinges, most))
        motion = judge(pair, parts, noise)
        held, sound = held_and_rmsd(motion.domains)[0], len(motion.hinges) <= most
        for domain in motion.domains:
            sound &= domain["size"] >= 3 and domain["rmsd"] <= _WORST_RMSD
        if sound and held >= most_held and (coarseness == 1 or motion.verdict == HINGE):
            best, most_held = motion, held
            if held >= _WELL_EXPLAINED * n:
                break
    if best is None:
        return one_body(pair, COMPLEX, noise)
    return best


@kernel
def published_calls(pair: FittedPair, rules: Rules) -> PairMotion:
    """The calls of ``THRESHOLD`` or ``BIC``: every cut of the exact fit that the rule chooses."""
    residues, _, _, noise = _finest_fit(pair)
    if _is_rigid(pair, rules):
        return one_body(pair, RIGID, noise)
    k = choose_k(pair, rules) if len(pair.costs) > 1 else NO_FIT
    if k == NO_FIT:
        return one_body(pair, COMPLEX, noise)
    parts = partition_at_cuts(pair.prefix, residues, pair.cuts[k, :k], _tolerances(noise, 1, rules))
    return judge(pair, parts, noise)


@kernel
def _finest_fit(pair: FittedPair) -> tuple[Residues, Integers, Bodies, float]:
    """The fragments of the fit with the most cuts, as labels and as bodies, and their noise."""
    n, most = len(pair.a), len(pair.costs) - 1
    residues, fragments = residues_of(pair.prefix, n), fragment_labels(pair.cuts[most], n)
    pieces = fit_bodies(residues, fragments, np.ones(n), most + 1)
    return residues, fragments, pieces, median_deviation(pieces.squares, fragments)


@inline
def _is_rigid(pair: FittedPair, rules: Rules) -> bool:
    return bool(pair.costs[0] < len(pair.a) * rules.rigid_rmsd**2)


@inline
def _tolerances(noise: float, coarseness: int, rules: Rules) -> Tolerances:
    scale = min(max(_SCALE_PER_NOISE * noise, _LEAST_SCALE), _MOST_SCALE)
    return Tolerances(noise, coarseness * scale, rules.min_angle, rules.min_domain_size)


_FULL_SIZE, _FULL_TURN, _FULL_SLIDE = 100, 20.0, 6.0
"""Fewer moving residues, degrees or Å lower the score. The last two go equally far at 17 Å."""
_SCORE_NOISE = 0.5
"""In Å: keeps noise-free models from scoring without bound."""


@kernel
def judge(pair: FittedPair, parts: Partition, noise: float) -> PairMotion:
    """Measure a partition's domains. Its labels are renumbered, the largest domain first."""
    members = _number_by_size(parts.labels, parts.loose, parts.n_domains)
    domains, as_one = measure_domains(pair.a, pair.b, members, parts.n_domains)
    verdict = LOCAL if len(parts.hinges) or held_and_rmsd(domains)[0] < len(members) else RIGID
    for hinge in parts.hinges:
        verdict = HINGE if hinge["kind"] == DOMAIN else verdict
    score = _score(domains, as_one, len(members)) if verdict == HINGE else 0.0
    return PairMotion(verdict, score, noise, parts.hinges, domains, parts.labels, parts.loose)


@kernel
def one_body(pair: FittedPair, verdict: int, noise: float) -> PairMotion:
    """A pair without hinges: ``RIGID``, with one domain, or ``COMPLEX``, with none."""
    labels = np.zeros(len(pair.a), np.int64)
    loose: Flags = np.zeros(len(labels), np.bool_)
    domains = measure_domains(pair.a, pair.b, labels, 1)[0][: int(verdict == RIGID)]
    return PairMotion(verdict, 0.0, noise, np.empty(0, HINGE_RECORD), domains, labels, loose)


@kernel
def _score(domains: Records, as_one: float, n: int) -> float:
    """What the hinges gain, less for residues in no domain and for small movers and motions."""
    held, within = held_and_rmsd(domains)
    moving, extent = min(held - domains[0]["size"], _FULL_SIZE) / _FULL_SIZE, 0.0
    for domain in domains:
        extent = max(extent, domain["angle"] / _FULL_TURN, abs(domain["shift"]) / _FULL_SLIDE)
    gain = math.log2(1 + as_one / (within + _SCORE_NOISE))
    return float(gain * (held / n) ** 2 * math.sqrt(moving) * min(extent, 1.0) ** 2)


@kernel
def _number_by_size(labels: Integers, loose: Flags, count: int) -> Integers:
    """Renumber ``labels``, the largest domain first. Returns a copy without loose residues."""
    sizes, ranks, held = np.zeros(count, np.int64), np.zeros(count, np.int64), np.empty_like(labels)
    for i in range(len(labels)):
        sizes[labels[i]] += not loose[i]
    for p in range(count):
        for q in range(count):
            ranks[p] += sizes[q] > sizes[p] or (sizes[q] == sizes[p] and q < p)
    for i in range(len(labels)):
        labels[i] = ranks[labels[i]]
        held[i] = NO_DOMAIN if loose[i] else labels[i]
    return held


@kernel
def held_and_rmsd(domains: Records) -> tuple[float, float]:
    held = cost = 0.0
    for domain in range(len(domains)):
        held += domains[domain]["size"]
        cost += domains[domain]["size"] * domains[domain]["rmsd"] ** 2
    return held, math.sqrt(cost / max(held, 1.0))
