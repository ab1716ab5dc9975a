"""Tiers of sociability: partitions, coclustering, and where the two differ."""

import pickle

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from netsociality.analysis.kmeans import cluster_line
from tests.support import quick_fit


@pytest.mark.parametrize("method", ["means", "coclustering"])
@pytest.mark.parametrize("clusters", [1, 2, 3, 4, 5, 12])
def test_a_partition_has_as_many_tiers_as_were_asked_for(post, clusters, method):
    tiers = post.partition(1, method=method, clusters=clusters)
    assert len(tiers) == clusters
    assert all(tiers)
    assert sorted(node for tier in tiers for node in tier) == post.nodes
    if method == "means":
        scores = [sorted(post.sociality[node] for node in tier) for tier in tiers]
        assert (np.diff(np.concatenate(scores)) >= 0).all()


def test_more_tiers_than_scores_are_refused():
    with pytest.raises(ValueError, match="exceeds the 2 distinct scores"):
        ns.SocialityModel(nx.star_graph(5)).fit().partition(clusters=3)


def test_both_results_say_why_one_tier_can_look_like_several():
    post = ns.SocialityModel(nx.les_miserables_graph()).fit()
    tiers, table = post.partition(), post.coclustering(seed=1)
    assert len(tiers) == 1
    assert table.loc["Valjean", "Napoleon"] < 0.01
    for text in (
        repr(tiers),
        repr(table),
        table._repr_html_(),
        post.plot.coclustering().get_title(),
    ):
        assert "no clear gaps" in text
    assert tiers.note == table.attrs["note"] == pickle.loads(pickle.dumps(table)).attrs["note"]
    assert "gaps" not in repr(post.partition(clusters=1)) + repr(post.coclustering(clusters=3))


def test_several_tiers_need_no_note(post):
    assert repr(post.partition()) == repr(list(post.partition()))
    assert not post.coclustering(seed=1).attrs


def test_coclustering_counts_each_draws_clusters(karate):
    post = quick_fit(ns.SocialityModel(karate))
    labels = np.array([cluster_line(delta, 3) for delta in post.draws()["delta"]])
    expected = (labels[:, :, None] == labels[:, None]).mean(axis=0)
    assert post.coclustering(clusters=3).to_numpy() == pytest.approx(expected)
    assert post.coclustering([33, 0], clusters=3).loc[33, 0] == pytest.approx(expected[33, 0])


def test_coclustering_of_a_large_network_needs_nodes():
    post = ns.SocialityModel(ns.sociality_graph(2500, -3, 0.2, seed=1)).fit()
    with pytest.raises(ValueError, match="nodes="):
        post.coclustering()
    ranked = post.intervals().sort_values("mean").index
    table = post.coclustering(ranked[[0, -2, -1]], seed=1).to_numpy()
    assert table[0, 2] < 0.05 < 0.9 < table[1, 2]
