"""Families with known states and hinges, planted in chains that were really solved.

``templates`` finds proteins whose chains differ only by what crystals do to them. ``plant`` bends
such chains into states of uneven sizes and cuts gaps in them, and ``as_chains`` makes them ready
for a chain store. The validation of states and the benchmarks share them.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from hingescreen import Chain, load_store, read_results
from hingescreen.geometry.arrays import Integers
from hingescreen.geometry.superposition import superpose
from hingescreen.sequence.batch import matched_rows, pack
from hingescreen.sequence.matching import match_pairs

LEAST_PIECE = 30
"""Residues between planted hinges, and between one and an end."""

_SAME_CORE, _COVERED = 1.0, 0.9
"""A copy lies within this RMSD in Å of the template's chain, and has this share of its residues."""
_MOST_COPIES = 60
_LEAST_TURN, _MOST_TURN, _JITTER = 20.0, 60.0, 1.5
"""In degrees: how far states differ at a hinge, and the standard deviation within a state."""
_GAPPED, _TRUNCATED = 0.3, 0.3
_REFINEMENT_NOISE = 0.05
"""In Å, for each coordinate of a blend."""


class Template(NamedTuple):
    chain: Chain
    copies: NDArray[np.float32]
    """Chains of that protein on its residues, superposed, shape (copies, n, 3), NaN in holes."""


class Family(NamedTuple):
    template: Template
    coordinates: NDArray[np.float32]
    """Shape (m, n, 3), NaN in gaps. Each chain lies in a frame of its own."""
    states: Integers
    cuts: list[int]


def templates(outdir: str | os.PathLike[str], fewest_copies: int = 2) -> list[Template]:
    """One for each protein of a finished run that has so many rigidly alike chains."""
    chains = {chain.name: chain for chain in load_store(outdir) if not chain.predicted}
    proteins = read_results(outdir, "conformers").group_by("protein").agg("chain").sort("protein")
    found = []
    for _, names in proteins.iter_rows():
        own = [chains[name] for name in sorted(names) if name in chains]
        if len(own) >= fewest_copies:
            own.insert(0, own.pop(int(np.argsort([len(c) for c in own])[3 * len(own) // 4])))
            copies = list(_copies(own[: 2 * _MOST_COPIES]))[:_MOST_COPIES]
            if len(copies) >= fewest_copies:
                found.append(Template(own[0], np.array(copies, np.float32)))
    return found


def plant(
    template: Template, size: int, rng: np.random.Generator, n_states: int | None = None
) -> Family:
    """``size`` chains in ``n_states`` states, or in 1 to 4. Too few or short chains have fewer.

    Each is a copy of its own while they last, and then a blend of two. Any two states differ by
    20° or more at some hinge. The rarest state often has one chain.
    """
    points = _draw_copies(template.copies, size, rng)
    n, wanted = points.shape[1], n_states or int(rng.integers(1, 5))
    count = min(wanted, size) if n >= 2 * LEAST_PIECE else 1
    shares = rng.dirichlet(np.full(count, 0.7))
    states = rng.permutation(np.r_[np.arange(count), rng.choice(count, size - count, p=shares)])
    cuts = _draw_cuts(n, rng) if count > 1 else []
    for cut, turns in zip(cuts[::-1], _draw_turns(count, len(cuts), rng), strict=True):
        vectors = turns[states] + rng.normal(0, _JITTER / np.sqrt(3), (size, 3))
        pivots = np.nan_to_num(points[:, cut] - template.copies[0, cut]) + template.copies[0, cut]
        matrices = Rotation.from_rotvec(vectors, degrees=True).as_matrix()
        points[:, cut:] = (points[:, cut:] - pivots[:, None]) @ matrices.mT + pivots[:, None]
    _cut_gaps(points, rng)
    frames = Rotation.random(size, rng=rng).as_matrix().astype(np.float32)
    moved = points @ frames + rng.uniform(-50, 50, (size, 1, 3)).astype(np.float32)
    return Family(template, moved, states, cuts)


def plant_loop(template: Template, size: int, rng: np.random.Generator) -> Family:
    """Two states, in the rarer of which 8 to 20 residues swing by 6 to 15 Å."""
    points, length = _draw_copies(template.copies, size, rng), int(rng.integers(8, 21))
    start = int(rng.integers(15, points.shape[1] - 15 - length))
    states, direction = (np.arange(size) < 0.3 * size).astype(int), rng.normal(size=3)
    profile = np.sin(np.linspace(0, np.pi, length + 2)[1:-1]) * rng.uniform(6, 15)
    points[states == 1, start : start + length] += np.outer(
        profile, direction / np.linalg.norm(direction)
    )
    _cut_gaps(points, rng)
    return Family(template, points, states, [start, start + length])


def as_chains(family: Family, entries: Sequence[str], sequence: str | None = None) -> list[Chain]:
    """Each conformation as chain A of an entry, with the template's sequence or another."""
    chain = replace(family.template.chain, chain_id="A", backbone=None)
    chain = replace(chain, sequence=sequence or chain.sequence)
    return [
        replace(chain, name=f"{entry}_A", entry=entry, coordinates=points).select(
            ~np.isnan(points[:, 0])
        )
        for entry, points in zip(entries, family.coordinates, strict=True)
    ]


def _copies(chains: list[Chain]) -> Iterator[NDArray[np.float64]]:
    packed, n, others = pack(chains), len(chains[0]), np.arange(len(chains))
    offsets, blocks = match_pairs(packed, np.zeros_like(others), others, "sequence")
    for i in others:
        columns, rows, _ = matched_rows(blocks[offsets[i] : offsets[i + 1]], 0, packed.offsets[i])
        if len(columns) >= _COVERED * n:
            own = packed.coordinates[rows]
            rotation, translation, rmsd = superpose(packed.coordinates[columns], own)
            # Chains that were refined as one have no noise between them.
            if i == 0 or 0.05 < rmsd <= _SAME_CORE:
                copy = np.full((n, 3), np.nan)
                copy[columns] = own @ rotation.T + translation
                yield copy


def _draw_copies(
    copies: NDArray[np.float32], size: int, rng: np.random.Generator
) -> NDArray[np.float32]:
    extra = max(size - len(copies), 0)
    one, other = copies[rng.integers(len(copies), size=(2, extra))]
    blends = one + rng.random((extra, 1, 1), np.float32) * np.nan_to_num(other - one)
    blends += _REFINEMENT_NOISE * rng.standard_normal(blends.shape, np.float32)
    return np.concatenate([copies[rng.permutation(len(copies))[:size]], blends])


def _draw_cuts(n: int, rng: np.random.Generator) -> list[int]:
    count = min(rng.integers(1, 4), n // LEAST_PIECE - 1)
    slack = np.sort(rng.integers(n - (count + 1) * LEAST_PIECE + 1, size=count))
    return [int(extra + LEAST_PIECE * (i + 1)) for i, extra in enumerate(slack)]


def _draw_turns(n_states: int, n_cuts: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Rotation vectors in degrees, by hinge and state. A state may leave some hinges straight."""
    while True:
        axes = rng.normal(size=(n_cuts, n_states, 3))
        angles = rng.uniform(_LEAST_TURN, _MOST_TURN, (n_cuts, n_states, 1))
        turns = axes / np.linalg.norm(axes, axis=2, keepdims=True) * angles
        turns *= rng.random((n_cuts, n_states, 1)) < 0.7
        turns[:, 0] = 0
        apart = np.linalg.norm(turns[:, :, None] - turns[:, None], axis=3) >= _LEAST_TURN
        if (
            apart.any(axis=(1, 2)).all()
            and (apart.any(axis=0) | np.eye(n_states, dtype=bool)).all()
        ):
            return turns


def _cut_gaps(points: NDArray[np.float32], rng: np.random.Generator) -> None:
    size, n = points.shape[:2]
    columns, longest = np.arange(n), max(min(12, n // 10), 3)
    starts, lengths = rng.integers(n, size=(size, 1)), rng.integers(3, longest + 1, (size, 1))
    gaps = (columns >= starts) & (columns < starts + lengths) & (rng.random((size, 1)) < _GAPPED)
    head, tail = rng.integers(longest, size=(2, size, 1)) * (rng.random((2, size, 1)) < _TRUNCATED)
    points[gaps | (columns < head) | (columns >= n - tail)] = np.nan
