"""Symmetric complexes of one example chain, whose neighbours touch."""

from functools import cache
from string import ascii_uppercase

import gemmi
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from tests.data import example_chain
from validation.planted_assemblies import Z, at

_TOUCHING = 3.5


def _closest(a, b):
    return KDTree(a).query(b)[0].min()


def rotation_about_z(step, n):
    return Rotation.from_rotvec(2 * np.pi * step / n * Z)


@cache
def ring(n):
    """n copies of cytochrome c about the z axis, the first on the x axis."""
    chain = example_chain("1cih")
    points = chain.coordinates - chain.coordinates.mean(axis=0) + [6.0 * n + 20, 0, 0]
    while _closest(points, rotation_about_z(1, n).apply(points)) > _TOUCHING:
        points = points - [0.5, 0, 0]
    return [at(chain, rotation_about_z(step, n).apply(points)) for step in range(n)]


@cache
def double_ring(n):
    """Two rings, back to back: dihedral symmetry."""
    top = np.array([chain.coordinates for chain in ring(n)]) + 30 * Z
    flip = [1, -1, -1]
    while _closest(top[0], top.reshape(-1, 3) * flip) > _TOUCHING:
        top = top - 0.5 * Z
    return [at(ring(n)[0], points) for points in (*top, *(top * flip))]


def pdb_atoms(chains):
    """The C-alpha atoms in PDB format, as chains A, B and so on."""
    lines = [
        f"ATOM      1  CA  {gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA) or 'UNK'} "
        f"{chain_id}{number:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00           C\n"
        for chain_id, chain in zip(ascii_uppercase, chains, strict=False)
        for number, (letter, (x, y, z)) in enumerate(
            zip(chain.sequence, chain.coordinates, strict=True), 1
        )
    ]
    return "".join(lines) + "END\n"


def biomt(name, chain_ids, matrices):
    """REMARK 350 for one assembly."""
    lines = [f"BIOMOLECULE: {name}", f"APPLY THE FOLLOWING TO CHAINS: {chain_ids}"]
    lines += [
        f"  BIOMT{row}{number:4}{x:10.6f}{y:10.6f}{z:10.6f}{shift:15.5f}"
        for number, matrix in enumerate(matrices, 1)
        for row, (x, y, z, shift) in enumerate(matrix, 1)
    ]
    return "".join(f"REMARK 350 {line}\n" for line in lines)
