"""Which chains are one protein, when their sequences are blank and only their shapes can tell."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.sequence.register import AGREEMENT, match_traces
from hingescreen.sequence.traces import Trace, kept_contacts, misfits

# Chosen on validation.proteins. Another fold keeps about a third of the contacts. A hinge through a
# compact chain can break nearly half, but then leaves the local shape of almost every residue.
_LEAST_KEPT, _LEAST_KEPT_IF_BENT, _LEAST_AGREEING = 0.8, 0.5, 0.9
_TRIES, _LEAST_RESEMBLANCE = 4, 0.2
_FEWEST_CONTACTS = 20  # With fewer, as in a lone helix, a shape is no fold.

_BINS, _TREND = 256, 15
_CHORDS, _CHORD_BIN = ((0, 7), (7, 14), (0, 14), (3, 18)), 4.0  # In residues, and in Å.


def group_backbones(
    trace_of: Callable[[int], Trace], chains: Sequence[int], min_coverage: float
) -> Integers:
    """For each of ``chains``, the one that names its protein: the longest, unless it is unlike.

    A chain is matched only with the few proteins whose fingerprints most resemble its own.
    """
    trace_of = lru_cache(2048)(trace_of)
    keys = [(-len(trace), trace.digest) for trace in map(trace_of, chains)]
    centres: list[int] = []
    proteins, prints = np.array(chains), np.empty((len(chains), 2 * _BINS), np.float32)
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
    if (partners >= 0).sum() < needed:
        return False
    kept = kept_contacts(longer, shorter, partners)
    if len(kept) < _FEWEST_CONTACTS:
        return np.array_equal(longer.numbers, shorter.numbers)
    agrees = (misfits(longer, shorter, partners) < AGREEMENT).mean() >= _LEAST_AGREEING
    return bool(kept.mean() >= (_LEAST_KEPT_IF_BENT if agrees else _LEAST_KEPT))


def _fingerprint(trace: Trace) -> Floats:
    """A unit vector that a hinge or a missing loop hardly changes."""
    parts = _contact_separations(trace), _fragment_shapes(trace)
    both = np.concatenate([part / max(float(np.linalg.norm(part)), 1e-9) for part in parts])
    return np.asarray(both / max(float(np.linalg.norm(both)), 1e-9))


def _contact_separations(trace: Trace) -> Floats:
    """How far apart in the chain its contacts are, counting unobserved residues if it can."""
    steps = np.ones(len(trace), np.int64)
    steps[1:][np.diff(trace.stretches) > 0] = np.maximum(trace.steps_at_breaks, 1)
    separations = np.diff(np.cumsum(steps)[trace.contacts]).ravel()
    counts = np.sqrt(np.bincount(separations % _BINS, minlength=_BINS))
    # All chains have more near contacts than far ones. Only the detail tells them apart.
    detail = counts - np.convolve(counts, np.ones(_TREND) / _TREND, "same")
    detail[:_TREND] *= np.linspace(0, 1, _TREND)
    return np.asarray(detail)


def _fragment_shapes(trace: Trace) -> Floats:
    """Which coarse shapes its unbroken fragments have, hashed with random signs."""
    reach = max(map(max, _CHORDS))
    starts = np.flatnonzero(trace.stretches[:-reach] == trace.stretches[reach:])
    codes = np.zeros(len(starts), np.int64)
    for first, last in _CHORDS:
        chords = np.linalg.norm(trace.points[starts + first] - trace.points[starts + last], axis=1)
        codes = 16 * codes + (chords / _CHORD_BIN).astype(np.int64)
    hashes = np.unique(codes) * 2654435761 >> 16
    return np.asarray(np.bincount(hashes % _BINS, 1 - 2 * (hashes // _BINS % 2), _BINS), np.float64)
