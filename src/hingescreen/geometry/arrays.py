"""The array types of the package, and validation of the coordinates that a caller passes.

Nearly every module imports these types, so this one imports neither numba nor any method.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hingescreen.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Coordinates: TypeAlias = NDArray[np.float64]
"""Positions in Å, shape (n, 3), C-ordered."""

as_int = cast(Callable[[Any], int], np.int64)
"""Widens to 64 bits inside a kernel, where numba's ``int`` keeps a narrow integer narrow."""

MAX_LINK = 4.3
"""The longest distance in Å between consecutive C-alpha atoms that is not a chain break.

A trans peptide has 3.8 Å. The margin of 0.5 Å for poor geometry is a judgement.
"""


def squared_lengths(vectors: NDArray[np.floating]) -> NDArray[Any]:
    """Of vectors of shape (..., 3). NumPy's sum over so short an axis is several times slower."""
    return np.asarray(vectors[..., 0] ** 2 + vectors[..., 1] ** 2 + vectors[..., 2] ** 2)


def matched_pair(a: ArrayLike, b: ArrayLike, shortest: int = 1) -> tuple[Coordinates, Coordinates]:
    """Validate two sets of matched positions, and return them as C-ordered float64 arrays."""
    first, second = _coordinates(a, "a"), _coordinates(b, "b")
    if len(first) != len(second):
        raise InputError(f"a has {len(first)} residues and b has {len(second)}: match them first.")
    if len(first) < shortest:
        raise InputError(f"a and b have {len(first)} residues; at least {shortest} are needed.")
    return first, second


def _coordinates(points: ArrayLike, name: str) -> Coordinates:
    try:
        array = np.array(points, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers of shape (n, 3): {error}") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{name} must have shape (n, 3), not {array.shape}.")
    flat = array.ravel()
    if not math.isfinite(flat.dot(flat)):
        raise InputError(f"{name} holds NaN or infinite coordinates.")
    return array
