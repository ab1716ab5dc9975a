"""Tables, node attributes, displays and clusters."""

import json
import sys

import igraph as ig
import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.support import CASE_FITS, make_case, quick_fit

SUFFIXES = ["", "_sd", "_lower", "_upper", "_sign"]


def test_tables(post):
    extra = ["ess", "r_hat"] if post.elbo is None else []
    assert list(post.summary().index) == ["mu", "sigma2", "tau2"]
    assert list(post.summary()) == ["mean", "sd", "lower", "upper", *extra]
    table, delta = post.intervals(0.8), post.draws(4000, seed=1)["delta"]
    inside = (table["lower"].to_numpy() < delta) & (delta < table["upper"].to_numpy())
    assert inside.mean(axis=0) == pytest.approx(0.8, abs=4.5 * np.sqrt(0.16 / 4000))
    assert list(table["sign"]) == list(
        np.select([table["lower"] > 0, table["upper"] < 0], ["above", "below"], "average")
    )
    assert np.abs(delta.sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.intervals(95), "between 0 and 1"),
        (lambda post: post.intervals(role="sender"), "Only directed and two-mode"),
        (lambda post: post.predict([(0, "x")]), "not in the network"),
        (lambda post: post.waic(penalty="bic"), "'paper', 'variance'"),
        (lambda post: post.partition(clusters=99), "at most 34"),
        (lambda post: post.draws(10**9), "size="),
        (lambda post: post.annotate(nx.path_graph("ab")), "None of the graph's nodes"),
        (lambda post: post.annotate(partition=[{0, 1}, {1}]), "two sets"),
        (lambda post: post.check(statistics={"density": len}), "built in"),
    ],
)
def test_a_bad_argument(post, call, message):
    with pytest.raises(ValueError, match=message):
        call(post)


@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_attributes_are_plain_and_export(name, method):
    graph, model, _ = make_case(name)
    post = quick_fit(model, method)
    added = {key: value for key, value in graph.nodes[3].items() if key.startswith("sociality")}
    assert added
    assert {type(value) for value in added.values()} <= {float, int, str}
    if name == "directed":
        assert added["sociality_sender_sd"] == post.intervals(role="sender").loc[3, "sd"]
    nx.set_edge_attributes(graph, 1, "weight")
    for write, read in [
        (nx.write_graphml, nx.read_graphml),
        (nx.write_gexf, nx.read_gexf),
        (nx.write_gml, nx.read_gml),
    ]:
        write(graph, "graph")
        assert added.items() <= read("graph").nodes["3"].items()
    assert json.loads(json.dumps(added)) == added


def test_igraph_attributes():
    graph = ig.Graph.Famous("Zachary")
    post = ns.SocialityModel(graph).fit()
    assert graph.vs.attributes() == [f"sociality{suffix}" for suffix in SUFFIXES]
    graph.write_graphml("graph.graphml")
    assert ig.read("graph.graphml").vs["sociality"] == pytest.approx(list(post.sociality.values()))


def test_annotate_with_a_prefix_and_a_partition(post, karate):
    partition = post.partition()
    assert post.annotate(karate, "fit", partition) is karate
    assert set(karate.nodes[33]) == {
        "club",
        "fit_cluster",
        *(f"fit{suffix}" for suffix in SUFFIXES),
    }
    assert karate.nodes[33]["fit_cluster"] == len(partition) - 1 > 0


def test_no_score_lands_on_the_wrong_node(karate):
    expected, model = ns.sociality_centrality(karate), ns.SocialityModel(karate)
    karate.remove_node(2)
    nx.relabel_nodes(karate, {0: "gone"}, copy=False)
    nx.relabel_nodes(karate, {11: 0}, copy=False)
    with pytest.warns(ns.NetsocialityWarning, match="2 nodes got no score"):
        model.fit()
    assert nx.get_node_attributes(karate, "sociality") == {
        k: v for k, v in expected.items() if k not in (0, 2, 11)
    }


def test_renumbered_igraph_vertices_get_no_score():
    graph = ig.Graph.Famous("Zachary")
    model = ns.SocialityModel(graph)
    graph.delete_vertices(0)
    graph.add_vertices(1)
    with pytest.warns(ns.NetsocialityWarning, match="not annotated"):
        assert len(model.fit().nodes) == 34
    assert not graph.vs.attributes()


def test_labels_stay_text_in_displays(karate):
    graph = nx.relabel_nodes(karate, {33: "<script>x</script>", 0: "\x1b[2J"})
    nx.set_node_attributes(graph, nx.get_node_attributes(graph, "club"), "<i>")
    post = ns.SocialityModel(graph, homophily="<i>").fit()
    assert "&lt;script&gt;" in post._repr_html_()
    assert "<script>" not in post._repr_html_()
    assert "<i>" not in post._repr_html_()
    assert "\x1b" not in repr(post)
    assert "Ties are binary" in repr(post)


def test_a_model_without_sociality_says_how_to_get_it():
    with pytest.raises(ValueError, match=r"DistanceModel\(G, sociality=True\)"):
        quick_fit(make_case("distance")[1]).intervals()


@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_to_arviz(name, method):
    post = quick_fit(make_case(name)[1], method)
    data = post.to_arviz(seed=1)["posterior"]
    assert list(data["node"]) == post.nodes
    for variable, draws in post.draws(seed=1).items():
        assert data[variable].dims[:2] == ("chain", "draw")
        assert np.array_equal(data[variable].to_numpy().reshape(draws.shape), draws)
    assert data.sizes["chain"] == (1 if method == "vi" else 2)


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("xarray", "arviz", lambda post: post.to_arviz()),
        ("matplotlib.pyplot", "plot", lambda post: post.plot.intervals()),
    ],
)
def test_a_missing_extra_is_named(post, module, extra, call):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"'{extra}' extra"):
            call(post)
