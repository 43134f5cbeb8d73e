"""Signs that a hinge is an artefact: missing residues, and the junctions of fusion constructs."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hingescreen.geometry.arrays import MAX_LINK
from hingescreen.motion.conformations import Conformations
from hingescreen.motion.domain_angles import CommonHinge

# All of these are judgements.
_NEAR = 10
"""A hinge within this many residues of a junction is attributed to it."""
_LINKER = re.compile(b"GGGGS|GGSGG|GGGSG|GSGSG", re.IGNORECASE)
_NUMBERING_JUMP = 400
"""Authors number a fused protein from 1001 or by its own sequence. No missing loop is so long."""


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
