"""The shape letters of a plan's items, which are worked out once and mapped by every shard."""

from pathlib import Path

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.shape.alphabet import SHAPE, EncodedChains, ShapeScores, encode_shapes
from hingescreen.progress import progress
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.working_copy import map_arrays, write_arrays

_CHAINS_AT_ONCE = 4096


def write_shapes(
    path: Path, items: pl.DataFrame, catalogue: Catalogue, scores: ShapeScores
) -> None:
    """In order of ``rank``."""
    offsets, shapes = encode_catalogue(catalogue, items.sort("rank")["chain"].to_numpy(), scores)
    write_arrays(path, {"offsets": offsets, "shapes": shapes.view(np.uint8)})


def map_shapes(path: Path) -> EncodedChains:
    arrays = map_arrays(path)
    return EncodedChains(arrays["offsets"], arrays["shapes"].view(SHAPE))


def encode_catalogue(catalogue: Catalogue, numbers: Integers, scores: ShapeScores) -> EncodedChains:
    offsets = np.r_[0, np.cumsum(catalogue.lengths[numbers])]
    shapes = np.zeros(offsets[-1], SHAPE)
    for start in range(0, len(numbers), _CHAINS_AT_ONCE):
        end = min(start + _CHAINS_AT_ONCE, len(numbers))
        chains = catalogue.gather(numbers[start:end])
        encoded = encode_shapes(chains.offsets, chains.coordinates, chains.codes, scores)
        shapes[offsets[start] : offsets[end]] = encoded.shapes
        progress(end, len(numbers))
    return EncodedChains(offsets, shapes)
