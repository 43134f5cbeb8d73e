"""Farthest-point sampling (Gonzalez 1985): a few items that are spread over all the others."""

from collections.abc import Callable, Sequence

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers


def farthest_points(
    distances: Callable[[int, Integers], Floats],
    n: int,
    first: Sequence[int],
    count: int,
    min_distance: float = 0.0,
) -> list[int]:
    """Extend ``first`` to ``count`` of n items, always by the one farthest from those chosen.

    ``distances(item, candidates)`` gives the distance from one item to each of some others. An
    item nearer than ``min_distance`` to a chosen one is not measured again and is never chosen, so
    the sample can be smaller. Of equally distant items, the first is chosen.
    """
    chosen, nearest = list(first), np.full(n, np.inf)
    nearest[chosen] = -np.inf
    for place, item in enumerate(chosen):  # The list grows as it is read.
        candidates = np.flatnonzero(nearest >= min_distance)
        if len(chosen) >= count or not len(candidates):
            break
        nearest[candidates] = np.minimum(nearest[candidates], distances(item, candidates))
        farthest = int(nearest.argmax())
        if place + 1 == len(chosen) and nearest[farthest] >= min_distance:
            chosen.append(farthest)
            nearest[farthest] = -np.inf
    return chosen
