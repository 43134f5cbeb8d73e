"""Signs that a hinge is an artefact: missing residues, fusion junctions and swapped domains."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK, Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.motion.conformations import FEWEST_RESIDUES, Conformations, observed
from hingescreen.states.analysis import Analysis
from hingescreen.states.common_hinges import CommonHinge

# All of these are judgements.
_NEAR = 10
"""A hinge within this many residues of a junction is attributed to it."""
_LINKER = re.compile(b"GGGGS|GGSGG|GGGSG|GSGSG", re.IGNORECASE)
_NUMBERING_JUMP = 400
"""Authors number a fused protein from 1001 or by its own sequence. No missing loop is so long."""
_SWAPPED_AWAY, _SWAPPED_ONTO = 10.0, 4.0
"""RMSDs in Å, of a domain's usual place from its own copy, and from that of another chain."""


def lies_in_gap(conformations: Conformations, found: CommonHinge) -> bool:
    """Whether all chains that bend at a hinge, or all that do not, lack residues around it."""
    around = conformations[:, max(found.hinge.earliest - 1, 0) : found.hinge.latest + 1]
    unbroken = ((np.diff(around, axis=1) ** 2).sum(axis=2) <= MAX_LINK**2).all(axis=1)
    return not (unbroken[found.bent].any() and unbroken[~found.bent & found.seen].any())


def is_at_junction(
    position: int,
    sequence: bytes,
    numbers: NDArray[np.int32],
    junctions: Sequence[Mapping[str, int | None]],
) -> bool:
    """Whether a residue is near a SIFTS junction, a Gly-Ser linker or a numbering jump."""
    near = slice(max(position - _NEAR, 0), position + _NEAR)
    return bool(
        _LINKER.search(sequence[near])
        or (np.abs(np.diff(numbers[near])) >= _NUMBERING_JUMP).any()
        or any(
            (junction["earliest"] or 0) - _NEAR <= position <= (junction["latest"] or 0) + _NEAR
            for junction in junctions
        )
    )


def is_swapped(conformations: Conformations, analysis: Analysis, models: Integers) -> bool:
    """Whether a domain's place in one conformation is taken, in the other, by a second chain's.

    ``models`` numbers the files and models that the rows come from. Crystal mates are not built.
    """
    labels, loose, _ = analysis.partition
    for domain in range(1, len(analysis.furthest)):
        two = analysis.reference, int(analysis.furthest[domain])
        for opened, closed in (two, two[::-1]):
            neighbours = np.flatnonzero(models == models[opened])
            if len(neighbours) == 1:
                continue
            both = observed(conformations[opened]) & observed(conformations[closed]) & ~loose
            fixed, moving = both & (labels == 0), both & (labels == domain)
            if min(fixed.sum(), moving.sum()) < FEWEST_RESIDUES:
                continue
            a, b = conformations[[opened, closed]].astype(np.float64)
            rotation, translation, _ = superpose(a[fixed], b[fixed])
            usual = b[moving] @ rotation.T + translation
            squares = ((conformations[neighbours][:, moving] - usual) ** 2).sum(axis=2)
            counts = (~np.isnan(squares)).sum(axis=1)
            rmsds = np.sqrt(np.nansum(squares, axis=1) / np.maximum(counts, 1))
            taken = (rmsds < _SWAPPED_ONTO) & (2 * counts > moving.sum())
            if taken.any() and rmsds[neighbours == opened][0] > _SWAPPED_AWAY:
                return True
    return False
