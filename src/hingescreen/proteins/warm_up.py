"""Compiling the kernels of conformers and states once, ahead of the jobs that all need them."""

import numpy as np

from hingescreen.geometry.ensemble.common_fit import common_rmsdh
from hingescreen.geometry.ensemble.poses import Bodies, cheapest_labels, fit_poses
from hingescreen.geometry.ensemble.spread import oddness, survey
from hingescreen.proteins.conformers import gather_conformers


def compile_states() -> None:
    conformations = np.arange(24, dtype=np.float32).reshape(2, 4, 3) ** 2
    reference = conformations[0].astype(np.float64)
    profiles, order = survey(conformations)
    oddness(profiles, order)
    gather_conformers(conformations, profiles, np.full(2, 4), order, 0.5)
    common_rmsdh(conformations, reference, 1, np.ones(2))
    fit_poses(conformations, order, Bodies(reference, np.zeros(4, np.int64), 1.0))
    cheapest_labels(np.zeros((2, 4)), np.zeros((2, 2)))
