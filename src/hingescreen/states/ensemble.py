"""``find_states``: the states, hinges and domains of many conformations as plain Python objects."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.hinge_fit import hinge_count
from hingescreen.motion.conformations import as_conformations, observed
from hingescreen.motion.magnification import remove_magnification
from hingescreen.motion.pair_motion import Domain, Hinge
from hingescreen.motion.profiles import survey
from hingescreen.motion.records import Rules
from hingescreen.states.analysis import analyse
from hingescreen.states.conformers import MAX_COMPARED, find_conformers

_DEFAULT = Rules()


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What ``find_states`` finds in m conformations of n residues.

    Attributes:
        states: The state of each conformation, shape (m,): from 1, the most populated first.
        hinges: The hinges that the conformations share, in order. ``cut`` is the index of the
            first residue after one. ``kind`` is ``domain``, or else ``loop`` or ``terminus`` for
            a part that switches between places.
        domains: The rigid domains, so one for a rigid protein. The first is held fixed, and the
            others follow by size. Each has its residues as ``indices``, and the motion that takes
            it from the reference to the conformation where it has moved furthest.
        angles: How far each domain has rotated against the first, in degrees, shape (m, domains).
            They are 0 for the reference, and NaN where a domain was not observed.
        reference: The index of that conformation: a typical one of the largest state, or the most
            compact one if that state is a continuum. Second copies do not count here.
        representatives: For each state, the index of a typical and complete conformation.
        differs_by: For each state, what tells it from state 1: ``domains``, ``loops`` or ``fold``.
        continuum: For each state, whether it spreads along a motion without a gap.
        substates: The substate of each conformation, from 1 within its state.
        signed_angles: Like ``angles``, but about each domain's ``axis``, and so with a sign.
        residues: For each state, the indices of the residues that tell it from its nearest state.

    >>> import hingescreen
    >>> chain = hingescreen.load_chain("example/adk_open.pdb.gz")
    >>> found = hingescreen.find_states([chain.coordinates, chain.coordinates + 5])
    >>> found.states.tolist(), len(found.domains), found.hinges
    ([1, 1], 1, ())
    """

    states: Integers
    hinges: tuple[Hinge, ...]
    domains: tuple[Domain, ...]
    angles: Floats = field(repr=False)
    reference: int
    representatives: tuple[int, ...]
    differs_by: tuple[str | None, ...]
    continuum: tuple[bool, ...]
    substates: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    signed_angles: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    residues: tuple[Integers, ...] = field(default=(), repr=False)


def find_states(
    coordinates: ArrayLike,
    k: int = _DEFAULT.max_hinges,
    *,
    n_states: int | None = None,
    min_angle: float = _DEFAULT.min_angle,
    min_domain_size: int = _DEFAULT.min_domain_size,
) -> Ensemble:
    """Group the conformations of one protein into states, and find the hinges that they share.

    The states are cut from a hierarchical clustering, as ``docs/states.md`` describes. The time is
    linear in the number of conformations, and the answer does not depend on their order.

    Args:
        coordinates: C-alpha positions in Å, shape (m, n, 3), with NaN where a residue was not
            observed. The m conformations need not be superposed.
        k: The most hinges between any two conformations.
        n_states: How many states to make, if there are that many conformers. By default the
            number is chosen from the data.
        min_angle: In degrees. A smaller rotation makes neither a domain nor a state.
        min_domain_size: A moving part with fewer residues is a loop or an end.

    Returns:
        An ``Ensemble``, with ``states``, ``hinges``, ``domains`` and ``angles``.

    Raises:
        HingescreenError: If the shape is wrong, or a conformation has under three residues.

    >>> import hingescreen
    >>> open_form = hingescreen.load_chain("example/adk_open.pdb.gz").coordinates
    >>> closed_form = hingescreen.load_chain("example/adk_closed.pdb.gz").coordinates
    >>> found = hingescreen.find_states([closed_form, open_form, open_form + 10])
    >>> found.states.tolist(), found.differs_by
    ([2, 1, 1], (None, 'domains'))
    >>> (found.angles > 30).tolist()
    [[False, True, True], [False, False, False], [False, False, False]]
    """
    conformations = as_conformations(coordinates)
    rules = _DEFAULT._replace(
        max_hinges=hinge_count(k), min_angle=float(min_angle), min_domain_size=min_domain_size
    )
    if n_states is not None and not (isinstance(n_states, int | np.integer) and n_states >= 1):
        raise InputError(f"n_states must be a whole number from 1, or None, not {n_states!r}.")
    remove_magnification(conformations)
    surveyed, lengths = survey(conformations), observed(conformations).sum(axis=1)
    conformers = find_conformers(
        conformations, surveyed, lengths, np.zeros(len(lengths)), rules.rigid_rmsd, MAX_COMPARED
    )
    analysis = analyse(conformations, surveyed, conformers, rules, n_states)
    nothing = np.zeros(conformations.shape[1], bool)
    telling = (
        s.difference.columns(analysis.domains) if s.difference else nothing for s in analysis.states
    )
    return Ensemble(
        states=analysis.members + 1,
        hinges=tuple(found.hinge for found in analysis.hinges),
        domains=analysis.angles.extremes,
        angles=analysis.angles.unsigned,
        reference=analysis.reference,
        representatives=tuple(state.representative for state in analysis.states),
        differs_by=tuple(state.differs_by for state in analysis.states),
        continuum=tuple(state.continuum for state in analysis.states),
        substates=analysis.substates + 1,
        signed_angles=analysis.angles.signed,
        residues=tuple(map(np.flatnonzero, telling)),
    )
