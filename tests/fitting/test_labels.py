"""A label is never taken for a position, nor a position for a label."""

import warnings

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsociality as ns
from tests.support import attributed_graph

N = 20
PAIRS, MISSING = [(0, 9), (17, 3), (4, 12)], [(1, 15), (19, 2)]
GROUPS = [set(range(7)), set(range(7, N))]


def in_igraph(graph):
    result = ig.Graph.from_networkx(graph, vertex_attr_hashable="name")
    assert result.vs["name"] == list(graph)
    return result


def unnamed_igraph(graph):
    result = in_igraph(graph)
    del result.vs["name"]
    return result


def edge_table(graph):
    return nx.to_pandas_edgelist(graph)[["weight", "target", "source"]]


LABELLED = [nx.Graph.copy, lambda g: g.subgraph(g), in_igraph, nx.to_pandas_adjacency, edge_table]
NUMBERED = [nx.to_numpy_array, nx.to_scipy_sparse_array, unnamed_igraph]


def results(given_as, graph, key):
    """All by the original node, which the input knows as `key[node]`."""
    original = attributed_graph(N, graph.is_directed(), seed=3)
    table = pd.DataFrame([original.nodes[node] for node in original], [key[i] for i in original])
    table = table.sort_index().rename_axis("node")

    def frame(pairs):
        return pd.DataFrame([(key[v], key[u]) for u, v in pairs], columns=["target", "source"])

    post = ns.SocialityModel(
        given_as(graph),
        directed=graph.is_directed(),
        covariates=table[["age"]],
        homophily=table[["team"]],
        missing=frame(MISSING),
    ).fit(annotate=False)
    scored = post.annotate(graph.copy(), partition=[{key[i] for i in group} for group in GROUPS])
    records = sorted((record for _, record in scored.nodes(data=True)), key=lambda r: r["was"])
    assert [record["sociality_cluster"] for record in records] == [0] * 7 + [1] * 13
    assert (
        post.predict(frame(PAIRS)).tolist()
        == post.predict([(key[u], key[v]) for u, v in PAIRS]).tolist()
    )
    means = [post.sociality[key[i]] for i in range(N)]
    assert [record["sociality"] for record in records] == means
    return np.array([*means, *post.summary()["mean"].drop("sigma2")]), post.predict(frame(PAIRS))


@pytest.mark.slow
@pytest.mark.parametrize("given_as", LABELLED + NUMBERED)
@settings(max_examples=5)
@given(st.permutations(range(N)), st.permutations(range(N)), st.sampled_from([0, 1]), st.booleans())
def test_results_by_label_do_not_depend_on_order_or_labels(
    given_as, order, labels, first, directed
):
    original = attributed_graph(N, directed, seed=3)
    assert not list(nx.isolates(original))
    nx.set_node_attributes(original, {node: node for node in original}, "was")
    label = {node: first + labels[node] for node in original}
    shuffled = type(original)()
    shuffled.add_nodes_from((label[node], original.nodes[node]) for node in order)
    shuffled.add_edges_from((label[u], label[v], {"weight": 1}) for u, v in original.edges)
    key = label if given_as in LABELLED else {node: order.index(node) for node in original}

    expected = results(nx.Graph.copy, original, {node: node for node in original})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*read as this graph's vertex names")
        found = results(given_as, shuffled, key)
    assert found[0] == pytest.approx(expected[0], abs=2e-3)
    # A prediction averages 4,000 draws, whose noise falls on the nodes in their order.
    assert found[1] == pytest.approx(expected[1], abs=4.5 * 0.2 * np.sqrt(2 / 4000))


@pytest.mark.parametrize("sort", [False, True])
def test_a_matrix_fit_annotates_the_nodes_whose_ties_agree(karate, sort):
    graph, expected = nx.Graph(list(karate.edges)), ns.sociality_centrality(karate)
    matrix = nx.to_scipy_sparse_array(graph, sorted(graph) if sort else None)
    post = ns.SocialityModel(matrix).fit()
    assert dict(post.annotate(graph).nodes(data="sociality")) == pytest.approx(expected, abs=1e-4)
    named = post.annotate(ig.Graph.TupleList(karate.edges)).vs
    assert dict(zip(named["name"], named["sociality"], strict=True)) == pytest.approx(
        expected, abs=1e-4
    )


def test_a_matrix_fit_refuses_a_graph_whose_ties_agree_in_no_way(karate):
    post = ns.SocialityModel(nx.to_numpy_array(karate, list(karate)[::-1])).fit()
    for graph in (karate, ig.Graph.Famous("Zachary")):
        with pytest.raises(ValueError, match="no telling which node is which"):
            post.annotate(graph)
    assert "sociality" not in karate.nodes[0]


@pytest.fixture
def named(karate):
    """Its integer names differ from its indices."""
    graph = ig.Graph.TupleList(karate.edges)
    graph.vs["age"] = [20 + karate.degree[name] % 7 for name in graph.vs["name"]]
    return graph


def questioned():
    return pytest.warns(ns.NetsocialityWarning, match="read as this graph's vertex names")


def test_igraphs_own_pairs_are_read_as_it_means_them(named):
    post, edges = ns.SocialityModel(named).fit(), named.get_edgelist()
    by_name = [(named.vs[u]["name"], named.vs[v]["name"]) for u, v in edges]
    with questioned():
        expected = post.predict(by_name).tolist()
    vertices = [(named.vs[u], named.vs[v]) for u, v in edges]
    for pairs in (edges, named.es, named.get_edge_dataframe(), vertices):
        assert post.predict(pairs).tolist() == expected
    with questioned():
        post.predict(edges[-5:])


def test_missing_pairs_in_igraph(named, karate):
    expected = ns.sociality_centrality(karate, missing=list(karate.edges)[-5:])
    for missing in (named.es[-5:], named.get_edge_dataframe().tail(5)):
        assert ns.sociality_centrality(named, missing=missing) == pytest.approx(expected, abs=1e-4)
    with questioned():
        ns.SocialityModel(named, missing=named.get_edgelist()[-5:])


def test_node_tables_in_igraph(named):
    expected = ns.sociality_centrality(named, covariates=["age"])
    by_name = pd.DataFrame({"age": named.vs["age"]}, named.vs["name"])
    by_index = named.get_vertex_dataframe()[["age"]]
    for table in (by_name, by_name.sort_index().rename_axis("name"), by_index, by_index[::-1]):
        assert ns.sociality_centrality(named, covariates=table) == expected
    with questioned():
        ns.SocialityModel(named, covariates=pd.DataFrame({"age": named.vs["age"]}))


@pytest.mark.parametrize("as_text", [False, True])
def test_a_vertex_clustering(named, as_text):
    named.vs["name"] = [str(name) if as_text else name for name in named.vs["name"]]
    post, clustering = ns.SocialityModel(named).fit(), named.community_fastgreedy().as_clustering()
    assert post.annotate(partition=clustering).vs["sociality_cluster"] == clustering.membership
    post.annotate(partition=post.partition())
    if not as_text:
        with questioned():
            post.annotate(partition=list(clustering))


def test_a_table_of_pairs_whose_ends_are_unclear(post):
    with pytest.raises(ValueError, match="name them 'source' and 'target'"):
        post.predict(pd.DataFrame({"year": [1], "a": [2], "b": [3]}))
