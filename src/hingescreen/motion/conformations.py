"""Conformations laid on common residue columns, and a reference without holes."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.geometry.superposition import superpose

Conformations: TypeAlias = NDArray[np.float32]
"""Positions in Å, shape (m, n, 3), C-ordered, with NaN where a residue was not observed."""

FEWEST_RESIDUES = 3
_FLANK = 8
"""Residues on either side of a hole by which another conformation is fitted into it."""
_FARTHEST = 1e6
"""In Å. Beyond this, single precision no longer resolves a tenth of an Å."""


def as_conformations(coordinates: ArrayLike) -> Conformations:
    """Check what a caller passed, and give it the one layout that kernels take."""
    try:
        with np.errstate(over="ignore"):
            array = np.array(coordinates, np.float32, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"coordinates must be numbers of shape (m, n, 3), with NaN for holes: {error}"
        ) from None
    if array.ndim != 3 or array.shape[2] != 3 or not len(array):
        raise InputError(
            f"coordinates must have shape (m, n, 3), for m conformations of n residues, "
            f"not {array.shape}."
        )
    if max(np.fmax.reduce(array, None, initial=0), -np.fmin.reduce(array, None, initial=0)) > (
        _FARTHEST
    ):
        raise InputError(
            f"coordinates holds values that are infinite or beyond {_FARTHEST:,.0f} Å. "
            "Mark unobserved residues with NaN."
        )
    holes = np.isnan(array[..., 0] + array[..., 1] + array[..., 2])
    array[holes] = np.nan
    counts = (~holes).sum(axis=1)
    if counts.min() < FEWEST_RESIDUES:
        raise InputError(
            f"coordinates[{counts.argmin()}] has {counts.min()} observed residues; "
            f"at least {FEWEST_RESIDUES} are needed."
        )
    return array


def observed(points: NDArray[np.floating]) -> Flags:
    """Which residues of one conformation, or of several, are no holes."""
    return np.asarray(~np.isnan(points[..., 0]))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each stretch of true values."""
    bounds = [0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]
    return [(start, end) for start, end in pairwise(bounds) if flags[start]]


def thinned(rows: Integers, most: int) -> Integers:
    """At most so many of ``rows``, at even steps."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def filled(conformations: Conformations, row: int, donors: Integers) -> Coordinates:
    """One conformation, with each hole filled from the first donor that has most of it.

    A hinge that falls in one of the reference's own gaps could not be placed otherwise.
    """
    points = conformations[row].astype(np.float64)
    own = observed(points)
    for start, end in runs(~own):
        before, after = np.flatnonzero(own[:start]), end + np.flatnonzero(own[end:])
        flanks = np.r_[before[-_FLANK:], after[:_FLANK]]
        in_hole = observed(conformations[donors, start:end]).sum(axis=1)
        in_flanks = observed(conformations[donors[:, None], flanks]).sum(axis=1)
        offers = in_hole * (in_flanks >= max(len(flanks) // 2, FEWEST_RESIDUES))
        if offers.any():
            donor = conformations[donors[offers.argmax()]].astype(np.float64)
            flanks = flanks[observed(donor[flanks])]
            rotation, translation, _ = superpose(points[flanks], donor[flanks])
            points[start:end] = donor[start:end] @ rotation.T + translation
    return np.asarray(points)
