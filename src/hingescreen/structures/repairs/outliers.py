"""Atoms that cannot be where they are written.

Programs park the atoms that they could not place: at 9999.999, at the origin, or with no number.
A real chain has gaps, and may be renumbered so that they do not show. So a long step alone
condemns no atom.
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
_ADRIFT = (20.0, 50.0)
_LOST = (120.0, 600.0)
_LOOSE_BOND = 6.0  # Å. The longest in the snapshot that is plainly meant as a bond is 5.
_TOUCHING = (3.5, 12.0)  # Å between the C-alpha atoms of residues that may be in contact.
_BLOCK = 256


def looks_sound(trace: _Points, numbers: NDArray[np.int32]) -> bool:
    """A quick test that nearly every chain passes, and that none passes which needs mending."""
    lengths = bond_lengths.lengths(trace)
    if not len(lengths):
        return bool(abs(trace).max() < _MAX_COORDINATE)
    if not lengths.min() > bond_lengths.SHORTEST:
        return False
    start = 0
    for gap in (lengths > _LOOSE_BOND).nonzero()[0].tolist():
        allowed = min(bond_lengths.reach(int(numbers[gap + 1]) - int(numbers[gap])), _LOST[0])
        if gap == start or lengths[gap] > max(allowed, _ADRIFT[0]):
            return False
        start = gap + 1
    return start < len(lengths)


def find_parked(trace: _Points) -> _Mask:
    """The atoms with no usable coordinates, in a heap, or alone at a placeholder like 0, 0, 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        parked = ~(abs(trace) < _MAX_COORDINATE).all(axis=1)
        lengths = bond_lengths.lengths(trace)
    is_bonded = _at_either_end((lengths > bond_lengths.SHORTEST) & (lengths <= MAX_LINK))
    is_placeholder = (trace[:, 0] == trace[:, 1]) & (trace[:, 1] == trace[:, 2])
    is_heaped = _at_either_end(lengths < _SAME_PLACE)
    if is_heaped.any():  # One that is given its neighbour's place does not condemn the neighbour.
        is_heaped &= ~is_bonded | is_placeholder | np.r_[False, lengths < _SAME_PLACE]
    return np.asarray(parked | is_heaped | (is_placeholder & ~is_bonded & (len(trace) > 1)))


def find_adrift(trace: _Points, places: NDArray[np.int64]) -> _Mask:
    """The atoms out of their chain's reach. ``places`` are from ``bond_lengths.places``."""
    lengths = bond_lengths.lengths(trace)
    is_link = (lengths > bond_lengths.SHORTEST) & (lengths <= bond_lengths.LONGEST)
    if is_link.all() or not (lengths[is_link] <= MAX_LINK).any():
        return np.zeros(len(trace), bool)
    stray = _find_detached(trace, places, np.r_[0, np.cumsum(~is_link)])
    kept = np.flatnonzero(~stray)
    n_gaps = np.cumsum(np.diff(places, prepend=places[0]) > 1, dtype=np.int64)
    stray[kept] = _find_excursions(trace[kept], places[kept], n_gaps[kept])
    return stray


def _at_either_end(of_links: _Mask) -> _Mask:
    of_atoms = np.zeros(len(of_links) + 1, bool)
    of_atoms[1:] = of_links
    of_atoms[:-1] |= of_links
    return of_atoms


def _find_detached(trace: _Points, places: NDArray[np.int64], runs: NDArray[np.int64]) -> _Mask:
    """Grow the chain from its longest run, by the runs that lie near it or can reach it."""
    sizes = np.bincount(runs)
    starts = np.cumsum(sizes) - sizes
    is_long = (sizes >= _FRAGMENT).astype(int)
    adrift, lost = np.take(_ADRIFT, is_long), np.take(_LOST, is_long)
    joined = new = np.arange(len(sizes)) == sizes.argmax()
    while new.any() and not joined.all():
        members, waiting = np.flatnonzero(joined[runs]), np.flatnonzero(~joined)
        new = np.zeros(len(sizes), bool)
        for ends in (starts[waiting], starts[waiting] + sizes[waiting] - 1):
            after = np.searchsorted(members, ends)
            for other in (members.take(slot, mode="clip") for slot in (after - 1, after)):
                n_bonds = abs(places[ends] - places[other])
                least = np.where(n_bonds > 1, _ADRIFT[1], adrift[waiting])
                allowed = np.clip(bond_lengths.reach(n_bonds), least, lost[waiting])
                # The room that strays leave in the numbering is no gap for one of them to lie in.
                has_gap = (abs(ends - other) == 1) | (sizes[waiting] >= _FRAGMENT)
                allowed = np.where(has_gap, allowed, adrift[waiting])
                new[waiting] |= np.linalg.norm(trace[ends] - trace[other], axis=1) <= allowed
        if not new.any():
            outside = np.flatnonzero(~joined[runs])
            is_near = _nearest(trace[outside], trace[members]) <= adrift[runs[outside]]
            new[runs[outside[is_near]]] = True
        joined = joined | new
    return np.asarray(~joined[runs])


def _nearest(points: _Points, others: _Points) -> NDArray[np.float64]:
    points, others = points.astype(float), others.astype(float)
    squares = (others**2).sum(axis=1)
    blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
    nearest = np.concatenate([(squares - 2 * block @ others.T).min(axis=1) for block in blocks])
    return np.asarray(np.sqrt(np.maximum(nearest + (points**2).sum(axis=1), 0)))


def _find_excursions(trace: _Points, places: NDArray[np.int64], n_gaps: NDArray[np.int64]) -> _Mask:
    """Atoms with no bond that are out of reach of a flank, though their flanks reach each other.

    ``n_gaps`` counts the skips in the numbering before each atom. Some programs skip one
    number for a gap of any length, so no atom is judged across such a place.
    """
    lengths = bond_lengths.lengths(trace)
    is_bonded = _at_either_end((lengths > bond_lengths.SHORTEST) & (lengths <= _LOOSE_BOND))
    bonded, alone = np.flatnonzero(is_bonded), np.flatnonzero(~is_bonded)
    stray = np.zeros(len(trace), bool)
    if not len(alone) or not len(bonded):
        return stray

    def is_beyond(first: NDArray[np.intp], second: NDArray[np.intp]) -> _Mask:
        distances = np.linalg.norm(trace[first] - trace[second], axis=1)
        return np.asarray(distances > bond_lengths.reach(abs(places[first] - places[second])))

    slots = np.searchsorted(bonded, alone)
    before, after = bonded[np.maximum(slots - 1, 0)], bonded[np.minimum(slots, len(bonded) - 1)]
    is_out = is_beyond(alone, before) & (n_gaps[alone] == n_gaps[before])
    is_out |= is_beyond(alone, after) & (n_gaps[alone] == n_gaps[after])
    # At an end there is one flank, and a hidden gap may lie between. A real atom touches its chain.
    nearest = _nearest(trace[alone], trace[bonded])
    touches = (nearest > _TOUCHING[0]) & (nearest < _TOUCHING[1])
    stray[alone] = is_out & np.where(before == after, ~touches, ~is_beyond(before, after))
    return stray
