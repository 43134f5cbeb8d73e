"""The distance between conformations of one protein: a weighted C-alpha RMSD.

Plain RMSD is dominated by loose ends and floppy loops, and is undefined where residues are missing.
So each residue gets a weight from the ensemble itself, much as in THESEUS (Theobald and Wuttke
2006). A residue loses weight only if its position within its domain differs in most pairs of
conformations. So a loop that switches between a few positions, and a domain that rotates, both
count in full. Conformations are superposed on their mean, and missing residues are imputed from the
most similar conformation that has them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers, squared_lengths
from hingescreen.geometry.superposition import N_MOMENTS, add_point, fit_moments
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.conformations import (
    MIN_RESIDUES,
    Conformations,
    copy_row,
    even_sample,
    observed,
)
from hingescreen.motion.poses import Poses, fit_poses
from hingescreen.motion.profiles import profile_partners, profiles_on


class Weighting(NamedTuple):
    """What decides the residues' weights. The values were chosen on ``validation.states``."""

    noise: float = 1.2
    """In Å. A floppy residue is scaled down until it scatters by this much, as a surface residue
    does between two crystal structures."""
    agreeing_pairs: float = 0.2
    """A residue's scatter is this quantile of its displacements between pairs of conformations.
    It stays small for a loop that switches between up to five positions."""
    mobile: float = 2.0
    """In Å. The residues at a chain's end are mobile if they can leave their domain by this."""
    end_length: int = 10
    """So many of the outermost mobile residues get no weight. A longer part, such as the last helix
    of a nuclear receptor, can still define a state."""
    equally_near: float = 1.5
    """Donors of missing residues are equally near if their squared distances are within this
    factor, which noise alone gives. A fragment that could be in any state joins the commonest."""
    sample_size: int = 32
    """Conformations from which the weights are estimated. The cost is quadratic in this."""


WEIGHTING = Weighting()
MOST_MOVED = 10
"""A shift is the RMS over so many of the most displaced residues: about the length of a loop."""
_FIRM_RUN = 4
"""A mobile end stops at the first run of so many residues that stay with their domain."""


class DomainFrames(NamedTuple):
    """Conformations taken apart into the poses of their domains, and the changes within those."""

    poses: Poses
    local: Conformations
    """Each residue after its own domain has been superposed. NaN where it is missing."""
    target: Coordinates
    """What the domains were superposed on. Each is taken from a conformation that has most of
    it."""


class Metric(NamedTuple):
    """The distance for one protein, from ``fit_metric``. It applies to any chain on its columns."""

    weights: Floats
    """For each residue, from 0 to 1. Squared displacements are multiplied by it."""
    core: Flags
    """The weighted residues that at least half of the conformations have. Fits use only these."""
    mean: Coordinates
    """The mean conformation, on which all are superposed."""
    donors: Conformations
    """The conformations from which missing residues are imputed, the most typical first."""

    def superpose(self, conformations: Conformations) -> Conformations:
        """Superpose each on the mean, and fill in its missing residues.

        A missing core residue is taken from the most similar donor, so that a fragment is placed
        as its whole chain would be. Any other missing residue is put at its mean position.
        """
        weights, points = self.weights * self.core, np.array(conformations, np.float32, order="C")
        incomplete = np.flatnonzero((self.core & ~observed(points)).any(axis=1))
        if len(incomplete):
            distances = _profile_distances(points[incomplete], self.donors, weights)
            _impute(points, incomplete, self.donors, distances, weights, WEIGHTING.equally_near)
        _superpose_rows(points, self.mean, weights)
        np.copyto(points, self.mean, where=np.isnan(points), casting="same_kind")
        return points

    def features(self, superposed: Conformations) -> Floats:
        """Shape (m, 3 n): points whose Euclidean distances are the weighted RMSDs, in Å."""
        scales = np.sqrt(self.weights / max(float(self.weights @ self.core), 1))
        features = superposed.reshape(len(superposed), -1) - self.mean.ravel()
        features *= scales.repeat(3)
        return np.asarray(features)

    def shift(self, difference: NDArray[np.floating]) -> Floats:
        """The size in Å of a change of shape (..., n, 3), however few residues it moves."""
        return largest_rms(np.fmax(squared_lengths(difference), 0) * self.weights)


def domain_frames(conformations: Conformations, labels: Integers) -> DomainFrames:
    """``labels`` gives every residue's domain, from 0."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    fullest = (observed(conformations) @ members.T.astype(float)).argmax(axis=0)
    target = conformations[fullest[labels], np.arange(len(labels))].astype(np.float64)
    poses = fit_poses(conformations, target, labels, WEIGHTING.noise)
    return DomainFrames(poses, _apply_poses(conformations, labels, poses), target)


def in_domain_frames(
    conformations: Conformations, labels: Integers, target: Coordinates
) -> Conformations:
    """``DomainFrames.local`` for further conformations."""
    poses = fit_poses(conformations, target, labels, WEIGHTING.noise)
    return _apply_poses(conformations, labels, poses)


def fit_metric(conformations: Conformations, local: Conformations) -> Metric:
    """Estimate the weights and the mean from a few hundred conformations at most.

    ``local`` is from ``domain_frames``, so that a domain which swings freely does not seem floppy.
    """
    coverage = observed(conformations).mean(axis=0)
    sample = local[even_sample(np.arange(len(local)), WEIGHTING.sample_size)]
    weights = _weights(sample, coverage >= 0.5) * (coverage > 0)
    core = (coverage >= 0.5) & (weights > 0)
    if core.sum() < MOST_MOVED:
        weights, core = (coverage > 0) * 1.0, coverage > 0
    mean = conformations[(observed(conformations) & core).sum(axis=1).argmax()].astype(np.float64)
    points = conformations.copy()
    for _ in range(2 if len(points) > 2 else 1):
        _superpose_rows(points, mean, weights * core)
        mean = observed_mean(points)
    is_known = observed(mean)
    mean[~is_known] = 0
    squares = np.fmax(squared_lengths(points - mean), 0) @ (weights * core)
    deviations = squares / np.maximum(observed(points) @ (weights * core), 1e-9)
    donors = conformations[np.argsort(deviations, kind="stable")]
    return Metric(weights * is_known, core & is_known, mean, donors)


@kernel
def observed_mean(points: Conformations) -> Coordinates:
    """The mean position of each residue over the conformations that have it, or else NaN."""
    means, counts = np.zeros(points.shape[1:]), np.zeros(points.shape[1])
    for row in range(len(points)):
        for i in range(len(counts)):
            if not math.isnan(points[row, i, 0]):
                counts[i] += 1
                for axis in range(3):
                    means[i, axis] += points[row, i, axis]
    for i in range(len(counts)):
        for axis in range(3):
            means[i, axis] /= counts[i]
    return means


def largest_rms(squares: Floats) -> Floats:
    """The root of the mean of the ``MOST_MOVED`` largest values along the last axis."""
    return np.asarray(np.sqrt(np.sort(squares)[..., -MOST_MOVED:].mean(axis=-1)))


def euclidean_distances(these: Floats, those: Floats) -> Floats:
    """Between each row of one array and each row of the other."""
    squares = np.einsum("ij,ij->i", these, these)[:, None] + np.einsum("ij,ij->i", those, those)
    return np.asarray(np.sqrt(np.maximum(squares - 2 * (these @ those.T), 0)))


def _weights(local: Conformations, is_common: Flags) -> Floats:
    """Low for floppy residues, and 0 at loose ends."""
    scatter, reach = _displacements(local, WEIGHTING.agreeing_pairs, WEIGHTING.noise)
    weights = (WEIGHTING.noise / scatter) ** 2

    is_firm = is_common & (reach < WEIGHTING.mobile)
    for end in (slice(None), slice(None, None, -1)):
        in_a_run = np.convolve(is_firm[end], np.ones(_FIRM_RUN))[_FIRM_RUN - 1 :] == _FIRM_RUN
        outermost = is_common[end].argmax() + WEIGHTING.end_length
        length = min(in_a_run.argmax(), outermost) if in_a_run.any() else outermost
        weights[end][:length] = 0
    return weights


def _profile_distances(these: Conformations, those: Conformations, weights: Floats) -> Floats:
    """Weighted mean squared differences of internal distances, which need no superposition."""
    columns = np.flatnonzero(weights)
    partners = columns[profile_partners(len(columns))]
    scales = np.sqrt(np.minimum(weights[columns], weights[partners]))
    a, b = (profiles_on(side, columns) * scales for side in (these, those))
    has_a, has_b = (~np.isnan(side) * 1.0 for side in (a, b))
    a, b = np.fmax(a, 0), np.fmax(b, 0)
    squares = a**2 @ has_b.T + has_a @ (b**2).T - 2 * a @ b.T
    shared = has_a @ has_b.T
    return np.where(shared > 0, squares / np.maximum(shared, 1), np.finfo(float).max)


@kernel
def _displacements(points: Conformations, quantile: float, floor: float) -> tuple[Floats, Floats]:
    """For each residue, a low quantile and the largest of its displacements between two rows.

    The quantile is at least ``floor``. It is just that where fewer than three rows have the
    residue: two cannot show that it is floppy.
    """
    m, n = points.shape[:2]
    low, largest = np.full(n, floor), np.zeros(n)
    seen, squares = np.empty((3, m), np.float32), np.empty(m * m // 2 + 1)
    for i in range(n):
        n_seen = count = n_small = 0
        for a in range(m):
            for axis in range(3):
                seen[axis, n_seen] = points[a, i, axis]
            n_seen += not math.isnan(points[a, i, 0])
        most = 0.0
        for a in range(n_seen):
            for b in range(a):
                square = 0.0
                for axis in range(3):
                    square += (seen[axis, a] - seen[axis, b]) ** 2
                squares[count + b], most = square, max(most, square)
                n_small += square <= floor**2
            count += a
        rank = int(quantile * (count - 1))
        if count > 1 and n_small <= rank:
            low[i] = math.sqrt(_select(squares, count, rank))
        largest[i] = math.sqrt(most)
    return low, largest


@inline
def _select(values: Floats, count: int, rank: int) -> float:
    """The value of that rank among the first ``count``, by Hoare's quickselect. Reorders them."""
    first, last = 0, count - 1
    while first < last:
        pivot, i, j = values[rank], first, last
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        first, last = i if j < rank else first, j if rank < i else last
    return float(values[rank])


@kernel
def _apply_poses(conformations: Conformations, labels: Integers, poses: Poses) -> Conformations:
    local = np.empty_like(conformations)
    for row in range(len(local)):
        for i, domain in enumerate(labels):
            for p in range(3):
                value = poses.translations[row, domain, p]
                for q in range(3):
                    value += poses.rotations[row, domain, p, q] * conformations[row, i, q]
                local[row, i, p] = value
    return local


@kernel
def _superpose_rows(points: Conformations, target: Coordinates, weights: Floats) -> None:
    """Superpose each row on ``target``, in place. One that shares too few residues becomes NaN."""
    mobile = np.empty(target.shape)
    for row in range(len(points)):
        copy_row(points, row, mobile)
        _move_onto(target, mobile, weights)
        for i in range(len(mobile)):
            for axis in range(3):
                points[row, i, axis] = mobile[i, axis]


@kernel
def _impute(
    points: Conformations,
    rows: Integers,
    donors: Conformations,
    distances: Floats,
    weights: Floats,
    tolerance: float,
) -> None:
    """Copy each missing residue that has a weight from the first of its nearest donors."""
    n = len(weights)
    chain, donor = np.empty((n, 3)), np.empty((n, 3))
    for place in range(len(rows)):
        row = points[rows[place]]
        copy_row(points, rows[place], chain)
        for i in range(n):
            if weights[i] == 0 or not math.isnan(row[i, 0]):
                continue
            nearest, least = -1, np.inf
            for other in range(len(donors)):
                if distances[place, other] < least and not math.isnan(donors[other, i, 0]):
                    nearest, least = other, distances[place, other]
            if nearest < 0:
                continue
            for other in range(nearest, -1, -1):
                is_near = distances[place, other] <= tolerance * least
                if is_near and not math.isnan(donors[other, i, 0]):
                    nearest = other
            copy_row(donors, nearest, donor)
            if not _move_onto(chain, donor, weights):
                break
            for j in range(i, n):
                if weights[j] > 0 and math.isnan(row[j, 0]):
                    for axis in range(3):
                        row[j, axis] = donor[j, axis]


@kernel
def _move_onto(fixed: Coordinates, mobile: Coordinates, weights: Floats) -> bool:
    """Superpose ``mobile`` in place by the residues that both have. All NaN if they are too few."""
    moments, total, count = np.zeros(N_MOMENTS), 0.0, 0
    for i in range(len(fixed)):
        if weights[i] > 0 and not math.isnan(fixed[i, 0] + mobile[i, 0]):
            add_point(moments, fixed, mobile, i, weights[i])
            total, count = total + weights[i], count + 1
    rotation, translation = np.zeros((3, 3)), np.full(3, np.nan)
    if count >= MIN_RESIDUES:
        fit_moments(moments, total, rotation, translation)
    for i in range(len(mobile)):
        x, y, z = mobile[i, 0], mobile[i, 1], mobile[i, 2]
        for p in range(3):
            mobile[i, p] = rotation[p, 0] * x + rotation[p, 1] * y + rotation[p, 2] * z
            mobile[i, p] += translation[p]
    return count >= MIN_RESIDUES
