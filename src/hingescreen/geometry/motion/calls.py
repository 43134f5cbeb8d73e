"""The calls on one pair's motion: domains, hinges, a verdict and a score."""

import math

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.motion.bodies import (
    fit_bodies,
    median_deviation,
    residues_of,
    separations,
)
from hingescreen.geometry.motion.domains import find_domains
from hingescreen.geometry.motion.hinges import place_hinges, strongest
from hingescreen.geometry.motion.published import (
    NO_FIT,
    choose_k,
    domains_of_fragments,
    fragment_labels,
    hinges_at_cuts,
)
from hingescreen.geometry.motion.records import (
    ADAPTIVE,
    COMPLEX,
    DOMAIN,
    HINGE,
    HINGE_RECORD,
    LOCAL,
    NO_DOMAIN,
    RIGID,
    PairMotion,
    Records,
    Rules,
)
from hingescreen.geometry.motion.screws import measure_domains

_SCALE_PER_NOISE, _LEAST_SCALE, _MOST_SCALE = 2.5, 1.0, 2.5
"""The scale is the deviation in Å at which a residue half belongs to a body."""
_EXPLAINED = 0.6
"""The least share of residues in rigid domains, if the motion is not to be called complex."""
_WELL_EXPLAINED = 0.8
_WORST_RMSD = 3.0
"""Of any one domain, in Å."""
_FULL_SIZE = 100


@kernel
def describe_motion(
    a: Coordinates, b: Coordinates, prefix: Floats, costs: Floats, cuts: Integers, rules: Rules
) -> PairMotion:
    """Describe the motion between matched chains, given their exact fits from ``best_cuts``."""
    n, most = len(a), len(costs) - 1
    residues, fragments = residues_of(prefix, n), fragment_labels(cuts[most], n)
    pieces = fit_bodies(residues, fragments, np.ones(n), most + 1)
    noise = median_deviation(pieces.squares, fragments)
    rigid = costs[0] < n * rules.rigid_rmsd**2
    if rigid or most == 0:
        return _one_body(a, b, RIGID if rigid else COMPLEX, noise)
    scale = min(max(_SCALE_PER_NOISE * noise, _LEAST_SCALE), _MOST_SCALE)
    if rules.rule != ADAPTIVE:
        k = choose_k(prefix, n, costs, cuts, rules)
        if k == NO_FIT:
            return _one_body(a, b, COMPLEX, noise)
        labels, loose, bodies = domains_of_fragments(residues, cuts[k, :k], scale, rules)
        hinges = hinges_at_cuts(prefix, cuts[k, :k], labels, loose, scale)
        return _judge(a, b, hinges, labels, loose, len(bodies.moments), noise)

    best, most_held = _one_body(a, b, COMPLEX, noise), _EXPLAINED * n
    # Lobes that also change inside, like calmodulin's, are domains only at a coarser scale.
    for attempt in range(2):
        labels, bodies = find_domains(
            residues, fragments.copy(), pieces, noise, scale, rules.min_angle, rules.min_domain_size
        )
        apart = separations(bodies.moments)
        hinges, loose = place_hinges(prefix, bodies.squares, apart, labels, scale, noise)
        hinges = strongest(hinges, most)
        motion = _judge(a, b, hinges, labels, loose, len(bodies.moments), noise)
        held, sound = _held_and_rmsd(motion.domains)[0], len(hinges) <= most
        for domain in motion.domains:
            sound &= domain["size"] >= 3 and domain["rmsd"] <= _WORST_RMSD
        if sound and held >= most_held and (attempt == 0 or motion.verdict == HINGE):
            best, most_held = motion, held
            if held >= _WELL_EXPLAINED * n:
                break
        scale *= 2
    return best


@kernel
def _judge(
    a: Coordinates,
    b: Coordinates,
    hinges: Records,
    labels: Integers,
    loose: Flags,
    count: int,
    noise: float,
) -> PairMotion:
    domains, as_one = measure_domains(a, b, _number_by_size(labels, loose, count), count)
    held, within = _held_and_rmsd(domains)
    verdict, score = LOCAL if len(hinges) or held < len(a) else RIGID, 0.0
    for hinge in hinges:
        if hinge["kind"] == DOMAIN:
            moving = min(held - domains[0]["size"], _FULL_SIZE) / _FULL_SIZE
            cleanness = (held / len(a)) ** 2 * math.sqrt(moving)
            verdict, score = HINGE, math.log2(1 + as_one / (within + 0.5)) * cleanness
    return PairMotion(verdict, score, noise, hinges, domains, labels, loose)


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
def _held_and_rmsd(domains: Records) -> tuple[float, float]:
    held = cost = 0.0
    for domain in range(len(domains)):
        held += domains[domain]["size"]
        cost += domains[domain]["size"] * domains[domain]["rmsd"] ** 2
    return held, math.sqrt(cost / max(held, 1.0))


@kernel
def _one_body(a: Coordinates, b: Coordinates, verdict: int, noise: float) -> PairMotion:
    labels = np.zeros(len(a), np.int64)
    loose: Flags = np.zeros(len(a), np.bool_)
    domains, _ = measure_domains(a, b, labels, 1)
    hinges = np.empty(0, HINGE_RECORD)
    return PairMotion(verdict, 0.0, noise, hinges, domains[: int(verdict == RIGID)], labels, loose)
