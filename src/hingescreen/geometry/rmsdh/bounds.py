"""Lower and upper bounds with which the dynamic programming of RMSDh(k) prunes segments.

Cut positions are taken in blocks of eight: block J holds positions 8J + 1 to 8J + 8, between the
grid points J and J + 1. Splitting a segment never raises its cost, so the cost between two grid
points is a lower bound for every segment that spans them. The cost of any actual set of cuts is an
upper bound on the optimum. That upper bound, less the lower bound on the residues after a cut, is
the *ceiling*: a solution whose residues before the cut cost more cannot be optimal.
"""

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.segments import IMPOSSIBLE, costs_from, costs_to, rounding_error
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    bits,
    count_from,
    fill,
    greater,
    lane,
    least,
    lesser,
    load,
    store,
    where,
)
from hingescreen.jit.compiler import inline, kernel

HEAD, TAIL, TO_END = 0, 1, 2
"""Rows of the edge table: the costs from the grid point before a position to it, from it to the
next grid point, and from it to the chain's end."""


@inline
def margin(prefix: Floats) -> float:
    """By how much bounds are widened, so that rounding never prunes an optimum or a tie."""
    return 100 * rounding_error(prefix)


@kernel
def _grid_moments(prefix: Floats, n: int) -> Floats:
    """Every eighth column of ``prefix``: a prefix table for segments between grid points."""
    grid = np.empty((len(prefix), (n + WIDTH - 1) // WIDTH + WIDTH + 1))
    for row in range(len(prefix)):
        for point in range(grid.shape[1]):
            grid[row, point] = prefix[row, min(WIDTH * point, n)]
    return grid


@kernel
def edge_costs(prefix: Floats, n: int, whole: bool) -> Floats:
    """The edge table, or only its ``TO_END`` row."""
    edges = np.zeros((3, prefix.shape[1]))
    for first in range(1, n + 1, WIDTH):
        store(edges, TO_END, first, costs_to(prefix, first, n))
        if whole:
            store(edges, HEAD, first, costs_from(prefix, first - 1, first))
            tail = costs_to(prefix, first, min(first + WIDTH - 1, n))
            store(edges, TAIL, first, where(tail < IMPOSSIBLE, tail, 0.0))
    return edges


@kernel
def ceilings(prefix: Floats, edges: Floats, n: int, k: int) -> Floats:
    """``ceiling[r, j]``: the most that residues before a cut at j may cost with r earlier cuts.

    A partial solution that costs more is part of no optimum with k cuts or fewer.
    """
    n_blocks = (n + WIDTH - 1) // WIDTH
    lower, following = _bound_remainders(_grid_moments(prefix, n), edges, n_blocks, k)
    upper = np.full(k + 1, lower[0, 0])
    cuts = np.empty(k + 2, np.int64)
    for r in range(1, k + 1):
        upper[r] = upper[r - 1]
        if r >= n_blocks:
            continue
        cuts[0], cuts[r + 1] = 0, n
        for i in range(1, r + 1):
            cuts[i] = WIDTH * following[r + 1 - i, cuts[i - 1] // WIDTH]
        upper[r] = min(upper[r], _refined_cost(prefix, cuts, r))
    ceiling = np.empty((k, prefix.shape[1]))
    for r in range(k):
        for block in range(n_blocks):
            # The next cut lies in a later block (room), or in this one too (crowded).
            first, room, crowded = WIDTH * block + 1, -IMPOSSIBLE, -IMPOSSIBLE
            for later in range(1, k - r):
                room = max(room, upper[r + 1 + later] - lower[later, block + 1])
                crowded = max(crowded, upper[r + 1 + later] - lower[later - 1, block + 1])
            if_last = upper[r + 1] - load(edges, TO_END, first)
            if_more = greater(room - load(edges, TAIL, first), crowded)
            store(ceiling, r, first, greater(if_last, if_more) + margin(prefix))
    return ceiling


@kernel
def _bound_remainders(
    grid: Floats, edges: Floats, n_blocks: int, k: int
) -> tuple[Floats, Integers]:
    """Run the dynamic programming backwards, for the residues after each grid point.

    Returns a lower bound on their cost with r cuts anywhere, and the next of the best r cuts
    that lie on the grid.
    """
    lower = np.zeros((k + 1, grid.shape[1] + 1))
    via_block = np.full((k + 1, grid.shape[1]), IMPOSSIBLE)
    on_grid = np.full((k + 1, grid.shape[1]), IMPOSSIBLE)
    following = np.zeros((k + 1, n_blocks), np.int64)
    costs = np.zeros((1, grid.shape[1]))
    for point in range(n_blocks - 1, -1, -1):
        for first in range(point + 1, n_blocks + 1, WIDTH):
            store(costs, 0, first, costs_from(grid, point, first))
        lower[0, point] = on_grid[0, point] = costs[0, n_blocks]
        split = least(load(edges, HEAD, WIDTH * point + 1) + load(edges, TAIL, WIDTH * point + 1))
        for r in range(1, k + 1):
            via_block[r, point] = split + lower[r - 1, point + 1]
            if r > 1:  # With two or more cuts in one block, its cost is bounded by 0 only.
                via_block[r, point] = min(via_block[r, point], lower[r - 2, point + 1])
            low, best, where_best = fill(via_block[r, point]), fill(IMPOSSIBLE), fill(0.0)
            for first in range(point + 1, n_blocks, WIDTH):
                cost = load(costs, 0, first)
                low = lesser(low, cost + load(via_block, r, first))
                total = cost + load(on_grid, r - 1, first)
                where_best = where(total < best, count_from(first), where_best)
                best = lesser(total, best)
            lower[r, point], on_grid[r, point] = least(low), least(best)
            following[r, point] = int(least(where(best == least(best), where_best, IMPOSSIBLE)))
    return lower, following


@inline
def _refined_cost(prefix: Floats, cuts: Integers, r: int) -> float:
    """The total cost after moving each of ``cuts[1 : r + 1]`` to the best place near it."""
    total = 0.0
    for i in range(1, r + 1):
        first = cuts[i] - WIDTH // 2
        before, after = costs_from(prefix, cuts[i - 1], first), costs_to(prefix, first, cuts[i + 1])
        best, at = bits(before + after == least(before + after)), 0
        while not best >> at & 1:
            at += 1
        cuts[i] = first + at
        total += lane(before, at) + (lane(after, at) if i == r else 0.0)
    return total
