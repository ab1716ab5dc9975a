"""Extreme graphs of 5 to 300 nodes, named as in "star, complement, one way, 30"."""

import math
import warnings
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd

import netsociality as ns


def clique_with_isolates(members, n):
    graph = nx.complete_graph(members)
    graph.add_nodes_from(range(n))
    return graph


def complete_two_mode(n):
    return nx.complete_bipartite_graph(max(2, n // 4), n - max(2, n // 4))


def grid(n):
    rows = math.isqrt(n)
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, max(3, n // rows)))


def random_tree(n):
    return nx.from_prufer_sequence(np.random.default_rng(n).integers(n, size=n - 2).tolist())


FAMILIES = {
    "star": lambda n: nx.star_graph(n - 1),
    "clique and one isolate": lambda n: clique_with_isolates(n - 1, n),
    "clique and as many isolates": lambda n: clique_with_isolates(n // 2, n),
    "clique and 90% isolates": lambda n: clique_with_isolates(max(2, n // 10), n),
    "complete two-mode": complete_two_mode,
    "two-mode without its modes": lambda n: nx.Graph(complete_two_mode(n).edges),
    "random tree": random_tree,
    "tree with hubs": lambda n: nx.Graph(nx.gn_graph(n, seed=1)),
    "grid": grid,
}


def complement(graph):
    """A two-mode graph keeps its modes, and so has no ties within them."""
    modes, result = dict(graph.nodes(data="bipartite")), nx.complement(graph)
    if None not in modes.values():
        nx.set_node_attributes(result, modes, "bipartite")
        result.remove_edges_from([(u, v) for u, v in result.edges if modes[u] == modes[v]])
    return result


def one_way(graph):
    """Each tie as an arc to the higher number, which makes a pecking order of a clique."""
    arcs = nx.DiGraph()
    arcs.add_nodes_from(graph)
    arcs.add_edges_from(map(sorted, graph.edges))
    return arcs


TIES = {"as it is": nx.Graph, "complement": complement}
DIRECTIONS = {"undirected": nx.Graph, "both ways": nx.DiGraph, "one way": one_way}
SIZES = (5, 12, 30, 100, 300)
SHAPES = [", ".join(map(str, parts)) for parts in product(FAMILIES, TIES, DIRECTIONS, SIZES)]


def shape(name):
    family, ties, direction, n = name.split(", ")
    return DIRECTIONS[direction](TIES[ties](FAMILIES[family](int(n))))


def fit_vi(model):
    """The posterior, and whether it warned. Any other kind of warning is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.filterwarnings("always", r".*Use fit\('mcmc'\)", ns.NetsocialityWarning)
        return model.fit("vi", annotate=False, progress=False), bool(caught)


def long_mcmc(model):
    return model.fit("mcmc", seed=2, draws=2500, thin=2, annotate=False, progress=False)


def errors(fast, exact):
    """The largest error of a mean of δ in posterior sd, and each role's median ratio of sds."""
    roles = [None, *fast._fitted.pairs.roles]
    found, truth = (
        pd.concat({str(role): post.intervals(role=role) for role in roles})
        for post in (fast, exact)
    )
    error = (found["mean"] - truth["mean"]).abs() / truth["sd"]
    return error.max(), (found["sd"] / truth["sd"]).groupby(level=0).median().to_numpy()
