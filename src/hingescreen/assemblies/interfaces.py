"""Whether two assemblies are packed through the same interfaces.

Two subunits are *linked* if they have moved little relative to each other, or if their interface is
conserved, however far they have rotated. Conservation is measured as a fraction of native contacts.
Subunits that open like scissors lose many contacts at the rim of their interface, but keep its
centre, and are linked too. If the links do not connect all subunits, the two are different
assemblies of the same proteins, and the difference between them is not a motion.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hingescreen.assemblies.moments import moments_by_label, relative_motions, superpose_rows
from hingescreen.geometry.arrays import Coordinates, Flags, Floats, Integers


class PackingParameters(NamedTuple):
    """The constants of the packing test. All are judgements, checked on validation.assemblies."""

    max_rotation: float = 45.0
    max_displacement: float = 15.0
    """In degrees and Å. Subunits that move less still face each other with the same surfaces."""
    contact: float = 10.0
    """In Å. The C-alpha atoms of two residues whose side chains touch are about this close."""
    conserved_contact: float = 15.0
    """In Å. A contact is conserved if it stretches by no more than half."""
    min_conserved: float = 1 / 3
    min_contacts: int = 10
    """The fraction of its contacts, and their number, that a conserved interface keeps."""
    pivot_rotation: float = 120.0
    pivot_slip: float = 6.0
    """Subunits pivot if they rotate by fewer degrees, and the centres of the two faces of their
    interface move apart by fewer Å. Beyond that angle lies a parallel against an antiparallel
    dimer."""
    major_interface: float = 0.5
    """An interface is a major one if it has this fraction of the contacts of the largest."""


PACKING = PackingParameters()


class _Interfaces(NamedTuple):
    """Counts of contacts between subunit p and subunit q > p, at ``[p, q]``."""

    contacts: Floats
    conserved: Floats
    """Those that the other assembly has too."""


def packing_groups(a: Coordinates, b: Coordinates, chains: Integers) -> Integers:
    """Label the subunits by connected component of the links. One packing gives all zeros.

    ``a`` and ``b`` are the matched C-alpha atoms, and ``chains`` the subunit of each, from 0.
    """
    count = int(chains.max()) + 1
    moments = moments_by_label(a, b, chains, count)
    p, q = np.triu_indices(count, 1)
    rotations, displacements = relative_motions(moments, superpose_rows(moments), p, q)
    linked: Flags = np.zeros((count, count), np.bool_)
    linked[p, q] = (rotations < PACKING.max_rotation) & (displacements < PACKING.max_displacement)
    if not (groups := _components(linked)).any():
        return groups
    contacts, conserved = np.add(_interfaces(a, b, chains), _interfaces(b, a, chains))
    linked |= conserved >= np.maximum(PACKING.min_conserved * contacts, PACKING.min_contacts)
    for i in np.flatnonzero((conserved[p, q] > 0) & (rotations < PACKING.pivot_rotation)):
        pair = chains == p[i], chains == q[i]
        linked[p[i], q[i]] = linked[p[i], q[i]] or _pivots(a, b, *pair) or _pivots(b, a, *pair)
    return _components(linked)


def _pivots(points: Coordinates, other: Coordinates, first: Flags, second: Flags) -> bool:
    """Whether the two faces of an interface in ``points`` still lie on each other in ``other``."""
    close = KDTree(points[first]).sparse_distance_matrix(
        KDTree(points[second]), PACKING.contact, output_type="ndarray"
    )
    if len(close) < PACKING.min_contacts:
        return False
    before, after = (
        np.linalg.norm((side[first][close["i"]] - side[second][close["j"]]).mean(axis=0))
        for side in (points, other)
    )
    return bool(after - before < PACKING.pivot_slip)


def loses_major_interface(a: Coordinates, b: Coordinates, chains: Integers) -> bool:
    """Whether a major interface of ``a`` is not conserved in ``b``.

    A ring of six mapped onto a ring of seven is linked all the way round, except for one such gap.
    """
    contacts, conserved = _interfaces(a, b, chains)
    is_major = contacts >= max(PACKING.major_interface * contacts.max(), PACKING.min_contacts)
    return bool((is_major & (conserved < PACKING.min_conserved * contacts)).any())


def _interfaces(points: Coordinates, other: Coordinates, chains: Integers) -> _Interfaces:
    count = int(chains.max()) + 1
    i, j = KDTree(points).query_pairs(PACKING.contact, output_type="ndarray").T
    between = chains[i] != chains[j]
    i, j = i[between], j[between]
    cells = np.minimum(chains[i], chains[j]) * count + np.maximum(chains[i], chains[j])
    is_conserved = np.linalg.norm(other[i] - other[j], axis=1) < PACKING.conserved_contact
    counts = [np.bincount(some, minlength=count**2) for some in (cells, cells[is_conserved])]
    return _Interfaces(*np.array(counts, np.float64).reshape(2, count, count))


def _components(linked: Flags) -> Integers:
    return np.asarray(connected_components(linked, directed=False)[1], np.int64)
