"""``find_states``: the states, hinges and domains of many conformations as plain Python objects."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.rmsdh.hinge_fit import hinge_count
from hingescreen.motion.conformations import as_conformations
from hingescreen.motion.pair_motion import Domain, Hinge
from hingescreen.motion.records import Rules
from hingescreen.states.analysis import analyse, measure_furthest

_DEFAULT = Rules()


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What ``find_states`` finds in m conformations of n residues.

    Attributes:
        states: The state of each conformation, shape (m,): from 1, the most populated first.
        hinges: The hinges that the conformations share, in order. ``cut`` is the index of the
            first residue after one. ``kind`` is ``domain``, or else ``loop`` or ``terminus`` for
            a part that switches between places.
        domains: The rigid domains by size, so one for a rigid protein. The first is held fixed.
            Each has its residues as ``indices``, and the motion that takes it from the reference
            to the conformation where it has moved furthest.
        angles: How far each domain has turned against the first, in degrees, shape (m, domains).
            They are 0 for the reference, and NaN where a domain was not observed.
        reference: The index of that conformation: a typical one of state 1, or the most compact
            one if that state is a continuum.
        representatives: For each state, the index of a typical and complete conformation.
        differs_by: For each state, what tells it from state 1: ``domains``, ``loops`` or ``fold``.
        continuum: For each state, whether it spreads along a motion without a gap.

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


def find_states(
    coordinates: ArrayLike,
    k: int = _DEFAULT.max_hinges,
    *,
    min_angle: float = _DEFAULT.min_angle,
    min_domain_size: int = _DEFAULT.min_domain_size,
) -> Ensemble:
    """Group the conformations of one protein into states, and find the hinges that they share.

    No count of states is needed. The time is linear in the number of conformations, and the
    answer does not depend on their order.

    Args:
        coordinates: C-alpha positions in Å, shape (m, n, 3), with NaN where a residue was not
            observed. The m conformations need not be superposed.
        k: The number of cuts in the common fit, which is the most hinges that two can show.
        min_angle: In degrees. Parts that turn less are one domain, and groups one state.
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
    analysis = analyse(conformations, rules)
    return Ensemble(
        states=analysis.members + 1,
        hinges=tuple(found.hinge for found in analysis.hinges),
        domains=measure_furthest(conformations, analysis),
        angles=analysis.angles,
        reference=analysis.reference,
        representatives=tuple(state.representative for state in analysis.states),
        differs_by=tuple(state.differs_by for state in analysis.states),
        continuum=tuple(state.continuum for state in analysis.states),
    )
