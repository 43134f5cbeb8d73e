"""Seeded samples of similar and of random pairs, with whole families held out."""

import math

import numpy as np
import polars as pl

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Integers

FOLDS = ("train", "train", "train", "calibrate", "test")
LEAST_FAMILIES = 50
"""Of two or more chains. With fewer, the held-out folds could not calibrate a threshold."""

_PAIRS_PER_ROOT = 8
_MOST_FAMILIES = 20_000


def sample_pairs(families: Integers, seed: int) -> pl.DataFrame:
    """Pairs ``a``, ``b`` with their ``fold``: ``similar`` ones within a family, and as many across.

    A family of m chains gives 8 √m pairs at most, so that popular proteins do not drown the rest.
    ``place`` is a random fraction, which says where ungapped stretches are taken.
    """
    rng = np.random.default_rng(seed)
    order = np.argsort(families, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(families[order])) + 1)
    groups = [groups[i] for i in rng.permutation(len(groups))]
    plural = [group for group in groups if len(group) > 1][:_MOST_FAMILIES]
    if len(plural) < LEAST_FAMILIES:
        raise InputError(
            f"Too little data to train on: {len(plural)} families have two or more chains, and "
            f"{LEAST_FAMILIES} are needed. Give a larger snapshot as `structures` or `entries`."
        )
    groups = plural + [group for group in groups if len(group) == 1][:_MOST_FAMILIES]
    folds = np.array(FOLDS)[np.arange(len(groups)) % len(FOLDS)]
    frames = []
    for fold in dict.fromkeys(FOLDS):
        own = [group for group, name in zip(groups, folds, strict=True) if name == fold]
        similar = np.concatenate([_within(group, rng) for group in own])
        for pairs in (similar, _across(own, len(similar), rng)):
            columns = {"a": pairs[:, 0], "b": pairs[:, 1], "place": rng.random(len(pairs))}
            frames.append(pl.DataFrame(columns | {"fold": fold, "similar": pairs is similar}))
    return pl.concat(frames)


def _within(chains: Integers, rng: np.random.Generator) -> Integers:
    m = len(chains)
    possible = m * (m - 1) // 2
    drawn = rng.choice(possible, min(possible, math.ceil(_PAIRS_PER_ROOT * m**0.5)), replace=False)
    later = ((1 + np.sqrt(1 + 8 * drawn)) // 2).astype(np.int64)
    return np.asarray(chains[np.c_[drawn - later * (later - 1) // 2, later]])


def _across(families: list[Integers], count: int, rng: np.random.Generator) -> Integers:
    sizes = np.array([len(chains) for chains in families])
    first = rng.integers(len(families), size=count)
    chosen = np.c_[first, (first + rng.integers(1, len(families), size=count)) % len(families)]
    places = (np.cumsum(sizes) - sizes)[chosen] + rng.integers(sizes[chosen])
    return np.asarray(np.concatenate(families)[places])
