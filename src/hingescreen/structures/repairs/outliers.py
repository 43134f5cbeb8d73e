"""Outliers: C-alpha atoms that cannot be where they are written.

Programs give the atoms that they could not place a placeholder position: 9999.999, the origin, or
no number. A real chain has gaps, and may be renumbered so that they do not show. So a long C-alpha
distance alone does not mark an outlier.
"""

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK
from hingescreen.structures.repairs import bond_lengths

_Points = NDArray[np.floating]
_Mask = NDArray[np.bool_]

_MAX_COORDINATE = 1e6
_SAME_PLACE = 0.5  # Å. No two atoms of a molecule are so close.
_FRAGMENT = 10  # Residues. A linked run of so many is real unless it is very far off.
# How far from the rest of its chain a shorter and a longer run may lie, in Å: if the numbering
# allows no such gap, and whatever it allows. Chosen on the snapshot, whose chains stay well inside.
_TOO_FAR_WITHOUT_GAP = (20.0, 50.0)
_TOO_FAR = (120.0, 600.0)
_LOOSE_BOND = 6.0  # Å. The longest in the snapshot that is plainly meant as a bond is 5.
_TOUCHING = (3.5, 12.0)  # Å between the C-alpha atoms of residues that may be in contact.
_BLOCK = 256


def looks_intact(trace: _Points, numbers: NDArray[np.int32]) -> bool:
    """A quick test that nearly every chain passes, and none that needs a repair."""
    lengths = bond_lengths.lengths(trace)
    if not len(lengths):
        return bool(abs(trace).max() < _MAX_COORDINATE)
    if not lengths.min() > bond_lengths.SHORTEST:
        return False
    start = 0
    for gap in (lengths > _LOOSE_BOND).nonzero()[0].tolist():
        allowed = min(
            bond_lengths.max_distance(int(numbers[gap + 1]) - int(numbers[gap])), _TOO_FAR[0]
        )
        if gap == start or lengths[gap] > max(allowed, _TOO_FAR_WITHOUT_GAP[0]):
            return False
        start = gap + 1
    return start < len(lengths)


def find_placeholders(trace: _Points) -> _Mask:
    """The atoms with no usable coordinates, in a heap, or alone at a placeholder like 0, 0, 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        unusable = ~(abs(trace) < _MAX_COORDINATE).all(axis=1)
        lengths = bond_lengths.lengths(trace)
    is_bonded = _at_either_end((lengths > bond_lengths.SHORTEST) & (lengths <= MAX_LINK))
    is_placeholder = (trace[:, 0] == trace[:, 1]) & (trace[:, 1] == trace[:, 2])
    is_heaped = _at_either_end(lengths < _SAME_PLACE)
    if is_heaped.any():  # If one copies its neighbour's position, the neighbour is kept.
        is_heaped &= ~is_bonded | is_placeholder | np.r_[False, lengths < _SAME_PLACE]
    return np.asarray(unusable | is_heaped | (is_placeholder & ~is_bonded & (len(trace) > 1)))


def find_outliers(trace: _Points, positions: NDArray[np.int64]) -> _Mask:
    """The atoms too far from their chain. ``positions`` are from ``sequence_positions``."""
    lengths = bond_lengths.lengths(trace)
    is_link = (lengths > bond_lengths.SHORTEST) & (lengths <= bond_lengths.LONGEST)
    if is_link.all() or not (lengths[is_link] <= MAX_LINK).any():
        return np.zeros(len(trace), bool)
    is_outlier = _find_detached(trace, positions, np.r_[0, np.cumsum(~is_link)])
    kept = np.flatnonzero(~is_outlier)
    n_gaps = np.cumsum(np.diff(positions, prepend=positions[0]) > 1, dtype=np.int64)
    is_outlier[kept] = _find_excursions(trace[kept], positions[kept], n_gaps[kept])
    return is_outlier


def _at_either_end(of_links: _Mask) -> _Mask:
    of_atoms = np.zeros(len(of_links) + 1, bool)
    of_atoms[1:] = of_links
    of_atoms[:-1] |= of_links
    return of_atoms


def _find_detached(trace: _Points, positions: NDArray[np.int64], runs: NDArray[np.int64]) -> _Mask:
    """Grow the chain from its longest run, by the runs that lie near it or can reach it."""
    sizes = np.bincount(runs)
    starts = np.cumsum(sizes) - sizes
    is_long = (sizes >= _FRAGMENT).astype(int)
    near_limit, far_limit = np.take(_TOO_FAR_WITHOUT_GAP, is_long), np.take(_TOO_FAR, is_long)
    joined = new = np.arange(len(sizes)) == sizes.argmax()
    while new.any() and not joined.all():
        members, waiting = np.flatnonzero(joined[runs]), np.flatnonzero(~joined)
        new = np.zeros(len(sizes), bool)
        for ends in (starts[waiting], starts[waiting] + sizes[waiting] - 1):
            after = np.searchsorted(members, ends)
            for other in (members.take(slot, mode="clip") for slot in (after - 1, after)):
                n_bonds = abs(positions[ends] - positions[other])
                least = np.where(n_bonds > 1, _TOO_FAR_WITHOUT_GAP[1], near_limit[waiting])
                allowed = np.clip(bond_lengths.max_distance(n_bonds), least, far_limit[waiting])
                # The room that outliers leave in the numbering is no gap that could explain them.
                has_gap = (abs(ends - other) == 1) | (sizes[waiting] >= _FRAGMENT)
                allowed = np.where(has_gap, allowed, near_limit[waiting])
                new[waiting] |= np.linalg.norm(trace[ends] - trace[other], axis=1) <= allowed
        if not new.any():
            outside = np.flatnonzero(~joined[runs])
            is_near = nearest_distances(trace[outside], trace[members]) <= near_limit[runs[outside]]
            new[runs[outside[is_near]]] = True
        joined = joined | new
    return np.asarray(~joined[runs])


def nearest_distances(points: _Points, others: _Points) -> NDArray[np.float64]:
    """From each of ``points`` to the nearest of ``others``."""
    points, others = points.astype(float), others.astype(float)
    squares = (others**2).sum(axis=1)
    blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
    nearest = np.concatenate([(squares - 2 * block @ others.T).min(axis=1) for block in blocks])
    return np.asarray(np.sqrt(np.maximum(nearest + (points**2).sum(axis=1), 0)))


def _find_excursions(
    trace: _Points, positions: NDArray[np.int64], n_gaps: NDArray[np.int64]
) -> _Mask:
    """Atoms with no bond that are out of reach of a flank, though their flanks reach each other.

    ``n_gaps`` counts the skips in the numbering before each atom. Some programs skip one
    number for a gap of any length, so no atom is judged across such a place.
    """
    lengths = bond_lengths.lengths(trace)
    is_bonded = _at_either_end((lengths > bond_lengths.SHORTEST) & (lengths <= _LOOSE_BOND))
    bonded, alone = np.flatnonzero(is_bonded), np.flatnonzero(~is_bonded)
    is_outlier = np.zeros(len(trace), bool)
    if not len(alone) or not len(bonded):
        return is_outlier

    def is_beyond(first: NDArray[np.intp], second: NDArray[np.intp]) -> _Mask:
        distances = np.linalg.norm(trace[first] - trace[second], axis=1)
        return np.asarray(
            distances > bond_lengths.max_distance(abs(positions[first] - positions[second]))
        )

    slots = np.searchsorted(bonded, alone)
    before, after = bonded[np.maximum(slots - 1, 0)], bonded[np.minimum(slots, len(bonded) - 1)]
    is_out = is_beyond(alone, before) & (n_gaps[alone] == n_gaps[before])
    is_out |= is_beyond(alone, after) & (n_gaps[alone] == n_gaps[after])
    # At an end there is one flank, and a hidden gap may lie between. A real atom touches its chain.
    nearest = nearest_distances(trace[alone], trace[bonded])
    touches = (nearest > _TOUCHING[0]) & (nearest < _TOUCHING[1])
    is_outlier[alone] = is_out & np.where(before == after, ~touches, ~is_beyond(before, after))
    return is_outlier
