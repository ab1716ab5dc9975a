"""Graphs with known groups, drawn by dense formulas."""

import networkx as nx
import numpy as np
from scipy import optimize, special


def graph_with(eta, degree, rng, directed=False):
    """The intercept is set to give this mean degree."""
    mu = optimize.brentq(lambda mu: special.ndtr(mu + eta).mean() * len(eta) - degree, -9, 9)
    tied = (rng.normal(size=eta.shape) < mu + eta) & ~np.eye(len(eta), dtype=bool)
    kind = nx.DiGraph if directed else nx.Graph
    return nx.from_numpy_array(
        tied if directed else np.triu(tied), create_using=kind, edge_attr=None
    )


def with_communities(sizes, seed, strength=1.3, sd=0.35, degree=14, directed=False):
    """The graph, each node's community, and its δ."""
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    delta = rng.normal(0, sd, len(groups))
    eta = np.add.outer(delta, delta) + strength * np.equal.outer(groups, groups)
    return graph_with(eta, degree, rng, directed), groups, delta - delta.mean()


def with_effects(delta, rng, degree=20):
    return graph_with(np.add.outer(delta, delta), degree, rng)


def labels_of(partition):
    return [partition.membership[node] for node in sorted(partition.membership)]
