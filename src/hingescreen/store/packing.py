"""From chains as objects to the flat arrays that kernels take."""

from collections.abc import Sequence

import numpy as np

from hingescreen.sequence.batch import NO_BACKBONE, Chains, as_letters, pack_sequences, with_codes
from hingescreen.structures.chain import Chain


def pack(chains: Sequence[Chain]) -> Chains:
    """Lay chains end to end."""
    return with_codes(
        pack_sequences([chain.marked_sequence for chain in chains]),
        np.concatenate([chain.coordinates for chain in chains]),
        np.concatenate([chain.numbers for chain in chains]),
        as_letters("".join(chain.insertion_codes for chain in chains)),
        np.concatenate([NO_BACKBONE if c.backbone is None else c.backbone for c in chains]),
    )
