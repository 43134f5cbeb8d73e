"""Recognising domain swaps (Bennett, Schlunegger and Eisenberg 1995), which look like hinges.

In a swap a domain leaves its place, and the same domain of another molecule takes it. That other
molecule is a second chain of the entry or a symmetry mate. Mates are built only for a domain that
has moved far, and only at the place that it has left.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hingescreen.geometry.arrays import Coordinates, Flags, Integers, squared_lengths
from hingescreen.geometry.superposition import superpose
from hingescreen.jit.compiler import kernel
from hingescreen.motion.conformations import MIN_RESIDUES, Conformations, observed
from hingescreen.motion.ensemble_domains import ProteinDomains
from hingescreen.states.distance import euclidean_distances
from hingescreen.structures.crystals import Crystal, nearest_mates


class Swapping(NamedTuple):
    """The values were chosen on ``validation.artefacts``."""

    away: float = 10.0
    taken: float = 4.0
    """RMSDs in Å from a domain's usual place: its own, and that of the copy that is there."""
    contact: float = 8.0
    """In Å between C-alpha atoms."""
    linker: int = 8
    """Residues this near in sequence touch each other in any conformation."""
    min_contacts: int = 25
    buried: float = 0.5
    """Contacts for each residue of the smaller part. A cleft that opens and closes has fewer, and
    a shared hydrophobic core has more."""
    kept_share: float = 0.05
    """A part touches nothing if it has at most this share of those contacts."""


SWAPPING = Swapping()


class Surroundings(NamedTuple):
    """What lies around one chain in its entry."""

    copies: Conformations
    """The entry's chains of this protein, that chain included, on the protein's columns."""
    crystal: Crystal | None
    others: Callable[[], Coordinates]
    """Loads the C-alpha atoms of the chains that touch it."""


def is_swapped(
    conformations: Conformations,
    domains: ProteinDomains,
    pairs: Sequence[tuple[int, int]],
    surroundings: Callable[[int], Surroundings],
) -> bool:
    """Whether a domain is swapped in either conformation of any of ``pairs``."""
    labels = domains.rigid_labels
    for pair in dict.fromkeys(pairs):
        two = conformations[list(pair)].astype(np.float64)
        both = observed(two[0]) & observed(two[1])
        if (fixed := both & (labels == 0)).sum() < MIN_RESIDUES:
            continue
        rotation, translation, _ = superpose(two[0, fixed], two[1, fixed])
        usual = two[1] @ rotation.T + translation, (two[0] - translation) @ rotation
        squares = squared_lengths(usual[0] - two[0])
        for domain in range(1, labels.max() + 1):
            moving = both & (labels == domain)
            if moving.sum() < MIN_RESIDUES or squares[moving].mean() < SWAPPING.away**2:
                continue
            for side in (0, 1):
                around = surroundings(pair[side])
                if _is_taken(usual[side][moving], moving, around) or (
                    not around.crystal
                    and _has_left_its_core(two[side], usual[side], moving, both, around)
                ):
                    return True
    return False


def _is_taken(place: Coordinates, moving: Flags, around: Surroundings) -> bool:
    if len(around.copies) == 1 and not around.crystal:
        return False
    copies = around.copies.compress(moving, axis=1)
    copies = copies[2 * observed(copies).sum(axis=1) > len(place)]
    if around.crystal and len(copies):
        images = [nearest_mates(copy, around.crystal, place) for copy in copies]
        copies = np.concatenate(images)
    squares = squared_lengths(copies - place)
    return bool(
        (np.fmax(squares, 0).sum(axis=1) < SWAPPING.taken**2 * (squares >= 0).sum(axis=1)).any()
    )


def _has_left_its_core(
    opened: Coordinates, closed: Coordinates, moving: Flags, both: Flags, around: Surroundings
) -> bool:
    """Whether a part that was buried now touches nothing. Without a cell, no mate can be built."""
    rest = both & ~moving
    these, those, limits = (
        np.flatnonzero(moving),
        np.flatnonzero(rest),
        (SWAPPING.contact, SWAPPING.linker),
    )
    before = _count_contacts(closed, these, those, *limits, len(these) * len(those))
    if before < max(SWAPPING.min_contacts, SWAPPING.buried * min(len(these), len(those))):
        return False
    after = _count_contacts(opened, these, those, *limits, int(SWAPPING.kept_share * before))
    if after <= SWAPPING.kept_share * before:
        after += (euclidean_distances(opened[moving], around.others()) < SWAPPING.contact).sum()
    return bool(after <= SWAPPING.kept_share * before)


@kernel
def _count_contacts(
    points: Coordinates, these: Integers, those: Integers, reach: float, linker: int, most: int
) -> int:
    """The count stops soon after it has passed ``most``."""
    others, count = np.empty((3, len(those))), 0
    for j in range(len(those)):
        for axis in range(3):
            others[axis, j] = points[those[j], axis]
    for i in these:
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for j in range(len(those)):
            square = (others[0, j] - x) ** 2 + (others[1, j] - y) ** 2 + (others[2, j] - z) ** 2
            count += (square < reach**2) & (abs(i - those[j]) > linker)
        if count > most:
            break
    return count
