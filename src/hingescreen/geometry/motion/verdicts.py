"""From a pair's domains and hinges to their measures, a verdict and a score."""

import math

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.geometry.motion.records import (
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
)
from hingescreen.geometry.motion.screws import measure_domains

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
