"""The network statistics of a posterior predictive check."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.analysis.counting import Neighbours, distances, triangles
from netsociality.graphs.network import Network, Ties, n_observed

_SEARCH_VISITS = 10_000_000
_FEWEST_SOURCES = 16


def geodesic_sources(network: Network) -> int | None:
    """How many nodes to measure distances from, or None for all."""
    sources = max(_FEWEST_SOURCES, _SEARCH_VISITS // (network.n_nodes + network.n_ties))
    return sources if sources < network.n_nodes else None


def distance_counts(
    network: Network, ties: Ties, sources: int | None, rng: np.random.Generator
) -> Array:
    """How many ordered pairs lie at each distance, or an estimate from a few nodes' paths."""
    neighbours = Neighbours.of(network.n_nodes, ties.rows, ties.cols, network.pairs.mirrored)
    starts = np.flatnonzero(np.diff(neighbours.starts))
    if sources is None:
        return distances(neighbours, starts)
    chosen = rng.choice(starts, min(sources, len(starts)), replace=False)
    return distances(neighbours, chosen) * len(starts) / max(1, len(chosen))


def _ratio(part: Any, whole: Any) -> float:
    return float(part / whole) if whole else math.nan


def _without_direction(ties: Ties, n: int) -> Ties:
    low, high = np.minimum(ties.rows, ties.cols), np.maximum(ties.rows, ties.cols)
    codes = np.sort(low.astype(np.int64) * n + high)
    return Ties(*np.divmod(codes[np.diff(codes, prepend=-1) > 0], n))


def _transitivity(ties: Ties, n: int) -> float:
    """The share of the paths of two ties that a third closes."""
    degree = np.bincount(ties.rows, minlength=n) + np.bincount(ties.cols, minlength=n)
    return _ratio(6 * triangles(ties.rows, ties.cols, degree), degree @ (degree - 1))


def _assortativity(ties: Ties, at_first: Array, at_second: Array) -> float:
    """The correlation over the ties of a degree at one end with a degree at the other."""
    if not len(ties.rows):
        return math.nan
    # A node is at as many ends as its degree, so only the product needs the ties.
    first, second = (x - x @ x / x.sum() for x in (at_first, at_second))
    variances = [np.average(x * x, weights=w) for x, w in ((first, at_first), (second, at_second))]
    return _ratio(np.mean(first[ties.rows] * second[ties.cols]), math.sqrt(math.prod(variances)))


def network_statistics(
    network: Network, ties: Ties, sources: int | None, rng: np.random.Generator
) -> dict[str, float]:
    """Statistics of the given ties among the network's observed pairs. NaN where undefined."""
    n, count = network.n_nodes, len(ties.rows)
    out_degree, in_degree = (np.bincount(ends, minlength=n) for ends in (ties.rows, ties.cols))
    degree = out_degree + in_degree
    undirected = _without_direction(ties, n) if network.directed else ties
    at_ends = (out_degree, in_degree) if network.directed else (degree, degree)
    by_distance = distance_counts(network, ties, sources, rng)

    values = {"density": count / n_observed(network)}
    if network.modes is None:
        values["transitivity"] = _transitivity(undirected, n)
    values["assortativity"] = _assortativity(ties, *at_ends)
    values["mean_geodesic"] = _ratio(by_distance @ np.arange(len(by_distance)), by_distance.sum())
    values["mean_degree"] = degree.mean()
    values["sd_degree"] = degree.std(ddof=1)
    if network.directed:
        values["reciprocity"] = _ratio(2 * (count - len(undirected.rows)), count)
        values["sd_in_degree"] = in_degree.std(ddof=1)
        values["sd_out_degree"] = out_degree.std(ddof=1)
    return values


def predictive_row(observed: float, replicated: Array, rounding: float = 0.0) -> dict[str, float]:
    """The p-value is the share of replicates above the observed value, with equal ones as half."""
    values = replicated[np.isfinite(replicated)]
    if not len(values):
        values = np.array([math.nan])
    limits = np.quantile(values, [0.025, 0.975, 0.005, 0.995])
    equal = np.isclose(values, observed, rtol=1e-12, atol=rounding)
    return {
        "observed": observed,
        "mean": values.mean(),
        **dict(zip(("lower", "upper", "lower_99", "upper_99"), limits, strict=True)),
        "p_value": np.where(equal, 0.5, np.heaviside(values - observed, 0.5)).mean(),
    }
