"""No text of any plot is clipped, tiny, or on top of another."""

import sys
from functools import cache

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd
import pytest

import netsociality as ns
from tests.legibility import drawn_texts, faults
from tests.support import attributed_graph, data_file, quick_fit

GRAPHS = {
    "karate": nx.karate_club_graph,
    "lesmis": nx.les_miserables_graph,
    "davis": nx.davis_southern_women_graph,
    "directed": lambda: nx.relabel_nodes(attributed_graph(50, True), "Employee {}".format),
    "lastfm_asia": lambda: pd.read_csv(data_file("communities/lastfm_asia_ties.csv")),
}
EXTREMES = {
    "star": nx.star_graph(30),
    "clique": nx.complete_graph(12),
    "tree": nx.balanced_tree(3, 4),
    "isolates": nx.disjoint_union(nx.complete_graph(5), nx.empty_graph(60)),
    "one tie": nx.path_graph(2),
    "long names": nx.relabel_nodes(nx.wheel_graph(20), lambda i: f"{i} " + "Wolfeschlegel " * 5),
}


def outbreaks(post):
    return post.spread(max(post.sociality, key=post.sociality.get), 0.2, 100, "observed", 1)


PLOTS = {
    "intervals": lambda post: post.plot.intervals(),
    "network": lambda post: post.plot.network(),
    "adjacency": lambda post: post.plot.adjacency(seed=1),
    "goodness_of_fit": lambda post: post.plot.goodness_of_fit(3, seed=1)[0],
    "check": lambda post: post.plot.check(post.check(2 if len(post.nodes) > 999 else 30, seed=1)),
    "coclustering": lambda post: post.plot.coclustering(post.nodes[:100], seed=1),
    "coefficients": lambda post: post.plot.coefficients(),
    "density": lambda post: post.plot.density(),
    "elbo": lambda post: post.plot.elbo(),
    "outbreak sizes": lambda post: outbreaks(post).plot(),
    "risk": lambda post: outbreaks(post).plot_network(),
}


@cache
def fitted(name):
    return quick_fit(
        ns.SocialityModel(EXTREMES[name] if name in EXTREMES else GRAPHS[name]()), "vi"
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
def test_every_plot_is_legible(name):
    for plot, draw in PLOTS.items():
        assert faults(draw(fitted(name)).figure) == [], plot
        plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXTREMES)
def test_so_are_those_of_extreme_graphs(name):
    for plot in list(PLOTS)[:5]:
        assert faults(PLOTS[plot](fitted(name)).figure) == [], plot


@pytest.mark.slow
@pytest.mark.parametrize("name", ["karate", "lesmis", "davis"])
def test_every_node_of_a_small_network_is_named(name):
    post = fitted(name)
    for ax in (post.plot.intervals(), post.plot.adjacency(), post.plot.network(labels=True)):
        assert {text.get_text() for text in drawn_texts(ax.figure)} >= set(map(str, post.nodes))
        assert faults(ax.figure) == []


def test_small_axes_get_fewer_names():
    figure, axes = plt.subplots(1, 3, figsize=(15, 4.5), layout="constrained")
    plot = fitted("lesmis").plot
    for draw, ax in zip((plot.intervals, plot.adjacency, plot.network), axes, strict=True):
        draw(ax=ax)
    assert faults(figure) == []


def test_without_textalloc_names_are_fewer_but_still_apart(monkeypatch):
    monkeypatch.setitem(sys.modules, "textalloc", None)
    ax = fitted("davis").plot.network()
    assert len(ax.texts) > 16
    assert faults(ax.figure) == []


def test_the_faults_are_found():
    figure, ax = plt.subplots()
    ax.text(0.5, 0.5, "Ann")
    ax.text(0.51, 0.5, "Bob")
    ax.text(1.1, 0.5, "Cy, off the page")
    ax.text(0.2, 0.2, "Di", size=4)
    assert faults(figure) == ["tiny: Di", "clipped: Cy, off the page", "overlapping: Ann and Bob"]
