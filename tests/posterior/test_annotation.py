"""What is written on a graph is current, on the right nodes, and only where it was asked for."""

import copy
import datetime
import json
import pickle

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from tests.support import CASE_FITS, attributed_graph, make_case, quick_fit

SUFFIXES = ["", "_sd", "_lower", "_upper", "_sign"]
SCORES = {f"sociality{suffix}" for suffix in SUFFIXES}
LIBRARIES = pytest.mark.parametrize("library", [copy.deepcopy, ig.Graph.from_networkx])


def column(graph, name):
    return graph.vs[name] if isinstance(graph, ig.Graph) else [x for _, x in graph.nodes(data=name)]


def names(graph):
    if isinstance(graph, ig.Graph):
        return set(graph.vs.attributes()) - {"_nx_name"}
    return {name for _, record in graph.nodes(data=True) for name in record}


def warns(pattern):
    return pytest.warns(ns.NetsocialityWarning, match=pattern)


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


VIEWS = {
    "subgraph": (nx.Graph, lambda g: g.subgraph(range(20))),
    "edge subgraph": (nx.Graph, lambda g: g.edge_subgraph(list(g.edges)[:40])),
    "reversed": (nx.DiGraph, lambda g: g.reverse(copy=False)),
    "undirected": (nx.DiGraph, lambda g: g.to_undirected(as_view=True)),
    "filtered multigraph": (
        nx.MultiGraph,
        lambda g: nx.subgraph_view(g, filter_edge=lambda u, v, key: (u + v) % 3),
    ),
}


@pytest.mark.parametrize("name", VIEWS)
def test_fitting_a_view_leaves_its_parent(name):
    kind, view_of = VIEWS[name]
    parent = kind(attributed_graph(directed=kind is nx.DiGraph))
    ns.SocialityModel(parent).fit()
    before, view = copy.deepcopy(parent), view_of(parent)
    with warns("not annotated. It is a view"):
        post = ns.SocialityModel(view).fit()
    assert post.sociality == ns.sociality_centrality(view.copy())
    scored = pickle.loads(pickle.dumps(post)).annotate()
    assert dict(scored.nodes(data="sociality")) == post.sociality
    assert post.annotate().adj == view.copy().adj
    assert nx.utils.graphs_equal(parent, before)


def test_a_frozen_graph_is_no_view(karate):
    ns.SocialityModel(nx.freeze(karate)).fit()
    assert names(karate) > SCORES


@LIBRARIES
def test_a_refit_leaves_nothing_of_the_earlier_fit(library):
    source = attributed_graph(directed=True)
    nx.set_node_attributes(source, "mine", "sociality_notes")
    graph, own = library(source), names(source)
    post = ns.SocialityModel(graph).fit()
    post.annotate(partition=post.partition())
    post.annotate()
    assert names(graph) > {"sociality_cluster", "sociality_sender_sd"}
    post.annotate(prefix="directed")
    own |= {name for name in names(graph) if name.startswith("directed")}

    quick_fit(ns.DistanceModel(graph, 2, directed=False))
    assert names(graph) - own == {"sociality_position_1", "sociality_position_2"}
    for _ in range(2):
        post = ns.SocialityModel(graph, directed=False).fit()
        assert names(graph) == own | SCORES
        post.annotate(partition=post.partition())


def test_fits_to_parts_of_a_graph_can_share_it(karate):
    for graph in (karate.copy(), ig.Graph.TupleList(karate.edges)):
        for part in (range(17), range(17, 34)):
            post = ns.SocialityModel(karate.subgraph(part)).fit(annotate=False)
            with warns("17 nodes got no score"):
                post.annotate(graph)
        assert None not in column(graph, "sociality")


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        (lambda graph: graph.add_edge(0, 33), "ties"),
        (lambda graph: graph.remove_edge(0, 1), "ties"),
        (lambda graph: nx.double_edge_swap(graph, seed=1), "ties"),
        (lambda graph: graph.nodes[3].update(club="Officer"), "values of 'club'"),
    ],
)
def test_a_graph_that_was_edited_gets_no_stale_scores(karate, edit, changed):
    model = ns.SocialityModel(karate, homophily="club")
    edit(karate)
    with warns(f"not annotated. Its {changed} have changed"):
        post = model.fit()
    assert names(karate) == {"club"}
    with warns(f"{changed} differ from those that were fitted"):
        post.annotate()
    assert names(karate) > SCORES


def test_an_edit_to_a_named_igraph_graph(karate):
    graph = ig.Graph.TupleList(karate.edges)
    model = ns.SocialityModel(graph)
    graph.delete_edges(0)
    with warns("not annotated. Its ties have changed"):
        model.fit()
    assert names(graph) == {"name"}


@LIBRARIES
def test_a_fit_never_overwrites_its_own_input(karate, library):
    nx.set_node_attributes(karate, {node: node % 5 for node in karate}, "sociality")
    nx.set_node_attributes(karate, {node: node % 2 for node in karate}, "sociality_cluster")
    graph = library(karate)
    with warns("not annotated.*'sociality'.*prefix="):
        post = ns.SocialityModel(graph, covariates=["sociality"]).fit()
    post.save("fit")
    with pytest.raises(ValueError, match="would overwrite"):
        ns.load("fit").annotate(graph)
    post.annotate(prefix="adjusted")
    assert column(graph, "sociality") == column(post.simulate(seed=1), "sociality")
    assert column(graph, "sociality") == column(karate, "sociality")
    ns.SocialityModel(graph, homophily="sociality_cluster").fit()
    assert column(graph, "sociality_cluster") == column(karate, "sociality_cluster")


@LIBRARIES
def test_replicates_keep_the_users_attributes_and_no_scores(library):
    graph = library(attributed_graph(two_mode=True))
    post = ns.SocialityModel(graph).fit()
    post.annotate(prefix="other", partition=post.partition())
    ages = column(graph, "age")
    graph.delete_vertices(0) if isinstance(graph, ig.Graph) else graph.remove_node(0)
    replicate = post.simulate(seed=1)
    assert names(replicate) - {"type"} == {"age", "team", "floor", "bipartite"}
    assert column(replicate, "age") == ages
    table = post.check(3, seed=1, statistics={"age": lambda g: sum(column(g, "age"))})
    assert table.loc["age", "mean"] == pytest.approx(sum(ages))


def test_a_replicate_has_attributes_of_its_own(karate):
    ns.SocialityModel(karate).fit().simulate(seed=1).nodes[0]["club"] = "changed"
    assert karate.nodes[0]["club"] == "Mr. Hi"


def unobserved(model):
    labels = model._source.labels
    pairs = np.transpose(model._specification.network.unobserved.nonzero())
    return {(labels[u], labels[v]) for u, v in pairs if u < v}


@pytest.fixture
def with_gaps(karate):
    matrix = nx.to_numpy_array(karate)
    matrix[[5, 20, 9, 30], [20, 5, 30, 9]] = np.nan
    return matrix


@pytest.mark.parametrize(
    "labels",
    [range(34), [f"n{i}" for i in range(34)], [datetime.date(2000 + i, 1, 1) for i in range(34)]],
)
def test_a_new_graph_keeps_the_unobserved_pairs(with_gaps, labels):
    post = ns.SocialityModel(pd.DataFrame(with_gaps, labels, labels)).fit()
    graph = post.annotate()
    assert ns.sociality_centrality(graph) == post.sociality
    nx.write_graphml(graph, "gaps.graphml")
    expected = {(str(labels[u]), str(labels[v])) for u, v in [(5, 20), (9, 30)]}
    assert unobserved(ns.SocialityModel(ns.read_graph("gaps.graphml"))) == expected
    graph.remove_node(labels[0])
    renumbered = nx.convert_node_labels_to_integers(graph)
    assert unobserved(ns.SocialityModel(renumbered)) == {(4, 19), (8, 29)}


def test_unobserved_pairs_follow_igraph_vertices(karate, with_gaps):
    ns.SocialityModel(ig.Graph.Famous("Zachary"), missing=[(5, 20), (9, 30)]).fit().save("fit")
    karate.graph["unobserved_pairs"] = "[[5, 20], [9, 30]]"
    from_matrix = ns.SocialityModel(with_gaps).fit().annotate()
    for graph in (ns.load("fit").annotate(), *map(ig.Graph.from_networkx, (karate, from_matrix))):
        graph.delete_vertices(0)
        assert unobserved(ns.SocialityModel(graph)) == {(4, 19), (8, 29)}
        graph.delete_vertices(4)
        with warns("Ignored 1 pair"):
            assert unobserved(ns.SocialityModel(graph)) == {(7, 28)}


def test_unobserved_pairs_that_can_only_be_indices_are_questioned():
    graph = ig.Graph.Famous("Zachary")
    graph["unobserved_pairs"] = "[[5, 20]]"
    with warns("read as indices"):
        assert unobserved(ns.SocialityModel(graph)) == {(5, 20)}
