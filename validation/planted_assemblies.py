"""Complexes in which some subunits have been rotated by a known angle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from hingescreen import Chain
from hingescreen.assemblies.construction import BuiltAssembly, Subunit, build_assembly
from hingescreen.assemblies.quaternary_motion import AssemblyMotion
from hingescreen.geometry.arrays import Coordinates, Floats
from hingescreen.structures.formats.assembly_records import AS_DEPOSITED

Z = np.array([0.0, 0.0, 1.0])


def at(chain: Chain, points: Coordinates) -> Chain:
    return replace(chain, coordinates=points.astype(np.float32))


def expanded(copies: Sequence[Subunit]) -> list[Chain]:
    """Each copy as a chain of its own."""
    return [at(copy.chain, copy.transform(copy.chain.coordinates)) for copy in copies]


def rotated(chains: Sequence[Chain], degrees: float, axis: Floats = Z) -> list[Chain]:
    """The chains rotated as one, about an axis through their centre."""
    centre = np.concatenate([chain.coordinates for chain in chains]).mean(axis=0)
    rotation = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True)
    return [at(chain, rotation.apply(chain.coordinates - centre) + centre) for chain in chains]


def with_noise(chains: Sequence[Chain], sigma: float, rng: np.random.Generator) -> list[Chain]:
    return [at(c, c.coordinates + rng.normal(0, sigma, c.coordinates.shape)) for c in chains]


def shuffled(chains: Sequence[Chain], rng: np.random.Generator) -> list[Chain]:
    """The same complex in another frame, with its chains in another order."""
    rotation, shift = Rotation.random(rng=rng), rng.normal(0, 30, 3)
    moved = [at(chain, rotation.apply(chain.coordinates.astype(float)) + shift) for chain in chains]
    return [moved[i] for i in rng.permutation(len(moved))]


def named(chains: Sequence[Chain], entry: str = "x") -> list[Chain]:
    """Chains named by their indices: C0, C1 and so on."""
    return [
        replace(chain, entry=entry, chain_id=f"C{i}", name=f"{entry}_C{i}")
        for i, chain in enumerate(chains)
    ]


def as_assembly(chains: Sequence[Chain], entry: str = "x") -> BuiltAssembly:
    return build_assembly(entry, AS_DEPOSITED, named(chains, entry))


def chain_angles(motion: AssemblyMotion) -> dict[int, float]:
    """For each chain of ``as_assembly`` a, by its index, the angle of the body with most of it."""
    angles = {}
    for number, copy in enumerate(motion.a.copies):
        labels = motion.labels[(motion.chains == number) & (motion.labels >= 0)]
        angle = motion.bodies["angle"][np.bincount(labels).argmax()] if len(labels) else np.nan
        angles[int(copy.name[1:])] = float(angle)
    return angles
