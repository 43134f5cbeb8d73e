"""Per-residue flexibility f between two conformations (Nigham and Hsu 2008).

Every fragment of the chain is superposed by itself, and its residual sum of squares is compared
with a chi-square quantile. A fragment is *flexible* if coordinate noise alone is unlikely to give
so large a residual, and *minimal* if it contains no shorter flexible fragment. A residue's f is
the length in atoms of the shortest minimal flexible fragment that contains it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Floats, Integers, matched_pair
from hingescreen.geometry.rmsdh.bounds import margin
from hingescreen.geometry.rmsdh.segments import costs_from, prefix_moments
from hingescreen.geometry.simd.lanes import WIDTH, any_lane, bits, count_from, load, store
from hingescreen.jit.compiler import kernel


def flexibility(
    a: ArrayLike, b: ArrayLike, sigma: float = 0.2, gamma: float = 0.05, *, atoms: int = 1
) -> Integers:
    """f for each residue (Nigham and Hsu 2008). Low values mark a sharp change of shape.

    Args:
        a, b: Matched positions in Å, shape (n × atoms, 3).
        sigma: The error of each coordinate, in Å.
        gamma: The significance level, with Bonferroni's correction for the number of fragments.
        atoms: The number of rows for each residue: 1 for C-alpha, or 3 for N, CA and C.

    Returns:
        For each residue, the length in atoms of the shortest flexible fragment that contains it,
        or one more than the number of rows if none does.

    >>> import hingescreen
    >>> closed = hingescreen.load_chain("example/adk_closed.pdb.gz").coordinates
    >>> opened = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> int(hingescreen.flexibility(closed, opened).min())
    4
    >>> set(hingescreen.flexibility(closed, closed + 10).tolist())
    {215}
    """
    first, second = matched_pair(a, b)
    if not sigma > 0 or not 0 < gamma < 1:
        raise InputError(f"sigma must be above 0 and gamma between 0 and 1, not {sigma}, {gamma}.")
    if atoms < 1 or len(first) % atoms:
        raise InputError(f"{len(first)} positions do not make residues of {atoms} atoms.")
    n = len(first) // atoms
    limits = cost_limits(n, atoms, sigma, gamma)
    return shortest_flexible(prefix_moments(first, second), n, atoms, limits)


@lru_cache(maxsize=2048)
def cost_limits(n: int, atoms: int, sigma: float, gamma: float) -> Floats:
    """The critical residual sum of squares for fragments of 0 to n residues, padded for SIMD."""
    from scipy.special import chdtri

    tests = max(atoms * n * (atoms * n - 1) / 2, 1)
    limits = np.full((1, n + WIDTH + 1), np.inf)
    limits[0, 1 : n + 1] = 2 * sigma**2 * chdtri(3 * atoms * np.arange(1, n + 1), gamma / tests)
    return limits


@kernel
def shortest_flexible(prefix: Floats, n: int, atoms: int, limits: Floats) -> Integers:
    """f for n residues of ``atoms`` atoms each, from their table of ``prefix_moments``."""
    if atoms > 1:
        by_atom, prefix = prefix, np.empty((len(prefix), n + 2 * WIDTH + 1))
        for row in range(len(prefix)):
            for column in range(prefix.shape[1]):
                prefix[row, column] = by_atom[row, min(atoms * column, by_atom.shape[1] - 1)]
    f = np.full(n, atoms * n + 1)
    # A fragment that ends here or later contains a flexible fragment, and so is not minimal.
    horizon = n + 1
    upper_bounds = np.zeros((1, n + 2 * WIDTH))
    for start in range(n - 1, -1, -1):
        # Extending a fragment never lowers its cost, so the costs from one start are upper bounds
        # for the eight starts that follow it.
        if (n - 1 - start) % WIDTH == 0:
            for first in range(max(start - WIDTH + 2, 1), horizon, WIDTH):
                cost = costs_from(prefix, max(start - WIDTH + 1, 0), first)
                store(upper_bounds, 0, first, cost + margin(prefix))
        for first in range(start + 1, horizon, WIDTH):
            limit = load(limits, 0, first - start)
            if not any_lane(load(upper_bounds, 0, first) > limit):
                continue
            over_limit = costs_from(prefix, start, first) > limit
            flexible = bits(over_limit & (count_from(first) < horizon))
            if flexible:
                horizon = first
                while not flexible >> (horizon - first) & 1:
                    horizon += 1
                for i in range(start, horizon):
                    f[i] = min(f[i], atoms * (horizon - start))
                break
    return f
