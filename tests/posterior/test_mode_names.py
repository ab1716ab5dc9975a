"""Two modes go by the names that the input gives them."""

import igraph
import networkx as nx
import pandas as pd
import pytest

import netsociality as ns
from tests.legibility import drawn_texts

DAVIS = nx.davis_southern_women_graph()
TIES = pd.DataFrame(
    [(woman, event) for woman in DAVIS.graph["top"] for event in DAVIS[woman]],
    columns=["woman", "event"],
)


def with_attribute(name, first, second):
    graph = DAVIS.copy()
    values = {node: (first, second)[mode] for node, mode in graph.nodes(data="bipartite")}
    nx.set_node_attributes(graph, values, name)
    return graph


def from_a_file():
    TIES.to_csv("ties.csv", index=False)
    return ns.SocialityModel(ns.read_graph("ties.csv", bipartite=True, header=True))


NAMED = nx.Graph(DAVIS, mode0="woman", mode1="event")
INPUTS = {
    "graph attributes": lambda: ns.SocialityModel(NAMED.copy()),
    "igraph": lambda: ns.SocialityModel(igraph.Graph.from_networkx(NAMED, "name")),
    "own values": lambda: ns.SocialityModel(with_attribute("x", "woman", "event"), bipartite="x"),
    "type": lambda: ns.SocialityModel(with_attribute("type", "woman", "event")),
    "columns": lambda: ns.SocialityModel(TIES, bipartite=True),
    "axes": lambda: ns.SocialityModel(pd.crosstab(TIES["woman"], TIES["event"]), bipartite=True),
    "file": from_a_file,
}


@pytest.mark.parametrize("make", INPUTS.values(), ids=INPUTS)
def test_a_name_picks_its_mode_before_and_after_saving(make):
    (post := make().fit()).save("a.posterior")
    for each in (post, ns.load("a.posterior")):
        assert set(each.intervals(role="woman").index) == set(DAVIS.graph["top"])
        assert set(each.ranks(role="event").index) == set(DAVIS.graph["bottom"])
        assert "Sociality (woman)" in repr(each)


def test_codes_and_other_attributes_are_no_names():
    for graph in (with_attribute("colour", "red", "blue"), with_attribute("type", "0", "1")):
        assert "Sociality (first mode)" in repr(ns.SocialityModel(graph).fit())
    ends = TIES.set_axis(["source", "target"], axis=1)
    assert "Sociality (second mode)" in repr(ns.SocialityModel(ends, bipartite=True).fit())


def test_layers_keep_the_names():
    post = ns.MultilayerModel({"a": NAMED.copy(), "b": NAMED.copy()}).fit()
    assert len(post.intervals(role="event", layer="b")) == 14
    with pytest.raises(ValueError, match="'mode0', 'mode1', 'woman', 'event', not 'man'"):
        post.intervals(role="man", layer="b")


def test_a_kind_that_changes_between_layers_is_no_name():
    layers = {"a": with_attribute("kind", "x", "y"), "b": with_attribute("kind", "u", "v")}
    assert "first mode" in repr(ns.MultilayerModel(layers).fit())


@pytest.mark.slow
def test_no_picture_says_mode0():
    plot = ns.SocialityModel(nx.Graph(DAVIS, mode0="$woman$", mode1="event")).fit().plot
    axes = [plot.intervals(), plot.network(role="mode0"), plot.adjacency(), plot.coefficients()]
    axes += [plot.density("tau2_mode0"), plot.goodness_of_fit(5)[0], plot.coclustering()]
    for ax in axes:
        texts = " ".join(text.get_text() for text in drawn_texts(ax.figure))
        assert r"\$woman\$" in texts
        assert "mode0" not in texts
