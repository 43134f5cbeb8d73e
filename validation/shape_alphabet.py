"""Find the classes that shape words are made of, from the tuning superfamilies alone.

Run ``python -m validation.shape_alphabet`` after a change to the shape alphabet, copy what it
prints to ``geometry/shape/word_classes.py``, and then run ``validation.shape_fit``.
"""

import string

import numpy as np

from hingescreen import load_table
from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.structure_search.alphabet import N_LETTERS, N_LOCAL, UNIT, Shapes, ShapeScores
from hingescreen.structure_search.seed_index import SPACING

_N_CLASSES = 20
"""More found few more relatives, and cost more look-ups."""
_SHARED_BY_CHANCE = 0.006
_DIMENSIONS, _STARTS, _STEPS = 24, 8, 25
_N_PACKING = N_LETTERS - N_LOCAL


def main() -> None:
    from hingescreen.structure_search.flexible_alignment import encode_chains
    from validation.cath_set import cath_set
    from validation.snapshot import catalogue_of, screen

    cath, scores = cath_set(catalogue_of(screen("default"))), load_table().shape_scores
    offsets, shapes = encode_chains(cath.chains, scores)
    print_classes(shapes[np.repeat(cath.tuning, np.diff(offsets))], scores)


def print_classes(shapes: Shapes, scores: ShapeScores) -> None:
    rng = np.random.default_rng(0)
    letters = shapes["local"].astype(int) * _N_PACKING + shapes["packing"] - N_LOCAL
    frequencies = (np.bincount(letters, minlength=N_LOCAL * _N_PACKING) + 0.5) / len(letters)
    joint = np.add.outer(scores[:N_LOCAL, :N_LOCAL], scores[N_LOCAL:, N_LOCAL:])
    joint = joint.transpose(0, 2, 1, 3).reshape(len(frequencies), -1)
    classes = _cluster(np.exp(joint / UNIT / 2), frequencies, rng)
    shares = np.eye(_N_CLASSES)[classes] * frequencies[:, np.newaxis]
    shares /= shares.sum(axis=0)
    class_scores = np.round(shares.T @ joint @ shares).astype(int)
    x, y = classes[letters[rng.integers(len(letters) - SPACING[-1], size=(2, 10**6, 1)) + SPACING]]
    least = np.quantile(class_scores[x, y].sum(axis=1), 1 - _SHARED_BY_CHANCE)
    names = np.array(list(string.ascii_uppercase))[classes].reshape(N_LOCAL, -1)
    print('_CLASSES = """', *map("".join, names), '"""', sep="\n")
    rows = ("".join(f"{score:4}" for score in row) for row in class_scores)
    print('_CLASS_SCORES = """', *rows, '"""', f"_LEAST_SCORE = {least:.0f}", sep="\n")


def _cluster(odds: Floats, frequencies: Floats, rng: np.random.Generator) -> Integers:
    """Weighted k-means of the letters, by the main components of their odds against all others."""
    root = np.sqrt(frequencies)
    values, vectors = np.linalg.eigh(np.outer(root, root) * odds)
    points = (vectors * values)[:, -_DIMENSIONS:] / root[:, np.newaxis]
    trials = []
    for _ in range(_STARTS):
        centres = rng.choice(points, _N_CLASSES, False, frequencies / frequencies.sum())
        for _ in range(_STEPS):
            squares = ((points[:, np.newaxis] - centres) ** 2).sum(axis=2)
            members = np.eye(_N_CLASSES)[squares.argmin(axis=1)] * frequencies[:, np.newaxis]
            centres = members.T @ points / (members.sum(axis=0)[:, np.newaxis] + 1e-12)
        trials.append((squares.min(axis=1) @ frequencies, squares.argmin(axis=1)))
    return np.asarray(min(trials, key=lambda trial: trial[0])[1])


if __name__ == "__main__":
    main()
