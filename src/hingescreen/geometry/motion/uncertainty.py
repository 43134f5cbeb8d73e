"""How far the noise within rigid bodies can move them, and so whether a motion is more than noise.

Separately solved structures do not differ residue by residue. Neighbours err together, and the
more they do, the more whole bodies lean as well. So a body's fit gets little better with its size,
and much better with its radius.
"""

import math

from hingescreen.compiling import inline
from hingescreen.geometry.arrays import Floats

# The constants were chosen on the tuning half of validation.hinge_calls.
SIGNIFICANT = 2.5
"""The least ``significance`` of a motion that is more than noise."""
USUAL_CORRELATION = 0.55
"""Between the deviations of neighbours, in separately solved structures."""

_FLEXING, _FLEXING_POWER = 1.53, 0.2
"""Any protein flexes from crystal to crystal: by up to this many Å, times the drift to this power.

That is real, and in a precise pair it is significant, but it is no hinge.
"""
_LEAST_DRIFT = 1e-4
"""In Å. Files give coordinates to 0.001 Å, so even copies are not known better than this."""


@inline
def drift(size: float, cost: float, correlation: float) -> float:
    """The RMS distance in Å by which noise moves a body of ``size`` residues as a whole.

    ``cost`` is the sum of their squared deviations from the body's own fit. With the correlation r
    of neighbours' deviations, the residues count as 1 / (1 / size + r²) independent ones.
    """
    return max(math.sqrt(cost / size * (1 / size + correlation**2)), _LEAST_DRIFT)


@inline
def turn_variance(body_drift: float, spread: Floats, axis: Floats) -> float:
    """The variance in rad² of a body's turn about a unit ``axis``.

    ``spread`` is the covariance of the body's positions.
    Least squares gives the turn the covariance drift² / 3 times the inverse of the inertia tensor.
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
    return body_drift**2 / 3 * along / determinant if min(determinant, along) > 1e-9 else math.inf


@inline
def significance(apart: float, drift_p: float, drift_q: float) -> float:
    """How many times further two bodies move against each other than their noise would take them.

    ``apart`` is their separation in Å, as ``bodies.separation`` defines it.
    """
    return apart / math.sqrt(drift_p**2 + drift_q**2)


@inline
def least_separation(drift_p: float, drift_q: float, doubt: float) -> float:
    """How far apart in Å two bodies must move to be two domains. ``doubt`` is 1 for sound ones."""
    both = math.sqrt(drift_p**2 + drift_q**2)
    return max(SIGNIFICANT * both, doubt * _FLEXING * math.pow(both, _FLEXING_POWER))


@inline
def _inertia(spread: Floats, trace: float, p: int, q: int) -> float:
    return float(trace * (p == q) - spread[p, q])
