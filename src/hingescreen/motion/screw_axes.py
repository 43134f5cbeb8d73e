"""Each domain's motion against the fixed one, as a screw motion (Chasles) with standard errors.

The errors come from the deviations within the domains. In separately solved structures those are
correlated between neighbouring residues, so a domain's position gets little more precise with its
number of residues, and its rotation much more precise with its radius.
"""

import math
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.geometry.superposition import (
    COUNT,
    N_MOMENTS,
    PRODUCTS,
    SUM_A,
    SUM_B,
    add_point,
    fit_moments,
)
from hingescreen.jit.compiler import inline, kernel
from hingescreen.motion.records import CALLING, DOMAIN_RECORD, Record, Records
from hingescreen.motion.rigid_bodies import lever_arm

_SMALL_ANGLE, _MIN_ERRORS = math.radians(5), 3.0
"""A rotation of this angle and this many errors keeps its screw axis, however far away that is."""


class _DomainFits(NamedTuple):
    """What comparing two domains needs besides their records, a row a domain."""

    moments: Floats
    spreads: Floats
    """The covariance of the positions, in the frame of a."""
    position_errors: Floats


@kernel
def measure_domains(
    a: Coordinates, b: Coordinates, labels: Integers, count: int
) -> tuple[Records, float]:
    """Fit the residues labelled 0 to ``count - 1``, and give each domain's motion against domain 0.

    Negative labels belong to no domain. Residues must be in the order of their chain, since the
    errors depend on neighbours. Also returns the RMSD of the same residues as one body.
    """
    domains = np.zeros(count, DOMAIN_RECORD)
    fits = _fit_domains(a, b, labels, domains)
    for p in range(3):
        domains[0]["axis"][p] = domains[0]["point"][p] = np.nan
    for moving in range(1, count):
        _compare_with_fixed(domains, fits, moving)
    if count == 1:
        return domains, domains[0]["rmsd"]
    size = 0.0
    for domain in range(count):
        size += fits.moments[domain, COUNT]
    return domains, math.sqrt(_joint_cost(fits.moments) / size)


@inline
def deviation(a: Coordinates, b: Coordinates, i: int, domain: Record) -> tuple[float, float, float]:
    """The step from ``a[i]`` to ``b[i]``, once b is superposed on one domain."""
    matrix, shift, x, y, z = domain["rotation"], domain["translation"], b[i, 0], b[i, 1], b[i, 2]
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + shift[0] - a[i, 0],
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + shift[1] - a[i, 1],
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + shift[2] - a[i, 2],
    )


@kernel
def _fit_domains(a: Coordinates, b: Coordinates, labels: Integers, domains: Records) -> _DomainFits:
    count = len(domains)
    moments, spreads = np.zeros((count, N_MOMENTS + 1)), np.zeros((count, 3, 3))
    for i in range(len(a)):
        if labels[i] >= 0:
            add_point(moments[labels[i]], a, b, i, 1.0)
            domains[labels[i]]["size"] += 1
    rotation, translation = np.empty((3, 3)), np.empty(3)
    for number in range(count):
        domain, own, size = domains[number], moments[number], max(domains[number]["size"], 1.0)
        own[COUNT] = size
        domain["rmsd"] = math.sqrt(fit_moments(own, size, rotation, translation) / size)
        for p in range(3):
            domain["translation"][p] = translation[p]
            for q in range(3):
                domain["rotation"][p, q] = rotation[p, q]
                # Taken between a and the superposed b, so that it is the same for either order.
                product = own[PRODUCTS + 3 * p + q] - own[SUM_A + p] * own[SUM_B + q] / size
                for r in range(3):
                    spreads[number, p, r] += product * rotation[r, q] / size
    return _DomainFits(moments, spreads, _position_errors(a, b, labels, domains))


@kernel
def _position_errors(a: Coordinates, b: Coordinates, labels: Integers, domains: Records) -> Floats:
    """Each fitted domain's ``position_error``, given the correlation of its own deviations."""
    count = len(domains)
    autocovariances, position_errors, u, v, w = np.zeros(count), np.empty(count), 0.0, 0.0, 0.0
    for i in range(len(a) if count > 1 else 0):
        if labels[i] >= 0:
            x, y, z = deviation(a, b, i, domains[labels[i]])
            if i and labels[i - 1] == labels[i]:
                autocovariances[labels[i]] += x * u + y * v + z * w
            u, v, w = x, y, z
    for number in range(count):
        size = max(domains[number]["size"], 1.0)
        cost = size * domains[number]["rmsd"] ** 2
        position_errors[number] = position_error(
            size, cost, max(autocovariances[number], 0.0) / max(cost, 1e-9)
        )
    return position_errors


@kernel
def _compare_with_fixed(domains: Records, fits: _DomainFits, number: int) -> None:
    """Fill in the motion that takes a domain from a to b, in the frame of a."""
    fixed, moving, own = domains[0], domains[number], fits.moments[number]
    matrix, travel, axis, point = np.zeros((3, 3)), np.empty(3), np.empty(3), moving["point"]
    for p in range(3):
        point[p] = own[SUM_A + p] / own[COUNT]
        travel[p] = fixed["translation"][p] - point[p]
        for q in range(3):
            travel[p] += fixed["rotation"][p, q] * own[SUM_B + q] / own[COUNT]
            for r in range(3):
                matrix[p, q] += fixed["rotation"][p, r] * moving["rotation"][q, r]
    angle = _axis_and_angle(matrix, axis)
    variance = _rotation_variance(fits.position_errors[0], fits.spreads[0], axis)
    variance += _rotation_variance(fits.position_errors[number], fits.spreads[number], axis)
    error = min(math.sqrt(variance), math.pi)
    moving["angle"], moving["angle_error"] = math.degrees(angle), math.degrees(error)

    # It translates if it travels further than its rotation explains, about any axis in the protein.
    distance = math.sqrt(travel[0] ** 2 + travel[1] ** 2 + travel[2] ** 2)
    by_rotation = max((angle - error) * lever_arm(fits.moments, 0, number), 1e-6)
    moving["slides"] = angle < max(_SMALL_ANGLE, _MIN_ERRORS * error) and distance > by_rotation
    if moving["slides"]:
        moving["shift"] = distance
        for p in range(3):
            moving["axis"][p] = travel[p] / distance
    else:
        moving["shift"] = along = axis[0] * travel[0] + axis[1] * travel[1] + axis[2] * travel[2]
        for p in range(3):
            q, r = (p + 1) % 3, (p + 2) % 3
            across = (axis[q] * travel[r] - axis[r] * travel[q]) / math.tan(max(angle, 1e-6) / 2)
            point[p] += (travel[p] - along * axis[p] + across) / 2
            moving["axis"][p] = axis[p]

    excess = _joint_cost(fits.moments[: number + 1 : number])
    excess -= fixed["size"] * fixed["rmsd"] ** 2 + moving["size"] * moving["rmsd"] ** 2
    apart = math.sqrt(max(excess, 0.0) * (1 / fits.moments[0, COUNT] + 1 / own[COUNT]))
    moving["significance"] = significance(
        apart, fits.position_errors[0], fits.position_errors[number]
    )


@kernel
def _joint_cost(moments: Floats) -> float:
    """The cost of fitting some domains as one body."""
    whole = np.zeros(N_MOMENTS + 1)
    for domain in range(len(moments)):
        for column in range(N_MOMENTS + 1):
            whole[column] += moments[domain, column]
    return fit_moments(whole, whole[COUNT], np.empty((3, 3)), np.empty(3))


@inline
def _axis_and_angle(matrix: Floats, axis: Floats) -> float:
    """The axis comes from the symmetric part, which does not vanish at 180 degrees."""
    cos, longest = (matrix[0, 0] + matrix[1, 1] + matrix[2, 2] - 1) / 2, 0
    for p in range(3):
        longest = p if matrix[p, p] > matrix[longest, longest] else longest
    for p in range(3):
        axis[p] = matrix[p, longest] + matrix[longest, p] - (2 * cos - 1e-12) * (p == longest)
    length, sin = math.sqrt(axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2), 0.0
    for p in range(3):
        q, r = (p + 1) % 3, (p + 2) % 3
        sin += axis[p] / length * (matrix[r, q] - matrix[q, r]) / 2
    for p in range(3):
        axis[p] /= math.copysign(length, sin)
    return math.atan2(abs(sin), cos)


_MIN_ERROR = 1e-4
"""In Å. Files give coordinates to 0.001 Å, so even copies are not known better than this."""


@inline
def position_error(size: float, cost: float, correlation: float) -> float:
    """The standard error in Å of the position of a body of ``size`` residues.

    ``cost`` is the sum of their squared deviations from the body's own fit. With the correlation r
    of neighbours' deviations, the residues count as 1 / (1 / size + r²) independent ones.
    """
    return max(math.sqrt(cost / size * (1 / size + correlation**2)), _MIN_ERROR)


@inline
def _rotation_variance(body_error: float, spread: Floats, axis: Floats) -> float:
    """The variance in rad² of a body's rotation about a unit ``axis``.

    ``spread`` is the covariance of the body's positions. Least squares gives the rotation a
    covariance of a third of the squared position error, times the inverse of the inertia tensor.
    """
    trace, determinant, along = spread[0, 0] + spread[1, 1] + spread[2, 2], 0.0, 0.0
    for p in range(3):
        for q in range(3):
            p1, p2, q1, q2 = (p + 1) % 3, (p + 2) % 3, (q + 1) % 3, (q + 2) % 3
            cofactor = _inertia(spread, trace, p1, q1) * _inertia(spread, trace, p2, q2)
            cofactor -= _inertia(spread, trace, p1, q2) * _inertia(spread, trace, p2, q1)
            determinant += _inertia(spread, trace, p, q) * cofactor / 3
            along += axis[p] * cofactor * axis[q]
    # Points on a line can rotate about it freely.
    return body_error**2 / 3 * along / determinant if min(determinant, along) > 1e-9 else math.inf


@inline
def significance(apart: float, error_p: float, error_q: float) -> float:
    """The ``separation`` of two bodies, in standard errors of their positions."""
    return apart / math.sqrt(error_p**2 + error_q**2)


@inline
def least_separation(error_p: float, error_q: float, margin: float) -> float:
    """How far apart in Å two bodies must move to be two domains. ``margin`` is 1 or more."""
    both = math.sqrt(error_p**2 + error_q**2)
    return max(
        CALLING.significance * both,
        margin * CALLING.packing * math.pow(both, CALLING.packing_power),
    )


@inline
def _inertia(spread: Floats, trace: float, p: int, q: int) -> float:
    return float(trace * (p == q) - spread[p, q])
