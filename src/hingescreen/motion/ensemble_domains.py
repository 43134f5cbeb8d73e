"""The rigid domains of a protein, from the hinge calls on pairs of its conformations.

There is one domain finder, ``verdicts``, which refines the exact RMSDh(k) fit of a pair. A protein
starts with the domains and hinges of its *top pair*, the hinge call with the highest score. Every
other pair then splits a domain only if it moves two parts of that domain against each other. So two
conformations get exactly their pair's call, and a protein with more has every hinge of its top
pair.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.geometry.rigid_fits import assign_residues
from hingescreen.geometry.rmsdh.segments import prefix_moments, segment_cost
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import Conformations, observed, runs
from hingescreen.motion.pair_motion import Hinge
from hingescreen.motion.records import (
    ADAPTIVE,
    CALLING,
    DOMAIN,
    HINGE,
    NO_DOMAIN,
    PairMotion,
    Rules,
)
from hingescreen.motion.verdicts import adaptive_calls, at_one_scale, exact_fits, published_calls

_MIN_SHARED = 20
"""Two conformations with fewer residues in common are not compared, as with ``min_matched``."""
_BOUNDARY_PENALTY = 8.0
"""The cost of a new domain boundary, in misassigned residues. So no sliver is split off where two
pairs put the same hinge a few residues apart."""


class HingeCall(NamedTuple):
    """A pair of conformations with the verdict ``hinge``."""

    rows: tuple[int, int]
    columns: Integers
    """The residues that both have. The indices in ``motion`` count these."""
    motion: PairMotion

    def domain_hinges(self) -> list[Hinge]:
        """Its hinges between domains, with their positions as columns."""
        column = [*self.columns.tolist(), int(self.columns[-1])]
        return [
            Hinge(column[cut], "domain", column[earliest], column[latest], strength)
            for cut, kind, earliest, latest, strength in self.motion.hinges.tolist()
            if kind == DOMAIN
        ]

    def rigid_labels(self, n: int) -> Integers:
        """The domain of each of n columns, or ``NO_DOMAIN`` where it is loose or missing."""
        labels = np.full(n, NO_DOMAIN)
        labels[self.columns] = np.where(self.motion.loose, NO_DOMAIN, self.motion.labels)
        return labels

    def gap_before(self, hinge: Hinge) -> int | None:
        """If residues are missing in a hinge's range, the first column at which it could lie."""
        first, last = np.searchsorted(self.columns, [hinge.earliest, hinge.latest])
        start = int(self.columns[max(first - 1, 0)]) + 1
        return start if hinge.latest - start > last - first else None


class ProteinDomains(NamedTuple):
    """The domains that all conformations of a protein share."""

    labels: Integers
    """Each column's domain, or for a loose column the one that it is attached to. Domain 0 is held
    fixed. It is the largest part of the top pair's fixed domain, and the others follow by size."""
    loose: Flags
    """Columns in no rigid domain: loops and termini that move on their own, or unobserved ones."""
    hinges: list[Hinge]
    max_rmsd: float
    """In Å. A domain that fits worse than this in some conformation has changed within itself."""
    largest_angle: float
    """The largest rotation in any of the pairs, in degrees."""
    top_pair: tuple[int, int] = (0, 0)

    @property
    def rigid_labels(self) -> Integers:
        return np.where(self.loose, NO_DOMAIN, self.labels)


def find_domains(
    conformations: Conformations,
    rows: Sequence[int],
    rules: Rules,
    alike: Callable[[int], Integers] = np.atleast_1d,
) -> ProteinDomains:
    """The domains that the pairs among ``rows`` show. Without a hinge, the chain is one domain.

    ``alike`` gives the rows that can stand in for one, where that lacks the residues at a hinge.
    """
    n = conformations.shape[1]
    calls = [
        call for a, b in combinations(rows, 2) if (call := call_pair(conformations, a, b, rules))
    ]
    if not calls:
        return ProteinDomains(np.zeros(n, np.int64), np.zeros(n, bool), [], CALLING.min_scale, 0.0)
    top, *others = calls = sorted(calls, key=lambda call: -call.motion.score)
    in_top = top.rigid_labels(n)
    labels = _segment_labels(in_top, top.domain_hinges())
    rigid, unobserved = labels == in_top, np.ones(n, bool)
    unobserved[top.columns] = False
    n_top_domains, ancestors = len(top.motion.domains), labels.copy()
    for call in others:
        in_call = call.rigid_labels(n)
        rigid |= unobserved & (in_call != NO_DOMAIN)
        _split_domains(labels, np.where(rigid, in_call, NO_DOMAIN), call, rules.min_domain_size)

    def without_gap(call: HingeCall, columns: range) -> Iterator[HingeCall]:
        """Pairs that may have seen those residues: the others, and then this one's stand-ins."""
        yield from calls
        a, b = (
            rows[observed(conformations[rows[:, None], columns]).all(axis=1)]
            for rows in map(alike, call.rows)
        )
        if len(a) and len(b) and (again := call_pair(conformations, int(a[0]), int(b[0]), rules)):
            yield again

    hinges = _hinges_at_boundaries(labels, calls, without_gap)

    sizes = np.bincount(labels, rigid, n_top_domains)
    fixed = np.bincount(labels, rigid & (ancestors == ancestors[in_top.tolist().index(0)])).argmax()
    order = sorted(np.unique(labels).tolist(), key=lambda d: (d != fixed, -sizes[d]))
    numbers = np.zeros(len(sizes), np.int64)
    numbers[order] = np.arange(len(order))
    max_rmsd = max(1.01 * top.motion.domains["rmsd"].max(), CALLING.min_scale)
    largest = max(call.motion.domains["angle"].max() for call in calls)
    return ProteinDomains(
        numbers[labels], ~rigid, hinges, float(max_rmsd), float(largest), top.rows
    )


def call_pair(conformations: Conformations, a: int, b: int, rules: Rules) -> HingeCall | None:
    """The call on two conformations, on the residues that both have. None without a hinge."""
    columns, first, second = _shared_residues(conformations, a, b)
    if len(columns) < _MIN_SHARED:
        return None
    prefix = prefix_moments(first, second)
    if segment_cost(prefix, 0, len(columns)) < len(columns) * rules.rigid_rmsd**2:
        return None
    pair, _ = at_one_scale(exact_fits(first, second, prefix, rules.max_hinges))
    motion = (adaptive_calls if rules.rule == ADAPTIVE else published_calls)(pair, rules)
    return HingeCall((a, b), columns, motion) if motion.verdict == HINGE else None


def _segment_labels(rigid_labels: Integers, hinges: list[Hinge]) -> Integers:
    """Give all columns between two hinges the domain that most of them have."""
    labels = np.empty_like(rigid_labels)
    for start, end in pairwise([0, *(hinge.cut for hinge in hinges), len(labels)]):
        labels[start:end] = np.bincount(rigid_labels[start:end] + 1, minlength=2)[1:].argmax()
    return labels


def _split_domains(labels: Integers, in_call: Integers, call: HingeCall, min_size: int) -> None:
    """Split each domain of ``labels`` that has two large parts which ``call`` moves apart."""
    width = len(call.motion.domains) + 1
    overlaps = np.bincount(labels * width + in_call + 1, minlength=(labels.max() + 1) * width)
    is_large = overlaps.reshape(-1, width)[:, 1:] >= min_size
    for domain in np.flatnonzero(is_large.sum(axis=1) > 1).tolist():
        hinges, parts = call.domain_hinges(), np.flatnonzero(is_large[domain])
        disagrees = (_segment_labels(in_call, hinges) != parts[:, None]) * 1.0
        members, split = labels == domain, np.full(len(labels), NO_DOMAIN)
        for start, end in runs(members):
            assign_residues(disagrees[:, start:end].copy(), _BOUNDARY_PENALTY, split[start:end])
        cuts = np.flatnonzero((np.diff(split) != 0) & members[1:] & members[:-1]) + 1
        # A smaller motion than this is the strain that a larger one causes within its domains.
        strong = {hinge.cut for hinge in hinges if hinge.strength >= CALLING.max_strain}
        sizes = np.bincount(split[members & (in_call != NO_DOMAIN)], minlength=len(parts))
        if len(cuts) and strong.issuperset(cuts.tolist()) and sizes.min() >= min_size:
            labels[split > 0] = labels.max() + split[split > 0]


def _hinges_at_boundaries(
    labels: Integers,
    calls: list[HingeCall],
    without_gap: Callable[[HingeCall, range], Iterator[HingeCall]],
) -> list[Hinge]:
    """The hinge at each boundary. One that lay in a gap moves to where another pair has seen it."""
    known = [(hinge, call) for call in calls for hinge in call.domain_hinges()]
    bounds, hinges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)], []
    for place in range(1, len(bounds) - 1):
        before, cut, after = bounds[place - 1 : place + 2]
        hinge, call = next(found for found in known if found[0].cut == cut)
        if (start := call.gap_before(hinge)) is not None:
            plausible = range(max(start - 2, before + 1), min(hinge.latest + 3, after))
            others = without_gap(call, plausible)
            seen = (
                h
                for other in others
                for h in other.domain_hinges()
                if h.cut in plausible and other.gap_before(h) is None
            )
            hinge = replace(next(seen, hinge), strength=hinge.strength)
            labels[before : hinge.cut], labels[hinge.cut : after] = labels[cut - 1], labels[cut]
            bounds[place] = hinge.cut
        hinges.append(hinge)
    return hinges


@kernel
def _shared_residues(
    conformations: Conformations, a: int, b: int
) -> tuple[Integers, Coordinates, Coordinates]:
    n, count = conformations.shape[1], 0
    columns, first, second = np.empty(n, np.int64), np.empty((n, 3)), np.empty((n, 3))
    for i in range(n):
        columns[count] = i
        for axis in range(3):
            first[count, axis] = conformations[a, i, axis]
            second[count, axis] = conformations[b, i, axis]
        count += not np.isnan(first[count, 0] + second[count, 0])
    return columns[:count], first[:count], second[:count]
