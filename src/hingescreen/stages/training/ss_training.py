"""Training the table of the local-structure similarity score (SS), as log odds from histograms.

1. ``draw_sample`` draws similar and random pairs, with whole families held out.
2. ``count_shard`` counts the differences between their windows.
3. ``learn`` turns the counts into scores, and calibrates the threshold on held-out families.
"""

import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.geometry.local_structure import PHI_BINS, SCALE, SSTable
from hingescreen.geometry.ss_table import load_table
from hingescreen.release import VERSION
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.kmer_index import Thresholds, build_index, cluster
from hingescreen.settings import Settings
from hingescreen.sharding import Shard
from hingescreen.stages.training.evaluation import calibrate, measure, score
from hingescreen.stages.training.histograms import count_windows
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.store.working_copy import map_arrays, write_arrays
from hingescreen.structure_search.alphabet import N_LOCAL, UNIT

_FAMILY = Thresholds(min_identity=0.4, min_coverage=0.7)


class Trained(NamedTuple):
    table: SSTable
    counts: dict[str, Integers]
    measured: pl.DataFrame
    """The held-out pairs."""
    scores: str
    """Those of the new table and of the one in use, as TSV."""


def draw_sample(catalogue: Path, index_file: Path, sample: Path, seed: int) -> None:
    """Cluster the chains into families, and draw the pairs to train on."""
    arrays = map_arrays(index_file)
    sequences = Sequences(arrays["offsets"].copy(), arrays["amino_acids"].copy())
    centres = cluster(build_index(sequences, _FAMILY), _FAMILY)
    chains = read_frame(catalogue, ["sequence", "protein", "low_complexity"])
    by_sequence = centres[chains["sequence"].to_numpy()]
    families = np.where(
        chains["low_complexity"], len(centres) + chains["protein"].to_numpy(), by_sequence
    )
    write_frame(sample, sample_pairs(families, seed))


def count_shard(sample: Path, catalogue: Catalogue, shard: Shard, histograms: Path) -> None:
    """Count the differences between windows in one shard of the training pairs."""
    pairs = read_frame(sample).filter(fold="train").gather_every(shard.total, shard.number)
    write_arrays(histograms, count_windows(pairs, catalogue))


def learn(
    sample_file: Path,
    histograms: Sequence[Path],
    catalogue: Catalogue,
    extracted: Sequence[Path],
    settings: Settings,
) -> Trained:
    """Merge the counts into a table, calibrate it, and score it beside the table in use."""
    in_use, parts = load_table(settings["ss_table"]), list(map(map_arrays, histograms))
    counts = {
        name: np.sum([part[name] for part in parts], 0).reshape(-1, PHI_BINS) for name in parts[0]
    }
    scores = log_odds(counts["similar"], counts["random"]), shape_odds(counts["letters"])

    sample, tables = read_frame(sample_file), {"new": SSTable(*scores, 0.0), "in_use": in_use}
    measured = measure(sample.filter(pl.col("fold") != "train"), catalogue, tables)
    threshold = calibrate(measured, "new")
    new, old = score(measured, "new", threshold), score(measured, "in_use", in_use.threshold)

    records = map(atomic.read_json, extracted)
    checksums = sorted(row[2] for record in records for row in record["inputs"] if row[2])
    provenance = {
        "made_by": f"hingescreen {VERSION} train",
        "seed": settings["seed"],
        "files": len(checksums),
        "files_sha256": hashlib.sha256("".join(checksums).encode()).hexdigest(),
        "chains": len(catalogue.names),
        "similar_pairs": len(sample.filter(fold="train", similar=True)),
        "random_windows": int(counts["random"].sum()) // 2,
        "held_out": new,
    }
    lines = ["measure\tnew\tin_use\n", *(f"{name}\t{new[name]}\t{old[name]}\n" for name in new)]
    return Trained(SSTable(*scores, threshold, provenance), counts, measured, "".join(lines))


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


_SMOOTHING_BINS = 1.5
_TRUSTED_COUNT = 30
_STEPS_APART = 2
_KNEE, _AGREEMENT = -1.0, 0.05
"""Above the knee a score grows slowly. How closely two windows agree says more about resolution and
helix content than about homology: in full, it lets unrelated helices outscore blurred relatives."""
_UNRELATED_SHARE = 0.005
"""Similar chains differ at random in this share of their windows, which bounds the lowest score."""


def log_odds(similar: Integers, random: Integers) -> NDArray[np.int16]:
    """``SCALE`` × ln(P(difference | similar) / P(difference | random)), flattened at the top."""
    background = _density(random + 1)
    odds = (1 - _UNRELATED_SHARE) * _density(similar) / background + _UNRELATED_SHARE
    above = np.maximum(np.log(odds) - _KNEE, 0)
    scores = np.round(SCALE * (np.log(odds) - (1 - _AGREEMENT) * above))
    mirrored = np.roll(scores[::-1, ::-1], 1, axis=1)
    return np.asarray(np.maximum(scores, mirrored), np.int16)  # Rounding must not break symmetry.


def shape_odds(amino_acids: Integers) -> NDArray[np.int16]:
    """Scores for distant relatives: the changes between close ones, applied several times over."""
    scores = np.zeros(amino_acids.shape)
    for kind in (np.s_[:N_LOCAL], np.s_[N_LOCAL:]):
        joint = amino_acids[kind, kind] + 1.0
        frequencies = joint.sum(axis=1)
        changes = np.linalg.matrix_power(joint / frequencies[:, np.newaxis], _STEPS_APART)
        odds = np.log(changes * frequencies.sum() / frequencies)
        scores[kind, kind] = (odds + odds.T) / 2
    return np.asarray(np.round(UNIT * scores), np.int16)


def _density(counts: Integers) -> Floats:
    """Cells with few counts lean on their neighbours. The sharp peak at no difference does not."""
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(counts.astype(float), _SMOOTHING_BINS, mode=("nearest", "wrap"))
    trust = counts / (counts + _TRUSTED_COUNT)
    blended = trust * counts + (1 - trust) * smooth
    return np.asarray(blended / blended.sum())
