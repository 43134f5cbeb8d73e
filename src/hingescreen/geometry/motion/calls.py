"""The calls on one pair: its domains, its hinges, a verdict and a score."""

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.motion.bodies import (
    Bodies,
    Residues,
    fit_bodies,
    median_deviation,
    residues_of,
)
from hingescreen.geometry.motion.domains import rigid_domains
from hingescreen.geometry.motion.hinges import place_hinges, strongest
from hingescreen.geometry.motion.published import (
    NO_FIT,
    choose_k,
    fragment_labels,
    partition_at_cuts,
)
from hingescreen.geometry.motion.records import (
    COMPLEX,
    HINGE,
    RIGID,
    FittedPair,
    PairMotion,
    Partition,
    Rules,
    Tolerances,
)
from hingescreen.geometry.motion.verdicts import held_and_rmsd, judge, one_body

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
