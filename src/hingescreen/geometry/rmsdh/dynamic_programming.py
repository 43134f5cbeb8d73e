"""The dynamic programming that finds the optimal cuts of RMSDh(k) (Shibuya 2007).

``best_cuts`` solves every number of cuts in one sweep, in O(k n) memory. ``best[r, j]`` is the
least cost of the first j residues with r cuts, and ``last[r, j]`` is the last of those cuts. Among
equal costs the earliest last cut wins. With pruning (branch and bound), a segment is skipped only
when a lower bound on its cost exceeds the best by more than any rounding error, so the pruned and
the plain sweep return identical bits.

``least_costs`` and ``divide_and_conquer`` are the paper's variant in O(n) memory, after Hirschberg.
They keep one row of the table at a time, and so compute the segment costs again for each row. The
best middle cut follows from one row built from the left and one built from the right, and splits
the problem in two.
"""

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.bounds import HEAD, TO_END, ceilings, edge_costs, margin
from hingescreen.geometry.rmsdh.segments import IMPOSSIBLE, costs_from, costs_to
from hingescreen.geometry.simd.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    bits,
    count_from,
    fill,
    greater,
    greatest,
    lane,
    lesser,
    load,
    store,
    where,
)
from hingescreen.jit.compiler import inline, kernel


@kernel
def best_cuts(prefix: Floats, n: int, k: int, prune: bool) -> tuple[Floats, Integers, int]:
    """The least cost for 0 to k cuts, where k < n. ``cuts[r, :r]`` are the best r cuts.

    Also returns how many segment costs the sweep evaluated. One cut takes linear time and no sweep.
    """
    costs, cuts = np.zeros(k + 1), np.zeros((k + 1, k), np.int64)
    best = np.full((max(k, 1), prefix.shape[1]), IMPOSSIBLE)
    last = np.zeros(best.shape)
    for first in range(1, n + 1, WIDTH):
        store(best, 0, first, costs_from(prefix, 0, first))
    costs[0] = best[0, n]
    if costs[0] == 0:  # Identical conformations: all cuts tie, and nothing could be pruned.
        for r in range(k + 1):
            for i in range(r):
                cuts[r, i] = i + 1
        return costs, cuts, 0

    edges = edge_costs(prefix, n, prune and k > 1)
    evaluated = 0
    if k > 1 and prune:
        evaluated = _pruned_sweep(prefix, edges, n, best, last)
    elif k > 1:
        evaluated = _plain_sweep(prefix, n, best, last)
    for r in range(1, k + 1):
        cost, cut = IMPOSSIBLE, 0
        for j in range(r, n):
            if best[r - 1, j] + edges[TO_END, j] < cost:
                cost, cut = best[r - 1, j] + edges[TO_END, j], j
        costs[r] = cost
        for i in range(r - 1, -1, -1):
            cuts[r, i] = cut
            cut = int(last[i, cut])
    return costs, cuts, WIDTH * evaluated


@kernel
def _plain_sweep(prefix: Floats, n: int, best: Floats, last: Floats) -> int:
    evaluated = 0
    for first in range(1, n, WIDTH):
        for start in range(1, min(first + WIDTH - 1, n)):
            _relax(best, last, start, first, costs_from(prefix, start, first))
            evaluated += 1
    return evaluated


@kernel
def _pruned_sweep(prefix: Floats, edges: Floats, n: int, best: Floats, last: Floats) -> int:
    """Fill the tables for one block of eight segment ends at a time, skipping hopeless starts."""
    k = len(best)
    ceiling = ceilings(prefix, edges, n, k)
    limit = np.empty((k, WIDTH))  # The upper bound on a total, at each end in the block.
    room = np.empty(k)  # The same, for the part of a total that lies before the block.
    floor = np.zeros((1, prefix.shape[1]))  # A lower bound from each start to the block.
    costs, evaluated_for = np.empty((n + 1, WIDTH)), np.zeros(n + 1, np.int64)
    candidates = np.empty(n + WIDTH, np.int64)
    evaluated = 0
    for first in range(1, n, WIDTH):
        # The best starts of the previous block are likely to be best again. Trying them first
        # tightens the upper bounds.
        head = load(edges, HEAD, first)
        for r in range(1, k):
            previous = int(last[r, first - 1])
            in_reach = any_lane(head + best[r, first - 1] <= load(ceiling, r, first))
            if in_reach and previous and evaluated_for[previous] != first:
                store(costs, previous, 0, costs_from(prefix, previous, first))
                _relax(best, last, previous, first, load(costs, previous, 0))
                evaluated_for[previous] = first
                evaluated += 1
        _set_limits(limit, ceiling, best, first, margin(prefix))
        for r in range(1, k):
            room[r] = greatest(load(limit, r, 0) - head)

        # Starts before the block. Each cost is a lower bound for all earlier starts.
        count = _candidate_starts(best, floor, room, first, lane(head, WIDTH - 1), candidates)
        cost = head
        for i in range(count - 1, -1, -1):
            start = np.uint64(candidates[np.uint64(i)])  # Unsigned indices need no sign check.
            if evaluated_for[start] == first:
                cost = load(costs, start, 0)
            elif _might_win(best, limit, start, cost):
                cost = costs_from(prefix, candidates[np.uint64(i)], first)
                _relax(best, last, start, first, cost)
                evaluated += 1
            floor[0, start] = max(floor[0, start], lane(cost, WIDTH - 1))

        # Starts inside the block.
        _set_limits(limit, ceiling, best, first, margin(prefix))
        for inner in range(first, min(first + WIDTH - 1, n)):
            if _might_win(best, limit, inner, where(count_from(first) > inner, 0.0, IMPOSSIBLE)):
                cost = costs_from(prefix, inner, first)
                _relax(best, last, inner, first, cost)
                floor[0, inner] = lane(cost, WIDTH - 1)
                evaluated += 1
    return evaluated


@inline
def _set_limits(limit: Floats, ceiling: Floats, best: Floats, first: int, slack: float) -> None:
    for r in range(1, len(best)):
        store(limit, r, 0, lesser(load(ceiling, r, first), load(best, r, first) + slack))


@inline
def _candidate_starts(
    best: Floats, floor: Floats, room: Floats, first: int, block_cost: float, candidates: Integers
) -> int:
    """List the earlier starts that might be optimal in this block, and update their bounds."""
    count = 0
    for at in range(1, first, WIDTH):
        allowance = fill(-1.0)
        for r in range(1, len(best)):
            allowance = greater(allowance, room[r] - load(best, r - 1, at))
        alive = bits(load(floor, 0, at) <= allowance)
        store(floor, 0, at, load(floor, 0, at) + block_cost)
        for i in range(WIDTH if alive else 0):
            candidates[np.uint64(count)] = at + i
            count += alive >> i & 1
    return count


@inline
def _might_win(best: Floats, limit: Floats, start: int | np.uint64, bound: Lanes) -> bool:
    """Whether segments from ``start`` that cost at least ``bound`` could still be optimal."""
    allowance = fill(-1.0)
    for r in range(1, len(best)):
        allowance = greater(allowance, load(limit, r, 0) - best[r - 1, np.uint64(start)])
    return bool(any_lane(bound <= allowance))


@inline
def _relax(best: Floats, last: Floats, start: int | np.uint64, first: int, cost: Lanes) -> None:
    """Update the tables with a last cut at ``start``, for eight ends and every number of cuts."""
    for r in range(len(best) - 1, 0, -1):
        total = cost + best[r - 1, np.uint64(start)]
        so_far, best_start = load(best, r, first), load(last, r, first)
        wins = (total < so_far) | ((total == so_far) & (start < best_start))
        store(last, r, first, where(wins, start, best_start))
        store(best, r, first, lesser(total, so_far))


def least_costs(prefix: Floats, n: int, k: int) -> Floats:
    """The least cost for 0 to k cuts, where k < n, in O(n) memory."""
    return _from_left(prefix, 0, n, k)[1]


def divide_and_conquer(prefix: Floats, start: int, end: int, k: int) -> tuple[int, ...]:
    """The best k cuts of the residues ``start`` to ``end - 1``."""
    if k == 0:
        return ()
    before = k // 2
    after = k - 1 - before
    totals = _from_left(prefix, start, end, before)[0] + _from_right(prefix, start, end, after)
    first = start + before + 1
    cut = first + int(np.argmin(totals[first : end - after]))
    left = divide_and_conquer(prefix, start, cut, before)
    return (*left, cut, *divide_and_conquer(prefix, cut, end, after))


@kernel
def _from_left(prefix: Floats, start: int, end: int, k: int) -> tuple[Floats, Floats]:
    """The least cost from ``start`` to each position with k cuts, and to ``end`` with 0 to k."""
    rows, at_end = np.full((2, prefix.shape[1]), IMPOSSIBLE), np.empty(k + 1)
    for r in range(k + 1):
        for first in range(start + r + 1, end + 1, WIDTH):
            best = fill(IMPOSSIBLE) if r else costs_from(prefix, start, first)
            for cut in range(start + r, min(first + WIDTH - 1, end) if r else 0):
                best = lesser(best, costs_from(prefix, cut, first) + rows[1 - r % 2, cut])
            store(rows, r % 2, first, best)
        at_end[r] = rows[r % 2, end]
    return rows[k % 2], at_end


@kernel
def _from_right(prefix: Floats, start: int, end: int, k: int) -> Floats:
    """The least cost from each position to ``end`` with k cuts."""
    rows = np.full((2, prefix.shape[1]), IMPOSSIBLE)
    for r in range(k + 1):
        for first in range(start, end - r, WIDTH):
            best = fill(IMPOSSIBLE) if r else costs_to(prefix, first, end)
            for cut in range(first + 1, end - r + 1 if r else 0):
                best = lesser(best, costs_to(prefix, first, cut) + rows[1 - r % 2, cut])
            store(rows, r % 2, first, best)
    row: Floats = rows[k % 2]
    return row
