"""Identified summaries of latent positions and vectors."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array

_ROUNDS = 4


def align(positions: Array, reference: Array) -> Array:
    """Centre each draw, and rotate or reflect it onto the reference (Procrustes)."""
    centred = positions - positions.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(centred.transpose(0, 2, 1) @ reference)
    return centred @ (left @ right)


def mean_configuration(positions: Array) -> Array:
    """The generalised Procrustes mean, on its principal axes."""
    mean = positions[0]
    for _ in range(_ROUNDS):
        mean = align(positions, mean).mean(axis=0)
    return _fix_signs(mean @ np.linalg.eigh(mean.T @ mean)[1][:, ::-1])


def mean_spectrum(vectors: Array, weights: Array) -> tuple[Array, Array]:
    """The leading eigenvalues, by size, and unit eigenvectors of the mean of U Λ Uᵀ."""
    mean = np.tensordot(vectors * weights[:, None], vectors, ([0, 2], [0, 2])) / len(vectors)
    values, basis = np.linalg.eigh(mean)
    leading = np.argsort(-np.abs(values))[: weights.shape[1]]
    return values[leading], _fix_signs(basis[:, leading])


def mean_singular_vectors(left: Array, right: Array) -> tuple[Array, Array, Array]:
    """The leading singular values of the mean of U Vᵀ, and its left and right unit vectors."""
    first, values, second = np.linalg.svd(np.tensordot(left, right, ([0, 2], [0, 2])), False)
    both = _fix_signs(np.vstack([first, second.T])[:, : left.shape[2]])
    return values[: left.shape[2]] / len(left), both[: len(first)], both[len(first) :]


def _fix_signs(columns: Array) -> Array:
    """Each column is turned so that its longer tail is positive."""
    return columns * np.where(np.sum(columns**3, axis=0) < 0, -1, 1)
