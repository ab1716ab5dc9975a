"""Networks drawn on a known map, by dense formulas."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
from scipy import optimize, spatial, special

from tests.support import remoteness


def planted_map(n, seed=0, degree=15, kind="undirected", counts=False, slope=0.0, spread=3.0):
    """The decay is 1 for the probit, and 2 for counts, whose shape is 2. `slope` is that of age."""
    rng = np.random.default_rng(seed)
    positions, age, modes = rng.normal(0, spread, (n, 2)), rng.normal(40, 10, n), np.arange(n) % 2
    effects = rng.normal(slope * age, 0.3, (2, n))
    effects[1] = (
        0.6 * effects[0] + 0.8 * rng.normal(0, 0.3, n) if kind == "directed" else effects[0]
    )
    for members in (modes == 0, modes == 1) if kind == "two-mode" else (modes >= 0,):
        effects[:, members] -= effects[:, members].mean(axis=1, keepdims=True)
    is_pair = ~np.eye(n, dtype=bool) & (np.not_equal.outer(modes, modes) | (kind != "two-mode"))
    eta = (np.add.outer(*effects) - (1 + counts) * remoteness(positions))[is_pair]

    def chances(eta):
        return 1 - (1 + np.exp(eta) / 2) ** -2 if counts else special.ndtr(eta)

    eta += optimize.brentq(
        lambda mu: chances(mu + eta[::7]).sum() * 7 / n - degree, -9, 9, xtol=0.01
    )
    y = np.zeros((n, n), int)
    y[is_pair] = (
        rng.negative_binomial(2, 2 / (2 + np.exp(eta)))
        if counts
        else rng.normal(size=len(eta)) < eta
    )
    graph = nx.DiGraph(y) if kind == "directed" else nx.Graph(np.triu(y))
    nx.set_node_attributes(graph, dict(enumerate(age)), "age")
    if kind == "two-mode":
        nx.set_node_attributes(graph, dict(enumerate(modes.tolist())), "bipartite")
    return SimpleNamespace(graph=graph, positions=positions, effects=effects)


def largest_component(graph):
    return sorted(max(nx.connected_components(graph.to_undirected()), key=len))


def points_of(positions, nodes=None):
    return np.array([positions[node] for node in nodes or positions])


def likeness(first, second):
    """The Procrustes correlation."""
    return np.sqrt(1 - spatial.procrustes(first, second)[2])


def covered(table: pd.DataFrame, truth):
    return np.mean((table["lower"] < truth) & (truth < table["upper"]))
