"""Whether two complexes hold their chains together in the same way.

Two chains are *linked* if they keep their places beside each other: they have moved little, or
however far they have turned, their interface is still there. Chains that no path of links joins
are packed differently, and the step from one packing to the other is no motion.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hingescreen.assemblies.moments import fit_rows, moments_by_label, relative_motions
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers

# Chains that turn and move less than this, in degrees and Å, still show each other the same face.
_MODEST_TURN, _MODEST_MOVE = 45.0, 15.0
# C-alpha atoms of residues that touch lie within 10 Å. A contact holds if it stretches by half.
_CONTACT, _STRETCHED = 10.0, 15.0
_KEPT_SHARE = 1 / 3
_FEWEST_CONTACTS = 10
_MAJOR_SHARE = 0.5
"""An interface is a major one if it has this share of the contacts of the largest."""


class Interfaces(NamedTuple):
    """Contacts between chain p and chain q > p, at ``[p, q]``."""

    contacts: Floats
    kept: Floats
    """How many of them hold in the other complex."""


def packing_groups(a: Coordinates, b: Coordinates, chains: Integers) -> Integers:
    """A number for each chain, the same for those that are packed together alike in a and b.

    ``chains`` gives the chain of each matched residue, from 0.
    """
    count = int(chains.max()) + 1
    moments = moments_by_label(a, b, chains, count)
    p, q = np.triu_indices(count, 1)
    turns, moves = relative_motions(moments, fit_rows(moments), p, q)
    linked: Flags = np.zeros((count, count), np.bool_)
    linked[p, q] = (turns < _MODEST_TURN) & (moves < _MODEST_MOVE)
    if not (groups := _groups(linked)).any():
        return groups
    contacts, kept = np.add(_interfaces(a, b, chains), _interfaces(b, a, chains))
    return _groups(linked | ((kept >= _FEWEST_CONTACTS) & (kept >= _KEPT_SHARE * contacts)))


def opens_up(closed: Coordinates, other: Coordinates, chains: Integers) -> bool:
    """Whether a major interface of one complex is gone in the other.

    A ring of six laid on a ring of seven is linked all the way round, but for one such gap.
    """
    contacts, kept = _interfaces(closed, other, chains)
    is_major = contacts >= max(_MAJOR_SHARE * contacts.max(), _FEWEST_CONTACTS)
    return bool((is_major & (kept < _KEPT_SHARE * contacts)).any())


def _interfaces(points: Coordinates, other: Coordinates, chains: Integers) -> Interfaces:
    count = int(chains.max()) + 1
    i, j = KDTree(points).query_pairs(_CONTACT, output_type="ndarray").T
    between = chains[i] != chains[j]
    i, j = i[between], j[between]
    cells = np.minimum(chains[i], chains[j]) * count + np.maximum(chains[i], chains[j])
    holds = np.linalg.norm(other[i] - other[j], axis=1) < _STRETCHED
    contacts, kept = (np.bincount(own, minlength=count**2) for own in (cells, cells[holds]))
    return Interfaces(*np.array([contacts, kept], np.float64).reshape(2, count, count))


def _groups(linked: Flags) -> Integers:
    return np.asarray(connected_components(linked, directed=False)[1], np.int64)
