"""Communities as a result: the consensus, the partition, and the attributes on the graph."""

import copy
import pickle
from itertools import product

import igraph as ig
import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.support import quick_fit, shuffled


@pytest.fixture
def caves():
    sizes = (5, 9, 7)
    graph = nx.disjoint_union_all(map(nx.complete_graph, sizes))
    graph.add_edges_from([(0, 5), (6, 14)])
    return graph


def fit(graph, **options):
    return quick_fit(ns.CommunityModel(graph, **options))


def test_communities_are_a_partition_that_networkx_takes(caves):
    communities = (post := fit(caves)).communities()
    assert communities == [set(range(5, 14)), set(range(14, 21)), set(range(5))] == post.partition()
    assert nx.community.modularity(caves, communities) > 0.5
    assert dict(caves.nodes(data="community")) == communities.membership
    assert all(0.8 < value <= 1 for _, value in caves.nodes(data="community_certainty"))
    assert "Communities: 3 found, of 9, 7, 5 nodes" in repr(post)
    labels = post.draws()["community"]
    shared = np.mean(labels[:, :, None] == labels[:, None], axis=0)
    assert post.coclustering().to_numpy() == pytest.approx(shared)


def test_every_partition_has_a_membership_that_follows_its_list(post):
    partition = post.partition(clusters=3)
    for _ in range(2):
        for each in (partition, copy.deepcopy(partition), pickle.loads(pickle.dumps(partition))):
            assert each.membership == {v: k for k, group in enumerate(each) for v in group}
        partition.reverse()
    assert partition.membership[min(partition[0])] == 0
    first, last = partition[0].pop(), partition[-1].pop()
    partition[0].add(last)
    partition[-1].add(first)
    assert (partition.membership[first], partition.membership[last]) == (2, 0)


def test_igraph_gets_the_attributes(caves):
    fit(graph := ig.Graph(list(caves.edges)))
    assert ig.VertexClustering.FromAttribute(graph, "community").sizes() == [5, 9, 7]


def test_the_users_own_community_is_kept(caves):
    nx.set_node_attributes(caves, {0: {"a"}, 7: "b"}, "community")
    ns.SocialityModel(caves).fit()
    assert nx.get_node_attributes(caves, "community") == {0: {"a"}, 7: "b"}
    with pytest.warns(ns.NetsocialityWarning, match="is now 'input_community'"):
        fit(caves)
    fit(caves)  # which replaces the first fit's, and says nothing
    assert nx.get_node_attributes(caves, "input_community") == {0: {"a"}, 7: "b"}
    assert caves.nodes[7]["community"] == 0


@pytest.mark.parametrize("reason", ["covariate", "taken"])
def test_a_community_that_cannot_make_way_stops_the_annotation(caves, reason):
    for name in ["community"] + ["input_community"] * (reason == "taken"):
        nx.set_node_attributes(caves, {node: "ab"[node % 2] for node in caves}, name)
    before = copy.deepcopy(dict(caves.nodes(data=True)))
    with pytest.warns(ns.NetsocialityWarning, match=r"not annotated.*prefix="):
        post = fit(caves, covariates=["community"] if reason == "covariate" else None)
    assert dict(caves.nodes(data=True)) == before
    assert post.annotate(prefix="fitted").nodes[7]["fitted_community"] == 0


def test_communities_outlast_a_plain_fit_and_stay_off_replicates(caves):
    post = fit(caves)
    ns.SocialityModel(caves).fit()
    assert {"community", "community_certainty"} < caves.nodes[0].keys()
    assert not post.simulate(seed=1).nodes[0]


def test_the_drawing_is_coloured_by_community(caves):
    dots = fit(caves).plot.network().collections[1]
    assert sorted(np.unique(dots.get_facecolors(), axis=0, return_counts=True)[1]) == [5, 7, 9]


def test_many_communities_are_boxed_and_not_ruled():
    post = fit(nx.disjoint_union(nx.connected_caveman_graph(15, 6), nx.empty_graph(8)))
    ax = post.plot.adjacency()
    assert (len(ax.lines), len(ax.patches)) == (0, 15)
    assert len(post.plot.intervals(partition=post.communities()).get_legend().texts) == 12


@pytest.fixture
def with_loners(caves):
    caves.add_nodes_from(range(21, 29))
    return caves


def test_no_community_is_its_own_state_in_every_output(with_loners):
    post, loners = fit(with_loners), set(range(21, 29))
    communities = post.communities()
    assert communities.unassigned == loners
    assert communities.unassigned is communities[1]
    assert "3 found, of 9, 7, 5 nodes" in repr(post)
    ns.write_gexf(post, "caves.gexf", partition=communities)
    for graph in (post.annotate(partition=communities), nx.read_gexf("caves.gexf", node_type=int)):
        for node, record in graph.nodes(data=True):
            place = -1 if node in loners else communities.membership[node]
            assert record["community"] == record["sociality_cluster"] == place
            assert (record["community_certainty"] == 0) == (node in loners)
    colour = nx.read_gexf("caves.gexf").nodes["21"]["viz"]["color"]
    assert colour["r"] == colour["g"] == colour["b"]
    for ax in (post.plot.network(), post.plot.intervals(partition=copy.deepcopy(communities))):
        names = [text.get_text() for text in ax.get_legend().texts]
        assert "no community" in names
        assert "community 1" not in names


def test_rivals_come_with_their_shares():
    """A clique is tied to each of two others as strongly, and can be in only one's community."""
    graph = nx.disjoint_union_all(map(nx.complete_graph, (6, 4, 6, 6)))
    graph.add_edges_from(product(range(6, 10), [*range(6), *range(10, 16)]))
    post = quick_fit(ns.CommunityModel(graph), draws=200, warmup=200, chains=32)
    communities = post.communities()
    with_the_middle = [next(x for x in rival if 6 in x) for rival in communities.rivals]
    assert sorted(map(sorted, with_the_middle)) == [[*range(10)], [*range(6, 16)]]
    for rival in communities.rivals:  # a half by symmetry, and at worst each chain is one toss
        assert rival.share == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(32))
    assert "2 rival partitions" in communities.note
    assert "2 rival partitions" in repr(post)
    assert all(graph.nodes[node]["community_certainty"] < 0.9 for node in range(6, 10))


def test_two_modes_are_listed_in_each_community():
    graph = nx.disjoint_union(nx.complete_bipartite_graph(8, 5), nx.complete_bipartite_graph(4, 6))
    post = fit(graph)
    assert post.communities() == [set(range(13)), set(range(13, 23))]
    assert "of 8 + 5, 4 + 6 nodes (first mode + second mode)" in repr(post.communities())
    assert post.partition(role="mode1") == [set(range(8, 13)), set(range(17, 23))]


@pytest.mark.parametrize("route", ["igraph", "from networkx", "by label", "in order"])
def test_to_igraph_gives_the_modularity_that_networkx_does(with_loners, route):
    graph = with_loners if route == "igraph" else shuffled(with_loners)
    g = {
        "by label": lambda: ig.Graph(len(graph), list(graph.edges)),
        "in order": lambda: ig.Graph.Adjacency(nx.to_numpy_array(graph), "undirected"),
    }.get(route, lambda: ig.Graph.from_networkx(graph))()
    communities = pickle.loads(pickle.dumps(fit(g if route == "igraph" else graph).communities()))
    clustering = communities.to_igraph(g)
    assert clustering.sizes() == [9, 8, 7, 5]
    assert clustering.modularity == pytest.approx(nx.community.modularity(graph, communities))


def test_to_igraph_refuses_what_it_cannot_match(caves):
    communities, g = fit(caves).communities(), ig.Graph.from_networkx(caves)
    with pytest.raises(TypeError, match="takes an igraph Graph"):
        communities.to_igraph(caves)
    with pytest.raises(ValueError, match="no telling which node is which"):
        communities.to_igraph(ig.Graph.Ring(len(caves)))
    communities[-1].remove(3)
    with pytest.raises(ValueError, match="indices 3 are in no set"):
        communities.to_igraph(g)


@pytest.mark.slow
def test_the_communities_of_layers_go_to_the_graph_of_one(caves):
    post = quick_fit(ns.MultilayerModel([caves, caves], communities=True))
    assert post.communities().to_igraph(ig.Graph.from_networkx(caves)).sizes() == [9, 7, 5]
