"""How far the noise within rigid bodies can move them, and so whether a motion is more than noise.

Separately solved structures do not differ residue by residue. Neighbours err together, and the
more they do, the more whole bodies lean as well. So a body's fit gets little better with its size,
and much better with its radius.
"""

import math

from hingescreen.compiling import inline
from hingescreen.geometry.arrays import Floats

SIGNIFICANT = 2.5
"""The least ``significance`` of a real motion. Chosen on validation.hinge_calls."""

_LEAST_VARIANCE = 1e-8
"""In Å². Files give coordinates to 0.001 Å, so even copies are not known better than this."""


@inline
def drift_variance(size: float, cost: float, echo: float) -> float:
    """The squared distance in Å² by which noise moves a body of ``size`` residues as a whole.

    ``cost`` is the sum of their squared deviations from the body's own fit, and ``echo`` the sum
    of the dot products of each deviation with the one before it. With the correlation r of
    neighbours, the residues count as 1 / (1 / size + r²) independent ones. On separately solved
    pairs that puts 95% of planted angles within two errors (validation.hinge_calls).
    """
    correlation = max(echo, 0.0) / max(cost, _LEAST_VARIANCE)
    return max(cost / size * (1 / size + correlation**2), _LEAST_VARIANCE)


@inline
def turn_variance(drift: float, spread: Floats, axis: Floats) -> float:
    """The variance in rad² of a body's turn about a unit ``axis``.

    ``drift`` is from ``drift_variance``, and ``spread`` is the covariance of the body's positions.
    Least squares gives the turn the covariance drift / 3 times the inverse of the inertia tensor.
    """
    trace, determinant, along = spread[0, 0] + spread[1, 1] + spread[2, 2], 0.0, 0.0
    for p in range(3):
        for q in range(3):
            p1, p2, q1, q2 = (p + 1) % 3, (p + 2) % 3, (q + 1) % 3, (q + 2) % 3
            cofactor = _inertia(spread, trace, p1, q1) * _inertia(spread, trace, p2, q2)
            cofactor -= _inertia(spread, trace, p1, q2) * _inertia(spread, trace, p2, q1)
            determinant += _inertia(spread, trace, p, q) * cofactor / 3
            along += axis[p] * cofactor * axis[q]
    # Points on a line can turn about it freely.
    return drift / 3 * along / determinant if min(determinant, along) > 1e-9 else math.inf


@inline
def significance(apart: float, drift_p: float, drift_q: float) -> float:
    """How many times further two bodies move against each other than their noise would take them.

    ``apart`` is their separation in Å, as ``bodies.separations`` defines it.
    """
    return apart / math.sqrt(drift_p + drift_q)


@inline
def _inertia(spread: Floats, trace: float, p: int, q: int) -> float:
    return float(trace * (p == q) - spread[p, q])
