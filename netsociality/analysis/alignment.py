"""Identified summaries of latent positions and vectors."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array

_ROUNDS, _ALL = 4, slice(None)


def align(positions: Array, reference: Array, anchors: Array | slice = _ALL) -> Array:
    """Centre each draw, and rotate or reflect it so that its anchors meet the reference's."""
    centred = positions - positions[:, anchors].mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(centred[:, anchors].mT @ reference[anchors])
    return centred @ (left @ right)


def mean_configuration(positions: Array) -> Array:
    """The generalised Procrustes mean, on its principal axes."""
    mean = positions[0]
    for _ in range(_ROUNDS):
        mean = align(positions, mean).mean(axis=0)
    return _fix_signs(mean @ np.linalg.eigh(mean.T @ mean)[1][:, ::-1])


def principal_axes(points: Array) -> Array:
    """As columns, the widest first, and each with the longer tail on its positive side."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return axes * _signs(centred @ axes)


def sds_about(positions: Array, mean: Array) -> Array:
    """Each node's, along any one axis, once the draws are aligned with their mean."""
    return np.sqrt(np.mean((align(positions, mean) - mean) ** 2, axis=(0, 2)))


def correlation(first: Array, second: Array) -> float:
    """Of two maps, once one is moved, turned and scaled onto the other (Procrustes)."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    sizes = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.linalg.norm(first.T @ second, "nuc") / sizes) if sizes else 1.0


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


def _signs(columns: Array) -> Array:
    """Those that put each column's longer tail on its positive side."""
    return np.where(np.sum(columns**3, axis=0) < 0, -1, 1)


def _fix_signs(columns: Array) -> Array:
    return columns * _signs(columns)
