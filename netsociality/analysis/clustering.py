"""From draws to coclustering probabilities and point partitions."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.analysis.kmeans import MOST_CLUSTERS, LineClustering, cluster_line
from netsociality.numerics.compiler.jit import bare_kernel

MAX_COCLUSTERING_NODES = 2000
MOST_FITTED_MEANS = 20_000
_EM_ROUNDS, _EM_STEPS = 8, 4
_FLOOR_QUANTILE = 0.9


@bare_kernel
def _count_matches(labels: Array, counts: Array) -> None:
    """countsᵢⱼ += 1 where i and j have the same label."""
    for i in range(len(labels)):
        for j in range(len(labels)):
            counts[i, j] += labels[i] == labels[j]


def coclustering(labellings: Iterable[Array], n: int) -> Array:
    counts = np.zeros((n, n), np.int32)
    for labels in labellings:
        _count_matches(labels, counts)
    return counts / counts[0, 0]


def mixture_of_means(
    mean: Array, sd: Array, clusters: int | None
) -> tuple[Array, dict[int, float]]:
    """Components share one variance, so that each tier is an interval of sociality.

    Its floor is therefore the posterior variance of the less certain nodes, not of the average.
    """
    from sklearn.mixture import GaussianMixture

    spaced = evenly_spaced(len(mean), MOST_FITTED_MEANS)
    fitted, unit = np.sort(mean)[spaced], min(1.0, 100 * float(sd.max())) or 1.0
    floor = float(np.quantile(sd**2, _FLOOR_QUANTILE)) + 1e-12 * unit**2
    distinct = len(np.unique((fitted / unit).round(9)))
    if clusters is not None and clusters > distinct:  # a sample can miss the rare scores
        fitted, distinct = np.sort(mean), len(np.unique((mean / unit).round(9)))
    options = _candidates(distinct, len(mean), clusters)
    starts = LineClustering(fitted, max(options))

    def fit(k: int) -> Any:
        labels, within = starts.labels(k), starts.costs[k - 1] / len(fitted)
        sizes = np.bincount(labels)
        mixture = GaussianMixture(
            k,
            covariance_type="tied",
            init_params="random_from_data",
            weights_init=sizes / sizes.sum(),
            means_init=(np.bincount(labels, fitted) / sizes)[:, None],
            precisions_init=[[1 / max(floor, within)]],
            max_iter=_EM_STEPS,
            warm_start=True,
            random_state=0,
        )
        # scikit-learn adds reg_covar to the variance, so a floor is what the variance still lacks.
        for _ in range(_EM_ROUNDS):
            mixture.reg_covar = max(floor - within, 0)
            within = mixture.fit(fitted[:, None]).covariances_.item() - mixture.reg_covar
        return mixture

    labels, bic = _best_mixture(fit, options, fitted[:, None], mean[:, None])
    return (cluster_line(mean, clusters) if _falls_short(labels, clusters) else labels), bic


def mixture_of_rows(
    matrix: Array, clusters: int | None, rng: np.random.Generator
) -> tuple[Array, dict[int, float]]:
    """Each component's variance is raised by the posterior variance of an entry's indicator."""
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    seed = rng.integers(2**31)
    mixture = partial(
        GaussianMixture,
        covariance_type="spherical",
        reg_covar=float(np.mean(matrix * (1 - matrix))) + 1e-6,
        n_init=3,
        random_state=seed,
    )
    options = _candidates(len(np.unique(matrix, axis=0)), len(matrix), clusters)
    labels, bic = _best_mixture(lambda k: mixture(k).fit(matrix), options, matrix, matrix)
    if _falls_short(labels, clusters):
        labels = KMeans(clusters, n_init=10, random_state=seed).fit_predict(matrix)
    return labels, bic


def _falls_short(labels: Array, clusters: int | None) -> bool:
    """A mixture may leave a component with no members, which k-means never does."""
    return clusters is not None and len(np.unique(labels)) < clusters


def _candidates(distinct: int, n: int, clusters: int | None) -> list[int]:
    if clusters is None:
        return list(range(1, min(MOST_CLUSTERS, distinct, (n + 1) // 2) + 1))
    if clusters > distinct:
        raise ValueError(f"clusters={clusters} exceeds the {distinct} distinct scores. Lower it.")
    return [clusters]


def _best_mixture(
    fit: Callable[[int], Any], options: list[int], fitted: Array, points: Array
) -> tuple[Array, dict[int, float]]:
    from sklearn.exceptions import ConvergenceWarning

    if len(points) == 1:
        return np.zeros(1, int), {1: np.nan}
    with warnings.catch_warnings():
        # Spare components merge slowly, and BIC rejects them wherever they stop.
        warnings.simplefilter("ignore", ConvergenceWarning)
        mixtures = {k: fit(k) for k in options}
    bic = {k: float(mixture.bic(fitted)) for k, mixture in mixtures.items()}
    return mixtures[min(bic, key=bic.__getitem__)].predict(points), bic


def central_labelling(labellings: Array) -> Array:
    """The draw that agrees with the others on the most pairs (least Binder loss)."""
    classes = int(labellings.max()) + 1
    together = np.zeros((len(labellings), len(labellings)))
    for a, first in enumerate(labellings.astype(np.intp) * classes):
        for b in range(a + 1):
            cells = np.bincount(first + labellings[b])
            together[a, b] = together[b, a] = cells @ cells
    return labellings[np.argmin(np.diag(together) - 2 * together.mean(axis=1))]


def ranked(labels: Array, scores: Array) -> Array:
    """The labels renumbered 0, 1, ... by their members' mean score."""
    labels = np.unique(labels, return_inverse=True)[1]
    return np.argsort(np.argsort(np.bincount(labels, scores) / np.bincount(labels)))[labels]
