"""RMSDh(k) in O(n) memory whatever k is, by Shibuya's divide and conquer.

One row of the programme is kept at a time, so segments are costed again for each row. The best
middle cut follows from a row built from the left and one built from the right, and splits the
problem in two.
"""

import numpy as np

from hingescreen.compiling import kernel
from hingescreen.geometry.arrays import Floats
from hingescreen.geometry.rmsdh.segments import IMPOSSIBLE, costs_from, costs_to
from hingescreen.geometry.simd.lanes import WIDTH, fill, lesser, store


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
