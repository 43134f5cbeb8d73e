"""Which chains are one protein, when their sequences are blank and only their shapes can tell."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.sequence.register import AGREEMENT, match_traces
from hingescreen.sequence.traces import Trace, misfits, shared_contacts

# All chosen on validation.proteins.
_LEAST_CONTACTS, _LEAST_AGREEMENT = 0.7, 0.6
_TRIES, _LEAST_RESEMBLANCE = 4, 0.3
_SEPARATIONS, _TREND = 256, 15


def group_backbones(
    trace_of: Callable[[int], Trace], chains: Sequence[int], min_coverage: float
) -> Integers:
    """For each of ``chains``, the one that names its protein: the longest, unless it is unlike.

    A chain is matched only with the few proteins whose contacts most resemble its own.
    """
    trace_of = lru_cache(2048)(trace_of)
    keys = [(-len(trace), trace.digest) for trace in map(trace_of, chains)]
    centres: list[int] = []
    proteins, prints = np.array(chains), np.empty((len(chains), _SEPARATIONS), np.float32)
    for at in sorted(range(len(chains)), key=keys.__getitem__):
        trace, known = trace_of(chains[at]), len(centres)
        prints[known] = _fingerprint(trace)
        resemblance = prints[:known] @ prints[known]
        near = np.flatnonzero(resemblance >= _LEAST_RESEMBLANCE)
        for centre in near[np.argsort(-resemblance[near], kind="stable")[:_TRIES]]:
            if is_one_protein(trace_of(centres[centre]), trace, min_coverage):
                proteins[at] = centres[centre]
                break
        else:
            centres.append(chains[at])
    return proteins


def is_one_protein(longer: Trace, shorter: Trace, min_coverage: float) -> bool:
    needed = max(min_coverage * len(shorter), (len(longer) + 1) / 2)
    if len(shorter) < needed:
        return False
    partners = match_traces(longer, shorter, np.full(len(longer), -1))
    return bool(
        (partners >= 0).sum() >= needed
        and (misfits(longer, shorter, partners) < AGREEMENT).mean() >= _LEAST_AGREEMENT
        and shared_contacts(longer, shorter, partners) >= _LEAST_CONTACTS
    )


def _fingerprint(trace: Trace) -> Floats:
    """A unit vector of how far apart in the chain its contacts are. A hinge hardly changes it."""
    steps = np.diff(trace.numbers)
    places = np.cumsum([0, *np.where((steps > 0) & (np.diff(trace.stretches) > 0), steps, 1)])
    separations = np.diff(places[trace.contacts]).ravel()
    counts = np.sqrt(np.bincount(separations % _SEPARATIONS, minlength=_SEPARATIONS))
    # All chains have more near contacts than far ones. Only the detail tells them apart.
    detail = counts - np.convolve(counts, np.ones(_TREND) / _TREND, "same")
    detail[:_TREND] *= np.linspace(0, 1, _TREND)
    detail[0] = 1  # So that chains without contacts, such as lone helices, resemble each other.
    return np.asarray(detail / np.linalg.norm(detail))
