"""The network statistics of a posterior predictive check."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.graphs.export import to_igraph
from netsociality.graphs.network import Network, Ties

_SEARCH_VISITS = 10_000_000
_FEWEST_SOURCES = 16


def geodesic_sources(network: Network) -> int | None:
    """How many nodes to measure distances from, or None for all."""
    sources = max(_FEWEST_SOURCES, _SEARCH_VISITS // (network.n_nodes + network.n_ties))
    return sources if sources < network.n_nodes else None


def _mean_geodesic(graph: Any, sources: int | None, rng: np.random.Generator) -> float:
    """Over the pairs that a path joins."""
    if sources is None:
        return float(graph.average_path_length(unconn=True))
    distances = sampled_distances(graph, sources, rng)
    return distances @ np.arange(len(distances)) / distances.sum() if distances.any() else math.nan


def sampled_distances(graph: Any, sources: int, rng: np.random.Generator) -> Array:
    """An estimate of how many ordered pairs lie at each distance, from a few nodes' paths."""
    starts, counts = np.flatnonzero(graph.outdegree()), np.zeros(1)
    chosen = rng.choice(starts, min(sources, len(starts)), replace=False)
    for source in chosen:
        layer_sizes = np.diff(graph.bfs(int(source))[1])
        counts = np.pad(counts, (0, max(0, len(layer_sizes) - len(counts))))
        counts[1 : len(layer_sizes)] += layer_sizes[1:]
    return counts * len(starts) / max(1, len(chosen))


def network_statistics(
    network: Network, ties: Ties, sources: int | None, rng: np.random.Generator
) -> dict[str, float]:
    """Statistics of the given ties among the network's observed pairs. NaN where undefined."""
    graph = to_igraph(network, ties)
    degree = np.array(graph.degree())
    values = {"density": len(ties.rows) / (network.n_pairs - network.n_unobserved)}
    if network.modes is None:
        values["transitivity"] = graph.transitivity_undirected()
    values["assortativity"] = graph.assortativity_degree()
    values["mean_geodesic"] = _mean_geodesic(graph, sources, rng)
    values["mean_degree"] = degree.mean()
    values["sd_degree"] = degree.std(ddof=1)
    if network.directed:
        values["reciprocity"] = graph.reciprocity()
        values["sd_in_degree"] = np.std(graph.indegree(), ddof=1)
        values["sd_out_degree"] = np.std(graph.outdegree(), ddof=1)
    if ties.weights is not None:
        ends = np.append(ties.rows, ties.cols)
        strength = np.bincount(ends, np.tile(ties.weights, 2), network.n_nodes)
        values["share_of_zeros"] = 1 - values["density"]
        values["sd_strength"] = strength.std(ddof=1)
        values["largest_weight"] = float(ties.weights.max(initial=0))
    return values


def predictive_row(observed: float, replicated: Array) -> dict[str, float]:
    """The p-value is the share of replicates above the observed value, with equal ones as half."""
    values = replicated[np.isfinite(replicated)]
    if not len(values):
        values = np.array([math.nan])
    limits = np.quantile(values, [0.025, 0.975, 0.005, 0.995])
    equal = np.isclose(values, observed, rtol=1e-12, atol=1e-14)
    return {
        "observed": observed,
        "mean": values.mean(),
        **dict(zip(("lower", "upper", "lower_99", "upper_99"), limits, strict=True)),
        "p_value": np.where(equal, 0.5, np.heaviside(values - observed, 0.5)).mean(),
    }
