"""Chains as a cloner or a design program would make them, from pieces of real ones."""

from dataclasses import replace

import numpy as np

from tests.geometry.reference import bend, move

AMINO_ACIDS = list("ACDEFGHIKLMNPQRSTVWY")


def random_sequence(rng, length):
    return "".join(rng.choice(AMINO_ACIDS, length))


def mutated(rng, sequence, share):
    changed = rng.random(len(sequence)) < share
    return "".join(np.where(changed, rng.choice(AMINO_ACIDS, len(sequence)), list(sequence)))


def built(template, sequence, points, numbers=None):
    n = len(sequence)
    numbers = np.arange(1, n + 1, dtype=np.int32) if numbers is None else np.int32(numbers)
    return replace(
        template,
        sequence=sequence,
        coordinates=np.float32(points),
        numbers=numbers,
        insertion_codes=" " * n,
        label_numbers=numbers,
        b_factors=np.zeros(n, np.float32),
    )


def taken(chain, rows, numbers=None):
    """These residues in this order, numbered from 1 unless told otherwise."""
    sequence = "".join(np.array(list(chain.sequence))[rows])
    return built(chain, sequence, chain.coordinates[rows], numbers)


def erased(chain, amino_acid):
    return replace(chain, sequence=amino_acid * len(chain))


def solved_again(rng, chain, cuts=()):
    """The chain elsewhere, with noise, and bent by 40° at each cut."""
    points = move(rng, bend(rng, chain.coordinates.astype(float), cuts))
    return replace(chain, coordinates=np.float32(points + rng.normal(0, 0.15, points.shape)))


def joined(rng, pieces, regular=False):
    """Pieces end to end, each turned at random, or else each as the one before is to its own."""
    turn, points = move(rng, np.eye(3), 0), []
    for count, piece in enumerate(pieces):
        rotation = np.linalg.matrix_power(turn, count) if regular else move(rng, np.eye(3), 0)
        start = points[-1][-1] + 3.8 * rotation[0] if points else 0
        points.append((piece.coordinates - piece.coordinates[0]) @ rotation + start)
    return built(pieces[0], "".join(piece.sequence for piece in pieces), np.concatenate(points))
