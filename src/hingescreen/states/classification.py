"""Placing new conformations among the known states of a protein.

A conformation goes to the state of its nearest known chain, by the distance that made the states.
The verdict then asks how well it fits there, in two measures: its shift from the state's chains as
a whole, which sees domains move, and its shift within the domains, which sees loops.

- ``known``: both are within the state's own spread, allowing for the noise of a model.
- ``intermediate``: it lies near the straight path between two states.
- ``new``: neither holds.
- ``undecided``: it fits two states, because it lacks the residues that tell them apart.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Flags, Floats, Integers, squared_lengths
from hingescreen.motion.conformations import Conformations, observed
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.states.differences import DIFFERENCES, difference_of, domain_motions
from hingescreen.states.distance import (
    Metric,
    euclidean_distances,
    in_domain_frames,
    largest_rms,
    observed_mean,
)
from hingescreen.states.tree import Leaves

KNOWN, INTERMEDIATE, NEW = "known", "intermediate", "new"
UNDECIDED, NO_PROTEIN = "undecided", "no_protein"


class Placing(NamedTuple):
    """The limits of the verdicts. The values were chosen on ``validation.classify``."""

    spread_quantile: float = 0.95
    """A state's spread is this quantile of its chains' shifts from the nearest of another entry."""
    well_sampled: int = 20
    """A state of so many chains has shown half of the noise of crystal structures in its spread."""
    firm_scatter: float = 0.5
    """In Å. A residue that scatters more than this within a state counts for less there."""
    min_noise: float = 1.5
    """In Å: the shift between two crystal structures of a rigid protein."""
    shift_per_deviation: float = 4.0
    """Noise that gives a model some median deviation gives it this many times that as a shift."""
    max_noise: float = 4.0
    """In Å. More than this is no noise, but another structure."""
    share_of_distance: float = 0.2
    """A state reaches at least this share of the way to its nearest, as when the tree was cut."""
    detour: float = 1.3
    """The way through an intermediate is at most this many times as long as the straight one."""
    margin: float = 0.05
    """An intermediate lies at least this share of the way from either state."""
    min_visible: float = 0.45
    """Two states are told apart if this share of their shift is in the residues a chain has."""
    decisive: float = 2.0
    """So they are if the chain's shift from one is greater by this many times its noise."""


PLACING = Placing()
_NEIGHBOURS, _FRAYED_END, _ROWS_AT_ONCE, _COMPONENTS = 5, 5, 500, 10
_MIN_RESIDUES = 15


class Placement(NamedTuple):
    """Where one conformation belongs. States are numbered as they were given."""

    verdict: str
    neighbours: Integers
    """The nearest known chains, the nearest first."""
    rmsd: float
    components: Floats
    """Its place on the map of the known chains."""
    other_state: int | None = None
    """The state that it is on the way to, or that it cannot be told from."""
    residues: Flags | None = None
    """The columns that are new, or that would decide its state."""


class Spread(NamedTuple):
    """How far the chains of one state lie from each other: as a whole, and within domains."""

    limits: Floats
    """The two shifts, in Å."""
    scales: Floats
    """Shape (2, n, 1): the factors on each residue's displacement in those shifts."""


class KnownStates:
    """The known chains of one protein, on common columns.

    ``states`` and ``entries`` number each chain's state and entry. ``components`` is its place on
    the protein's map.
    """

    def __init__(
        self,
        conformations: Conformations,
        domains: ProteinDomains,
        states: Integers,
        entries: Integers,
        components: Floats,
    ) -> None:
        m = len(conformations)
        self.domains, self.states, self.numbers = domains, states, np.unique(states)
        self._entries, self._components = entries, components
        self._leaves = leaves = Leaves(conformations, domains.labels, np.ones(m), np.arange(m))
        weights = leaves.metric.weights.copy()
        common = np.flatnonzero(leaves.seen.mean(axis=0) >= 0.5)
        if len(common) > 6 * _FRAYED_END:  # A few known chains cannot show that an end frays.
            weights[: common[_FRAYED_END]] = weights[common[-_FRAYED_END] :] = 0
        self.metric = leaves.metric._replace(
            weights=weights, core=leaves.metric.core & (weights > 0)
        )
        self.points, self._is_placed = leaves.points, leaves.seen | leaves.metric.core
        self.local = self.within_domains(self.masked(self.points))

    def masked(self, points: Conformations) -> Conformations:
        """The known chains with NaN where a residue is neither observed nor imputed."""
        return np.where(self._is_placed[..., None], points, np.float32(np.nan))

    def within_domains(self, points: Conformations) -> Conformations:
        return in_domain_frames(points, self.domains.labels, self._leaves.frames.target)

    def state_means(self, points: Conformations) -> Conformations:
        return np.array([points[self.states == state].mean(axis=0) for state in self.numbers])

    def place(self, conformations: Conformations) -> list[Placement]:
        """A placement for each conformation. Those that lack the same residues share the work."""
        placements: dict[int, Placement] = {}
        groups: dict[bytes, list[int]] = {}
        for row, seen in enumerate(observed(conformations)):
            groups.setdefault(seen.tobytes(), []).append(row)
        for rows in groups.values():
            view = _PartialView(self, observed(conformations[rows[0]]))
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                some = rows[start : start + _ROWS_AT_ONCE]
                placements.update(zip(some, view.place(conformations[some]), strict=True))
        return [placements[row] for row in range(len(conformations))]

    def on_map(self, conformations: Conformations) -> Floats:
        """The map is linear in the coordinates, so it is carried over by regression."""
        metric, features = self._leaves.metric, self._leaves.features
        offsets = metric.features(metric.superpose(conformations)) - features.mean(axis=0)
        return np.asarray(offsets @ self._map_axes + self._components.mean(axis=0))

    @cached_property
    def _map_axes(self) -> Floats:
        centred = self._leaves.features - self._leaves.features.mean(axis=0)
        variances, vectors = (a[..., -_COMPONENTS:] for a in np.linalg.eigh(centred @ centred.T))
        inverse = vectors / (variances + 1e-4) @ vectors.T
        return np.asarray(
            centred.T @ (inverse @ (self._components - self._components.mean(axis=0)))
        )

    @cached_property
    def spreads(self) -> dict[int, Spread]:
        """Each state's spread. A state of one chain takes the usual shifts within the others."""
        is_candidate = (self.states[:, None] == self.states) & ~np.eye(len(self.states), dtype=bool)
        # Chains of one crystal are far more alike than a new structure will be.
        elsewhere = is_candidate & (self._entries[:, None] != self._entries)
        is_candidate = np.where(elsewhere.any(axis=1, keepdims=True), elsewhere, is_candidate)
        nearest = np.argsort(np.where(is_candidate, self._leaves.distances, np.inf))[
            :, :_NEIGHBOURS
        ]
        is_valid = np.take_along_axis(is_candidate, nearest, axis=1)
        forms, scales = (self.masked(self.points), self.local), {}
        shifts = np.empty((2, len(self.states)))
        for state in self.numbers.tolist():
            rows = self.states == state
            scales[state] = np.array([_firmness(points[rows]) for points in forms])
            for form, points in enumerate(forms):
                differences = (points[rows, None] - points[nearest[rows]]) * scales[state][form]
                candidates = np.where(is_valid[rows], self.metric.shift(differences), np.inf)
                shifts[form, rows] = candidates.min(axis=1)
        is_measured = is_valid.any(axis=1)
        usual = np.full(2, PLACING.min_noise)
        if is_measured.any():
            usual = np.median(shifts[:, is_measured], axis=1)
        shifts[:, ~is_measured] = np.maximum(usual, PLACING.min_noise)[:, None]
        spreads = {}
        for state in self.numbers.tolist():
            own = shifts[:, self.states == state]
            widest = np.quantile(own, PLACING.spread_quantile, axis=1, method="higher")
            spreads[state] = Spread(np.maximum(widest, usual), scales[state])
        return spreads


def _firmness(points: Conformations) -> Floats:
    """Shape (n, 1): 1 for a residue that the chains of a state agree on, and less otherwise."""
    squares = np.sort(squared_lengths(points - observed_mean(points)), axis=0)  # NaN goes last.
    middle = np.maximum((~np.isnan(squares)).sum(axis=0) - 1, 0) // 2
    scatter = np.sqrt(np.fmax(squares[middle, np.arange(len(middle))], 0))
    return np.asarray(PLACING.firm_scatter / np.maximum(scatter, PLACING.firm_scatter))[:, None]


class _PartialView:
    """The known chains, compared on only the residues that some new conformations have."""

    def __init__(self, known: KnownStates, seen: Flags) -> None:
        self._known, self._seen = known, seen
        self._has_too_few = (known.metric.core & seen).sum() < _MIN_RESIDUES
        visible = seen | self._has_too_few
        self._metric: Metric = known.metric._replace(
            weights=known.metric.weights * visible, core=known.metric.core & visible
        )
        points = self._metric.superpose(known.points)
        self._points, self._features = known.masked(points), self._metric.features(points)
        self._means, self._whole_means = known.state_means(points), known.state_means(known.points)
        self._between = self._metric.shift(self._means[:, None] - self._means)

    def place(self, conformations: Conformations) -> Iterator[Placement]:
        known, metric = self._known, self._metric
        points, local = metric.superpose(conformations), known.within_domains(conformations)
        distances = euclidean_distances(metric.features(points), self._features)
        components = known.on_map(conformations)
        for row, ranking in enumerate(np.argsort(distances, axis=1, kind="stable")):
            placement = Placement(
                KNOWN, ranking[:_NEIGHBOURS], float(distances[row, ranking[0]]), components[row]
            )
            yield self._judge(placement, ranking, points[row], local[row])

    def _judge(
        self, placement: Placement, ranking: Integers, points: Floats, local: Floats
    ) -> Placement:
        known, nearest = self._known, int(ranking[0])
        if self._has_too_few:
            return placement._replace(verdict=UNDECIDED, residues=known.metric.core & ~self._seen)
        index = int(np.searchsorted(known.numbers, known.states[nearest]))
        deviations = np.linalg.norm(local - known.local[nearest], axis=1)
        usable = np.sort(deviations[self._metric.core & (deviations >= 0)])
        noise = (
            PLACING.shift_per_deviation * float(usable[len(usable) // 2]) if len(usable) else 0.0
        )
        noise = min(max(noise, PLACING.min_noise), PLACING.max_noise)
        if self._fits(index, ranking, points, local, noise):
            for other, telling in self._hidden_from[index]:
                own, rival = (self._least_shift(i, ranking, points) for i in (index, other))
                is_close = rival <= np.hypot(own, PLACING.decisive * noise)
                if is_close and self._fits(other, ranking, points, local, noise):
                    state = int(known.numbers[other])
                    return placement._replace(
                        verdict=UNDECIDED, other_state=state, residues=telling
                    )
            return placement
        if (other_state := self._on_the_way(index, points, local, noise)) is not None:
            return placement._replace(verdict=INTERMEDIATE, other_state=other_state)
        return placement._replace(
            verdict=NEW, residues=self._new_residues(nearest, points, deviations)
        )

    def _least_shift(self, index: int, ranking: Integers, points: Floats) -> float:
        members = ranking[self._known.states[ranking] == self._known.numbers[index]][:_NEIGHBOURS]
        return float(self._metric.shift(points - self._points[members]).min())

    def _fits(
        self, index: int, ranking: Integers, points: Floats, local: Floats, noise: float
    ) -> bool:
        known, state = self._known, self._known.numbers[index]
        members = ranking[known.states[ranking] == state]
        shown = len(members) / (len(members) + PLACING.well_sampled)
        limits, scales = known.spreads[state]
        whole, within = np.sqrt(limits**2 + noise**2 - shown * PLACING.min_noise**2)
        whole = max(whole, PLACING.share_of_distance * np.sort(self._between[index])[:2].max())
        members = members[:_NEIGHBOURS]
        differences = np.array([points - self._points[members], local - known.local[members]])
        shifts = self._metric.shift(differences * scales[:, None]).min(axis=1)
        return bool(shifts[0] <= whole and shifts[1] <= within)

    @cached_property
    def _hidden_from(self) -> list[list[tuple[int, Flags]]]:
        """For each state, those that these residues cannot tell from it, and the ones that can."""
        differences = self._whole_means[:, None] - self._whole_means
        is_hidden = self._between < PLACING.min_visible * self._known.metric.shift(differences)
        moves = np.linalg.norm(differences, axis=-1) * np.sqrt(self._known.metric.weights)
        telling = (
            moves >= DIFFERENCES.lesser_loop * moves.max(axis=-1, keepdims=True)
        ) & ~self._seen
        return [
            [(other, telling[index, other]) for other in np.flatnonzero(hidden).tolist()]
            for index, hidden in enumerate(is_hidden)
        ]

    @cached_property
    def _local_means(self) -> Conformations:
        return self._known.within_domains(self._whole_means)

    def _on_the_way(self, index: int, points: Floats, local: Floats, noise: float) -> int | None:
        """The state that a conformation is on the way to from its nearest, if there is one."""
        known = self._known
        means = self._metric.features(np.concatenate([self._means, points[None]]))
        here, steps = means[-1] - means[index], means[:-1] - means[index]
        lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
        progress = steps @ here / lengths**2
        detours = (np.linalg.norm(here) + np.linalg.norm(here - steps, axis=1)) / lengths
        for other in np.argsort(detours).tolist():
            if (
                detours[other] <= PLACING.detour
                and PLACING.margin <= progress[other] <= 1 - PLACING.margin
            ):
                # A loop that switches may be anywhere near its way, but no other loop may move.
                start, end = self._local_means[[index, other]]
                excess = np.linalg.norm(local - start - progress[other] * (end - start), axis=1)
                excess = np.fmax(excess - np.linalg.norm(end - start, axis=1) / 2, 0)
                ends = [known.spreads[known.numbers[i]] for i in (index, other)]
                scales = np.minimum(*(spread.scales[1] for spread in ends))
                limit = np.hypot(max(spread.limits[1] for spread in ends), noise)
                if largest_rms((excess * scales[:, 0]) ** 2 * self._metric.weights) <= limit:
                    return int(known.numbers[other])
        return None

    def _new_residues(self, nearest: int, points: Floats, deviations: Floats) -> Flags:
        known, motions = self._known, []
        a, b = (
            np.where(self._seen[:, None], p, np.nan).astype(float)
            for p in (self._points[nearest], points)
        )
        if known.domains.labels.any():
            motions = domain_motions(a, b, known.domains, DIFFERENCES.rotation, between_all=False)
        new = difference_of(
            motions, deviations, self._metric.weights, known.domains.labels
        ).columns(known.domains)
        if not new.any():
            moves = np.fmax(np.linalg.norm(a - b, axis=1), 0) * np.sqrt(self._metric.weights)
            new = moves >= moves.max() / 2
        return new & self._seen
