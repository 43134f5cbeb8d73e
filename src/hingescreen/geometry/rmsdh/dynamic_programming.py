"""The dynamic programme behind RMSDh(k), for every number of cuts in one sweep.

``best[r, j]`` is the least cost of the first j residues with r cuts, and ``last[r, j]`` is the
last of those cuts. Among equal costs the earliest last cut wins. Memory is O(k n).

The pruned sweep skips a segment only when a lower bound on its cost shows that it loses, by more
than any rounding error. It therefore returns the same bits as the plain sweep.

RMSDh(k) in O(n) memory whatever k is, by Shibuya's divide and conquer.

One row of the programme is kept at a time, so segments are costed again for each row. The best
middle cut follows from a row built from the left and one built from the right, and splits the
problem in two.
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

    Also returns how many segments the sweep costed. One cut needs no sweep, and linear time.
    """
    costs, cuts = np.zeros(k + 1), np.zeros((k + 1, k), np.int64)
    best = np.full((max(k, 1), prefix.shape[1]), IMPOSSIBLE)
    last = np.zeros(best.shape)
    for first in range(1, n + 1, WIDTH):
        store(best, 0, first, costs_from(prefix, 0, first))
    costs[0] = best[0, n]
    if costs[0] == 0:  # Copies: all cuts tie, and nothing could be pruned.
        for r in range(k + 1):
            for i in range(r):
                cuts[r, i] = i + 1
        return costs, cuts, 0

    edges = edge_costs(prefix, n, prune and k > 1)
    costed = 0
    if k > 1 and prune:
        costed = _pruned_sweep(prefix, edges, n, best, last)
    elif k > 1:
        costed = _plain_sweep(prefix, n, best, last)
    for r in range(1, k + 1):
        cost, cut = IMPOSSIBLE, 0
        for j in range(r, n):
            if best[r - 1, j] + edges[TO_END, j] < cost:
                cost, cut = best[r - 1, j] + edges[TO_END, j], j
        costs[r] = cost
        for i in range(r - 1, -1, -1):
            cuts[r, i] = cut
            cut = int(last[i, cut])
    return costs, cuts, WIDTH * costed


@kernel
def _plain_sweep(prefix: Floats, n: int, best: Floats, last: Floats) -> int:
    costed = 0
    for first in range(1, n, WIDTH):
        for start in range(1, min(first + WIDTH - 1, n)):
            _offer(best, last, start, first, costs_from(prefix, start, first))
            costed += 1
    return costed


@kernel
def _pruned_sweep(prefix: Floats, edges: Floats, n: int, best: Floats, last: Floats) -> int:
    """Fill the tables one block of eight ends at a time, costing only starts that might win."""
    k = len(best)
    ceiling = ceilings(prefix, edges, n, k)
    limit = np.empty((k, WIDTH))  # What a total must keep under, at each end in the block.
    room = np.empty(k)  # The same, for the part of a total that lies before the block.
    floor = np.zeros((1, prefix.shape[1]))  # Bounds the cost from each start to the block.
    costs, costed_for = np.empty((n + 1, WIDTH)), np.zeros(n + 1, np.int64)
    hopeful = np.empty(n + WIDTH, np.int64)
    costed = 0
    for first in range(1, n, WIDTH):
        # The winners of the previous block are likely to win again, so they set the limits.
        head = load(edges, HEAD, first)
        for r in range(1, k):
            winner = int(last[r, first - 1])
            in_reach = any_lane(head + best[r, first - 1] <= load(ceiling, r, first))
            if in_reach and winner and costed_for[winner] != first:
                store(costs, winner, 0, costs_from(prefix, winner, first))
                _offer(best, last, winner, first, load(costs, winner, 0))
                costed_for[winner] = first
                costed += 1
        _set_limits(limit, ceiling, best, first, margin(prefix))
        for r in range(1, k):
            room[r] = greatest(load(limit, r, 0) - head)

        # Starts before the block. Going backwards, each cost bounds those of all earlier starts.
        count = _hopeful_starts(best, floor, room, first, lane(head, WIDTH - 1), hopeful)
        cost = head
        for i in range(count - 1, -1, -1):
            start = np.uint64(hopeful[np.uint64(i)])  # Unsigned indices need no sign check.
            if costed_for[start] == first:
                cost = load(costs, start, 0)
            elif _might_win(best, limit, start, cost):
                cost = costs_from(prefix, hopeful[np.uint64(i)], first)
                _offer(best, last, start, first, cost)
                costed += 1
            floor[0, start] = max(floor[0, start], lane(cost, WIDTH - 1))

        # Starts inside the block.
        _set_limits(limit, ceiling, best, first, margin(prefix))
        for inner in range(first, min(first + WIDTH - 1, n)):
            if _might_win(best, limit, inner, where(count_from(first) > inner, 0.0, IMPOSSIBLE)):
                cost = costs_from(prefix, inner, first)
                _offer(best, last, inner, first, cost)
                floor[0, inner] = lane(cost, WIDTH - 1)
                costed += 1
    return costed


@inline
def _set_limits(limit: Floats, ceiling: Floats, best: Floats, first: int, slack: float) -> None:
    for r in range(1, len(best)):
        store(limit, r, 0, lesser(load(ceiling, r, first), load(best, r, first) + slack))


@inline
def _hopeful_starts(
    best: Floats, floor: Floats, room: Floats, first: int, block_cost: float, hopeful: Integers
) -> int:
    """List the starts before this block that might win in it, and carry the floors across it."""
    count = 0
    for at in range(1, first, WIDTH):
        allowance = fill(-1.0)
        for r in range(1, len(best)):
            allowance = greater(allowance, room[r] - load(best, r - 1, at))
        alive = bits(load(floor, 0, at) <= allowance)
        store(floor, 0, at, load(floor, 0, at) + block_cost)
        for i in range(WIDTH if alive else 0):
            hopeful[np.uint64(count)] = at + i
            count += alive >> i & 1
    return count


@inline
def _might_win(best: Floats, limit: Floats, start: int | np.uint64, bound: Lanes) -> bool:
    """Whether segments from ``start`` that cost at least ``bound`` can keep within a limit."""
    allowance = fill(-1.0)
    for r in range(1, len(best)):
        allowance = greater(allowance, load(limit, r, 0) - best[r - 1, np.uint64(start)])
    return bool(any_lane(bound <= allowance))


@inline
def _offer(best: Floats, last: Floats, start: int | np.uint64, first: int, cost: Lanes) -> None:
    """Try a last cut at ``start`` for eight ends, and for every number of cuts."""
    for r in range(len(best) - 1, 0, -1):
        total = cost + best[r - 1, np.uint64(start)]
        so_far, rival = load(best, r, first), load(last, r, first)
        wins = (total < so_far) | ((total == so_far) & (start < rival))
        store(last, r, first, where(wins, start, rival))
        store(best, r, first, lesser(total, so_far))


def least_costs(prefix: Floats, n: int, k: int) -> Floats:
    """The least cost for 0 to k cuts, where k < n."""
    return _from_left(prefix, 0, n, k)[1]


def divide(prefix: Floats, start: int, end: int, k: int) -> tuple[int, ...]:
    """The best k cuts of the residues ``start`` to ``end - 1``."""
    if k == 0:
        return ()
    before = k // 2
    after = k - 1 - before
    totals = _from_left(prefix, start, end, before)[0] + _from_right(prefix, start, end, after)
    first = start + before + 1
    cut = first + int(np.argmin(totals[first : end - after]))
    return (*divide(prefix, start, cut, before), cut, *divide(prefix, cut, end, after))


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
