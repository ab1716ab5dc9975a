import igraph
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

import netsociality as ns
from netsociality.plots import layout
from tests.legibility import faults
from tests.support import attributed_graph, shuffled


def parts(ax):
    """The lines, the dots, and any arrowheads."""
    return ax.collections


def names_on(ax):
    return {text.get_text() for text in ax.texts}


def test_each_arc_has_an_arrow_at_its_target():
    graph = shuffled(attributed_graph(12, directed=True))
    pos = nx.circular_layout(graph)
    ax = ns.SocialityModel(graph).fit().plot.network(pos)
    heads, on_screen = parts(ax)[2], {x: ax.transData.transform(pos[x]) for x in graph}
    found = set()
    for place, path in zip(heads.get_offsets(), heads.get_paths(), strict=True):
        target = min(graph, key=lambda node: np.linalg.norm(pos[node] - place))
        backwards = path.vertices[1:3].mean(axis=0) - path.vertices[0]
        towards = {x: on_screen[x] - on_screen[target] for x in graph if x != target}
        found.add(
            (max(towards, key=lambda x: towards[x] @ backwards / np.hypot(*towards[x])), target)
        )
    assert found == set(graph.edges)


@pytest.mark.parametrize("kind", ["directed", "two_mode"])
def test_a_role_changes_the_colours_alone(kind):
    graph = shuffled(attributed_graph(20, **{kind: True}))
    post = ns.SocialityModel(graph).fit()
    usual = parts(post.plot.network())[1].get_offsets()
    for role in ("sender", "receiver") if kind == "directed" else ("mode0", "mode1"):
        lines, dots, *_ = parts(post.plot.network(role=role))
        assert len(lines.get_segments()) == graph.number_of_edges()
        assert np.array_equal(dots.get_offsets(), usual)
        means = post.intervals(role=role)["mean"].reindex(post.nodes)
        assert np.allclose(dots.get_array().filled(np.nan), means, equal_nan=True)


def test_the_second_mode_has_squares():
    graph = nx.davis_southern_women_graph()
    ax = ns.SocialityModel(graph).fit().plot.network()
    are_squares = [len(path.vertices) == 5 for path in parts(ax)[1].get_paths()]
    assert are_squares == [mode == 1 for _, mode in graph.nodes(data="bipartite")]
    assert [text.get_text() for text in ax.get_legend().texts] == ["first mode", "second mode"]


def test_a_label_stands_out_from_its_node(post):
    def luminance(colour):
        rgb = np.array(to_rgb(colour))
        linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    for options in ({}, {"partition": [{node} for node in post.nodes]}):
        ax = post.plot.network(**options)
        assert len(ax.texts) == 34
        for text in ax.texts:
            fill = parts(ax)[1].get_facecolors()[int(text.get_text())]
            darker, lighter = sorted(map(luminance, (fill, text.get_color())))
            assert lighter / darker > 4.4  # accessibility guidelines ask for about this


def test_the_user_chooses_the_labels():
    plot = ns.SocialityModel(nx.les_miserables_graph()).fit().plot
    assert names_on(plot.network(labels=False)) == set()
    assert names_on(plot.network(labels=2)) == {"Valjean", "Gavroche"}
    assert names_on(plot.network(labels="Napoleon")) == {"Napoleon"}
    assert names_on(plot.network(labels=["Javert", "Napoleon"])) == {"Javert", "Napoleon"}
    assert names_on(plot.network(labels={"Valjean": "No. 24601"})) == {"No. 24601"}
    with pytest.warns(ns.NetsocialityWarning, match="no room for"):
        plot.network(labels=True, ax=plt.subplots(figsize=(3, 2))[1])
    with pytest.raises(ValueError, match="labels names nodes that are not"):
        plot.network(labels=["Hamlet"])


def test_a_named_node_of_a_large_network_is_drawn():
    post = ns.SocialityModel(ns.sociality_graph(600, -2.4, 0.1, seed=1)).fit()
    least = min(post.sociality, key=post.sociality.get)
    ax = post.plot.network(labels=[least])
    assert names_on(ax) == {str(least)}
    assert len(parts(ax)[1].get_offsets()) == 401


def test_a_layout_may_come_from_igraph():
    graph = igraph.Graph.TupleList(nx.florentine_families_graph().edges)
    plot, pos = ns.SocialityModel(graph).fit().plot, graph.layout("circle")
    for form in (pos, np.array(pos.coords), dict(zip(graph.vs["name"], pos, strict=True))):
        assert parts(plot.network(form))[1].get_offsets().tolist() == pos.coords
    for wrong, message in [
        (pos.coords[1:], "14 places, and the network has 15"),
        ([[0, np.nan]] * 15, "two finite numbers"),
        ("circle", "must be a layout"),
        ({"Medici": (0, 0)}, "no place for the node"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            plot.network(wrong)


@settings(max_examples=25)
@given(st.integers(1, 200), st.sampled_from([0, 0.5, 2, 12]), st.integers(0, 99))
def test_nodes_stay_on_the_canvas_and_off_each_other(n, degree, seed):
    ties = nx.to_scipy_sparse_array(nx.fast_gnp_random_graph(n, min(1, degree / n), seed))
    places, again = (layout.places(ties, None, np.random.default_rng(seed)) for _ in range(2))
    radius = layout.largest_radius(n)
    assert np.array_equal(places, again)
    assert ((radius < places) & (places < layout.CANVAS - radius)).all()
    assert pdist(places).min(initial=np.inf) > 2 * radius


@pytest.mark.slow
def test_the_highest_are_named_however_crowded_they_lie():
    post = ns.SocialityModel(nx.barabasi_albert_graph(500, 5, seed=1)).fit()
    ax = post.plot.network()
    assert names_on(ax) == set(map(str, post.intervals().nlargest(12, "mean").index))
    assert faults(ax.figure) == []


@pytest.mark.slow
def test_the_user_chooses_sizes_colours_and_a_limit(karate):
    post = ns.SocialityModel(karate).fit()
    ax = post.plot.network(max_nodes=5, figsize=(5, 4), node_size=500, cmap="viridis")
    dots = parts(ax)[1]
    assert names_on(ax) == set(map(str, post.intervals().nlargest(5, "mean").index))
    assert (list(ax.figure.get_size_inches()), dots.cmap.name) == ([5, 4], "viridis")
    assert dots.get_sizes().max() == pytest.approx(500)
    for wrong, message in [
        ({"figsize": 5}, "a width and a height"),
        ({"figsize": (5, 4), "ax": ax}, "Leave out ax"),
        ({"cmap": "rainbows"}, "not a valid"),
        ({"max_nodes": 0}, "at least 1"),
        ({"partition": "age"}, "which no node has.*'club'"),
        ({"partition": {99: "a"}}, "not in the network: 99"),
        ({"partition": {0: {1, 2}}}, "one group"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            post.plot.network(**wrong)


@pytest.mark.slow
def test_groups_may_be_an_attribute_or_a_dict(karate):
    plot, clubs = ns.SocialityModel(karate).fit().plot, dict(karate.nodes(data="club"))
    sets = [{x for x in karate if clubs[x] == club} for club in ("Mr. Hi", "Officer")]
    expected = parts(plot.network(partition=sets))[1].get_facecolors()
    layers = ns.MultilayerModel({"a": karate, "b": karate.subgraph(range(20)).copy()}).fit().plot
    for partition in ("club", clubs):
        for ax in (
            plot.network(partition=partition),
            layers.network(partition=partition, layer="a"),
        ):
            assert np.array_equal(parts(ax)[1].get_facecolors(), expected)
            assert [text.get_text() for text in ax.get_legend().texts][:2] == ["Mr. Hi", "Officer"]
