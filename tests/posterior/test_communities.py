"""Communities as a result: the consensus, the partition, and the attributes on the graph."""

import copy
import pickle

import igraph as ig
import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.support import quick_fit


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
    post = fit(nx.connected_caveman_graph(15, 6))
    ax = post.plot.adjacency()
    assert (len(ax.lines), len(ax.patches)) == (0, 15)
    assert len(post.plot.intervals(partition=post.communities()).get_legend().texts) == 12
