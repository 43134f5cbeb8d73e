"""The array that holds many conformations of one protein on common residue columns."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Flags, Integers
from hingescreen.jit.compiler import inline

Conformations: TypeAlias = NDArray[np.float32]
"""Positions in Å, shape (m, n, 3), C-ordered, with NaN where a residue was not observed."""

MIN_RESIDUES = 3
_FARTHEST = 1e6
"""In Å. Beyond this, single precision no longer resolves a tenth of an Å."""


def as_conformations(coordinates: ArrayLike) -> Conformations:
    """Check what a caller passed, and give it the one layout that kernels take."""
    try:
        with np.errstate(over="ignore"):
            array = np.array(coordinates, np.float32, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            "coordinates must be numbers of shape (m, n, 3), "
            f"with NaN for missing residues: {error}"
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
    missing = np.isnan(array[..., 0] + array[..., 1] + array[..., 2])
    array[missing] = np.nan
    counts = (~missing).sum(axis=1)
    if counts.min() < MIN_RESIDUES:
        raise InputError(
            f"coordinates[{counts.argmin()}] has {counts.min()} observed residues; "
            f"at least {MIN_RESIDUES} are needed."
        )
    return array


def observed(points: NDArray[np.floating]) -> Flags:
    """Which residues of one conformation, or of several, are not missing."""
    return np.asarray(~np.isnan(points[..., 0]))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each stretch of true values."""
    bounds = [0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]
    return [(start, end) for start, end in pairwise(bounds) if flags[start]]


def even_sample(rows: Integers, most: int) -> Integers:
    """At most ``most`` of ``rows``, evenly spaced."""
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


@inline
def copy_row(conformations: Conformations, row: int, points: Coordinates) -> None:
    """Copy one conformation into double precision, in which fits are made."""
    for i in range(len(points)):
        for axis in range(3):
            points[i, axis] = conformations[row, i, axis]
