from collections import Counter
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from netsociality.analysis import distributions
from netsociality.graphs.network import listed_ties
from netsociality.models.base import specification_of
from tests.support import attributed_graph, shuffled


def counted(graph):
    network = specification_of(ns.SocialityModel(graph)).network
    rng = np.random.default_rng(0)
    found = distributions.Distributions(network, rng)(listed_ties(network), rng)
    return {key.quantity: +Counter(dict(enumerate(counts))) for key, counts in found.items()}


def distances(graph):
    lengths = dict(nx.shortest_path_length(graph))
    return Counter(lengths[u].get(v, 0) for u, v in permutations(graph, 2))


@pytest.mark.parametrize("kind", ["plain", "directed", "two_mode"])
def test_the_counts_are_those_of_networkx(kind):
    graph = shuffled(attributed_graph(30, **{kind: True} if kind != "plain" else {}))
    graph.remove_edges_from(list(graph.edges(3)))
    into, pairs = graph.pred if kind == "directed" else graph.adj, graph.edges
    degrees = {"degree": graph.degree}
    if kind == "directed":
        degrees = {"out-degree": graph.out_degree, "in-degree": graph.in_degree}
    elif kind == "two_mode":
        modes = [[x for x, mode in graph.nodes(data="bipartite") if mode == k] for k in (0, 1)]
        degrees = {f"degree (mode{k})": graph.degree(nodes) for k, nodes in enumerate(modes)}
        pairs = combinations(modes[0], 2)
    assert counted(graph) == {
        **{name: Counter(dict(each).values()) for name, each in degrees.items()},
        "shared partners": Counter(len(set(graph[u]) & set(into[v])) for u, v in pairs),
        "distance": distances(graph),
    }


def test_sampled_distances_are_scaled_up_and_say_so(monkeypatch):
    monkeypatch.setattr(distributions, "geodesic_sources", lambda network: 4)
    graph = nx.disjoint_union(nx.cycle_graph(12), nx.empty_graph(5))  # any sample is exact
    assert counted(graph)["distance, from a sample of nodes"] == distances(graph)


def points(ax, name):
    return next(line for line in ax.lines if line.get_gid() == name).get_xydata()


def test_the_panels_show_the_network_and_mark_what_the_model_lacks():
    graph = nx.connected_caveman_graph(8, 5)
    degree, partners, _ = ns.SocialityModel(graph).fit().plot.goodness_of_fit(seed=1)
    shares = np.array(nx.degree_histogram(graph)) / 40
    assert points(degree, "observed")[: len(shares), 1] == pytest.approx(shares)
    assert {0, 2, 3} <= set(points(partners, "misfits")[:, 0])


def test_check_marks_just_the_statistics_outside_their_limits(post):
    table = post.check(200, seed=1, statistics={"nodes": len, "undefined": lambda _: np.nan})
    outside = (table["observed"] < table["lower"]) | (table["observed"] > table["upper"])
    ax = post.plot.check(table)
    assert list(table.index[points(ax, "misfits")[:, 1].astype(int)]) == ["assortativity"]
    assert list(table.index[outside]) == ["assortativity"]
    assert "misfit" in ax.get_legend().texts[-1].get_text()
