"""Structure files and trajectories that tests write for themselves, from adenylate kinase."""

import warnings

import gemmi
import numpy as np

from tests.data import example_chain

TRICLINIC = gemmi.UnitCell(70, 70, 70, 60, 60, 90)


def kinase():
    """The C-alpha positions of open adenylate kinase."""
    return example_chain("adk_open").coordinates.astype(float)


def residue_names(n):
    letters = example_chain("adk_open").sequence
    return [gemmi.expand_one_letter(letters[i % 214], gemmi.ResidueKind.AA) for i in range(n)]


def atom_lines(points, *, numbers=None, chain="A", b=20.0, names=None, backbone=False):
    """With ``backbone``, N and C lie beside each C-alpha. ``b`` is by residue, or by atom too."""
    n = len(points)
    atoms = {"N": -0.8, "CA": 0.0, "C": 0.8} if backbone else {"CA": 0.0}
    b = np.broadcast_to(np.reshape(b, (-1, 1)) if np.ndim(b) < 2 else b, (n, len(atoms)))
    lines = []
    for i, (number, name) in enumerate(
        zip(numbers or range(1, n + 1), names or residue_names(n), strict=True)
    ):
        for j, (atom, offset) in enumerate(atoms.items()):
            x, y, z = points[i] + offset
            lines.append(
                f"ATOM  {len(lines) + 1:5}  {atom:<3} {name} {chain}{number:>4}".ljust(30)
                + f"{x:8.3f}{y:8.3f}{z:8.3f}  1.00{b[i, j]:6.2f}{atom[0]:>12}"
            )
    return lines


def pdb_text(points, *header, **options):
    return "\n".join([*header, *atom_lines(points, **options), "END\n"])


def mmcif_text(pdb, name="x"):
    structure = gemmi.read_pdb_string(pdb)
    structure.name = name
    structure.setup_entities()
    for number, residue in enumerate(structure[0][0], 1):
        residue.label_seq = number
    return structure.make_mmcif_document().as_string()


def cell_record(cell, group="P 1"):
    return "CRYST1{:9.3f}{:9.3f}{:9.3f}{:7.2f}{:7.2f}{:7.2f} {}".format(*cell.parameters, group)


def edges(cell):
    return np.array(cell.orth.mat.tolist()).T


def wrapped(points, cell):
    return (points @ np.linalg.inv(edges(cell))) % 1 @ edges(cell)


def same_shape(found, expected, tolerance=0.01):
    """Whether two sets of points differ by a translation alone."""
    return found.shape == expected.shape and np.ptp(found - expected, axis=0).max() < tolerance


def write_trajectory(path, frames, cell=None):
    """``cell`` is one for all frames, or a list. A frame that is None gets only velocities."""
    import MDAnalysis

    n_atoms = len(next(frame for frame in frames if frame is not None))
    universe = MDAnalysis.Universe.empty(n_atoms, trajectory=True, velocities=True)
    cells = cell if isinstance(cell, list) else [cell] * len(frames)
    with warnings.catch_warnings(action="ignore"), MDAnalysis.Writer(str(path), n_atoms) as writer:
        for frame, box in zip(frames, cells, strict=True):
            step = universe.trajectory.ts
            step.has_positions, step.dimensions = frame is not None, box and box.parameters
            if frame is not None:
                step.positions = frame
            writer.write(universe)
    return path
