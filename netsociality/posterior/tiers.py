"""Coclustering tables and partitions, with labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, check_count, listing
from netsociality.analysis import clustering
from netsociality.analysis.kmeans import cluster_line
from netsociality.analysis.predictor import each_draw
from netsociality.posterior.fitted import Fitted

_MOST_CLUSTERS = 100
_CLUSTERED_VALUES = 10_000_000


class Partition(list[set[Hashable]]):
    """A list of sets of nodes, as NetworkX's community functions take.

    Attributes
    ----------
    bic : pandas.Series or None
        The BIC of each number of components tried; lower is better. None for the class model.
    """

    bic: pd.Series | None = None


def as_partition(fitted: Fitted, nodes: Array, numbers: Array) -> Partition:
    labels = fitted.source.labels
    groups = (nodes[numbers == k].tolist() for k in range(numbers.max() + 1))
    return Partition({labels[i] for i in group} for group in groups)


def reported_nodes(fitted: Fitted, nodes: Iterable[Hashable] | None, default: Array) -> Array:
    positions = default if nodes is None else fitted.source.locate(nodes, "nodes")
    if not 0 < len(positions) <= clustering.MAX_COCLUSTERING_NODES:
        raise ValueError(
            f"A coclustering table takes 1 to {clustering.MAX_COCLUSTERING_NODES:,} nodes, not "
            f"{len(positions):,}. Choose some with nodes=, or use partition() with its defaults."
        )
    return positions


def coclustering_table(fitted: Fitted, labellings: Iterable[Array], nodes: Array) -> pd.DataFrame:
    index = fitted.source.index(nodes)
    return pd.DataFrame(clustering.coclustering(labellings, len(nodes)), index, index)


def _check_clusters(clusters: int | None, nodes: int) -> None:
    most = min(nodes, _MOST_CLUSTERS)
    if clusters is not None and check_count("clusters", clusters) > most:
        raise ValueError(f"clusters must be at most {most} here, not {clusters}.")


def coclustering(
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    clusters: int | None,
    role: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    members = fitted.members(role)
    _check_clusters(clusters, len(members))
    reported = reported_nodes(fitted, nodes, members)
    if len(outside := np.setdiff1d(reported, members)):
        raise ValueError(f"Nodes {listing(fitted.source.index(outside))} are not in {role}.")
    size = min(fitted.estimate._size, max(100, _CLUSTERED_VALUES // len(members)))
    places = np.searchsorted(members, reported)
    labellings = (
        cluster_line(fitted.effects_in(draw, role), clusters)[places]
        for draw in each_draw(fitted.estimate, size, rng)
    )
    return coclustering_table(fitted, labellings, reported)


def partition(
    fitted: Fitted, method: str, clusters: int | None, role: str | None, rng: np.random.Generator
) -> Partition:
    check_choice("method", method, ("means", "coclustering"))
    mean, sd = fitted.moments(role)
    _check_clusters(clusters, len(mean))
    if method == "means":
        numbers, bic = clustering.mixture_of_means(mean, sd, clusters)
    else:
        matrix = coclustering(fitted, None, None, role, rng).to_numpy()
        numbers, bic = clustering.mixture_of_rows(matrix, clusters, rng)
    result = as_partition(fitted, fitted.members(role), clustering.ranked(numbers, mean))
    result.bic = pd.Series(bic, name="bic").rename_axis("clusters")
    return result
