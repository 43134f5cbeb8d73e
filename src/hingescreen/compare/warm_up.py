"""A batch that exists only to be given to kernels, so that they are compiled."""

import numpy as np

from hingescreen.sequence.batch import Chains, Sequences, as_letters, with_codes


def one_helix() -> Chains:
    steps = np.arange(40, dtype=np.int32)
    turns, letters = steps * 1.745, as_letters("A" * len(steps))
    helix = np.c_[2.3 * np.cos(turns), 2.3 * np.sin(turns), 1.5 * steps].astype(np.float32)
    return with_codes(
        Sequences(np.array([0, len(steps)]), letters), helix, steps, letters, helix[:0]
    )
