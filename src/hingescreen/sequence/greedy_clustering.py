"""Greedy incremental clustering, as in CD-HIT, with the same result for any number of threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers

Claim: TypeAlias = Callable[[Integers, Flags], tuple[Integers, Integers]]
"""From some centres and the items that are free, to the pairs of a centre and one it would take."""

Part = TypeVar("Part")
Result = TypeVar("Result")

CENTRES_A_TASK = 256  # Enough for the kernels, which release the GIL, to outweigh Python.


def greedy_clusters(
    order: Integers, size: int, claim: Claim, *, threads: int = 1, at_once: int = 8192
) -> Integers:
    """The cluster centre of each of ``size`` items. In ``order``, each unassigned item becomes one.

    Up to ``at_once`` items search for members in parallel, and a search is discarded if an earlier
    centre takes its item. The batch starts at one item and doubles, so a large cluster is assigned
    before many of its items search.
    """
    centres, free, count = np.arange(size), np.zeros(size, bool), 1
    free[order] = True
    turns = np.zeros(size, np.int64)
    turns[order] = np.arange(len(order))
    while len(order):
        batch = order[:count]
        claims = in_threads(lambda some: claim(some, free), in_tasks(batch), threads)
        takers, taken = np.concatenate(claims, axis=1)
        later = np.flatnonzero(turns[takers] < turns[taken])
        later = later[np.argsort(turns[takers[later]], kind="stable")]
        takers, taken = takers[later], taken[later]
        rivals = turns[taken] <= turns[batch[-1]]
        for taker, rival in zip(takers[rivals].tolist(), taken[rivals].tolist(), strict=True):
            free[rival] &= not free[taker]
        valid = free[takers]
        members, first = np.unique(taken[valid], return_index=True)
        centres[members] = takers[valid][first]
        free[members] = free[batch] = False
        order, count = order[free[order]], min(2 * count, at_once)
    return centres


def in_tasks(items: Integers, size: int = CENTRES_A_TASK) -> list[Integers]:
    """Runs of at most ``size`` items. There is always one."""
    return [items[start : start + size] for start in range(0, max(len(items), 1), size)]


def in_threads(
    action: Callable[[Part], Result], parts: Iterable[Part], threads: int
) -> list[Result]:
    if threads <= 1:
        return list(map(action, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(action, parts))
