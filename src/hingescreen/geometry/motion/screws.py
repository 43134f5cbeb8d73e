"""Each domain's superposition, and its motion against the fixed domain as a screw."""

import math

import numpy as np

from hingescreen.compiling import inline, kernel
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers
from hingescreen.geometry.motion.records import (
    ANGLE,
    AXIS,
    DOMAIN_WIDTH,
    OWN_RMSD,
    POINT,
    ROTATION,
    SHIFT,
    SIZE,
    TRANSLATION,
)
from hingescreen.geometry.superposition import N_MOMENTS, SUM_A, add_point, fit_moments


@kernel
def measure_domains(
    a: Coordinates, b: Coordinates, labels: Integers, loose: Flags, count: int
) -> tuple[Floats, float]:
    """Fit each domain without its loose residues. Renumbers ``labels`` by size, largest first.

    Also returns the RMSD of the same residues as one body.
    """
    _number_by_size(labels, loose, count)
    moments, domains = np.zeros((count + 1, N_MOMENTS)), np.zeros((count, DOMAIN_WIDTH))
    for i in range(len(a)):
        if not loose[i]:
            add_point(moments[labels[i]], a, b, i, 1.0)
            domains[labels[i], SIZE] += 1
    rotation, translation, held = np.empty((3, 3)), np.empty(3), 0.0
    for domain in range(count):
        row, size = domains[domain], max(domains[domain, SIZE], 1.0)
        row[OWN_RMSD] = math.sqrt(fit_moments(moments[domain], size, rotation, translation) / size)
        for p in range(3):
            row[TRANSLATION + p], row[POINT + p] = translation[p], moments[domain, SUM_A + p] / size
            for q in range(3):
                row[ROTATION + 3 * p + q] = rotation[p, q]
        if domain:
            _screw(domains[0], row)
        for column in range(N_MOMENTS):
            moments[count, column] += moments[domain, column]
        held += size
    for column in range(AXIS, TRANSLATION):
        domains[0, column] = np.nan
    return domains, math.sqrt(fit_moments(moments[count], held, rotation, translation) / held)


@inline
def deviation(a: Coordinates, b: Coordinates, i: int, domain: Floats) -> float:
    """How far apart ``a[i]`` and ``b[i]`` lie once b is superposed on one domain."""
    square = 0.0
    for p in range(3):
        off = domain[TRANSLATION + p] - a[i, p]
        for q in range(3):
            off += domain[ROTATION + 3 * p + q] * b[i, q]
        square += off * off
    return math.sqrt(square)


@kernel
def _number_by_size(labels: Integers, loose: Flags, count: int) -> None:
    sizes, ranks = np.zeros(count), np.zeros(count, np.int64)
    for i in range(len(labels)):
        sizes[labels[i]] += not loose[i]
    for p in range(count):
        for q in range(count):
            ranks[p] += sizes[q] > sizes[p] or (sizes[q] == sizes[p] and q < p)
    for i in range(len(labels)):
        labels[i] = ranks[labels[i]]


@kernel
def _screw(fixed: Floats, moving: Floats) -> None:
    """Fill in the screw that takes a domain from a to b, in the frame of a.

    On entry ``POINT`` is the domain's centre. It becomes the point of the axis nearest to that.
    """
    turn, step, axis = np.zeros((3, 3)), np.empty(3), moving[AXIS : AXIS + 3]
    for p in range(3):
        step[p] = fixed[TRANSLATION + p] - moving[POINT + p]
        for q in range(3):
            for r in range(3):
                turn[p, q] += fixed[ROTATION + 3 * p + r] * moving[ROTATION + 3 * q + r]
            step[p] += turn[p, q] * (moving[POINT + q] - moving[TRANSLATION + q])
    angle = _axis_and_angle(turn, axis)
    shift = axis[0] * step[0] + axis[1] * step[1] + axis[2] * step[2]
    for p in range(3):
        q, r = (p + 1) % 3, (p + 2) % 3
        sideways = (axis[q] * step[r] - axis[r] * step[q]) / math.tan(max(angle, 1e-6) / 2)
        moving[POINT + p] += (step[p] - shift * axis[p] + sideways) / 2
    moving[ANGLE], moving[SHIFT] = math.degrees(angle), shift


@inline
def _axis_and_angle(turn: Floats, axis: Floats) -> float:
    """The axis comes from the symmetric part, which does not vanish at 180 degrees."""
    cos, longest = (turn[0, 0] + turn[1, 1] + turn[2, 2] - 1) / 2, 0
    for p in range(3):
        longest = p if turn[p, p] > turn[longest, longest] else longest
    for p in range(3):
        axis[p] = turn[p, longest] + turn[longest, p] - (2 * cos - 1e-12) * (p == longest)
    length, sin = math.sqrt(axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2), 0.0
    for p in range(3):
        q, r = (p + 1) % 3, (p + 2) % 3
        sin += axis[p] / length * (turn[r, q] - turn[q, r]) / 2
    for p in range(3):
        axis[p] /= math.copysign(length, sin)
    return math.atan2(abs(sin), cos)
