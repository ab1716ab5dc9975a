"""What the community model finds, and what it refuses to find."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.metrics import normalized_mutual_info_score as nmi

import netsociality as ns
from netsociality.backends.partitions.starts import first_partitions
from netsociality.graphs.convert import convert
from tests.fitting.test_extremes import EXTREMES
from tests.planted import graph_with, labels_of, with_communities
from tests.support import data_file, quick_fit, short_chains

UNEQUAL = [120, 70, 40, 25, 20, 15, 10]


def fit(graph, **options):
    return quick_fit(ns.CommunityModel(graph), **{"draws": 300, "warmup": 300, **options})


def real_network(name):
    table = pd.read_csv(data_file(f"communities/{name}_ties.csv"))
    return nx.from_pandas_edgelist(table)


@pytest.mark.parametrize("seed", range(3))
def test_unequal_groups_come_back_better_than_by_louvain(seed):
    graph, groups, _ = with_communities(UNEQUAL, seed)
    louvain = {
        v: k for k, c in enumerate(nx.community.louvain_communities(graph, seed=1)) for v in c
    }
    ours = nmi(groups, labels_of(fit(graph).communities()))
    assert ours > max(nmi(groups, [louvain[v] for v in graph]), 0.75)


@pytest.mark.parametrize("directed", [False, True])
def test_sociality_is_net_of_the_community(directed):
    graph, groups, delta = with_communities([110, 30, 20], 0, strength=1.6, directed=directed)
    post, plain = fit(graph), ns.SocialityModel(graph).fit(annotate=False)
    assert nmi(groups, labels_of(post.communities())) > 0.8
    assert post.summary().loc["communities", "mean"] == pytest.approx(3, abs=0.5)
    table = post.intervals()
    covered = np.mean((table["lower"] < delta) & (delta < table["upper"]))
    assert covered > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(delta))
    assert np.std(table["mean"] - delta) < 0.7 * np.std(plain.intervals()["mean"] - delta)


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.slow
def test_hubs_join_their_community_and_keep_no_credit_for_it(seed):
    """Leiden splits the large group, and its hubs then stay out unless their effects move too."""
    graph, groups, delta = with_communities([110, 30, 20], seed, strength=1.6, directed=True)
    post = fit(graph)
    hubs = sorted(np.flatnonzero(groups == 0), key=graph.degree)[-10:]
    assert len(set(np.array(labels_of(post.communities()))[hubs])) == 1
    table = post.intervals().loc[hubs]
    half_width = (table["upper"] - table["lower"]) / 2  # two posterior sds
    assert (abs(table["mean"] - delta[hubs]) < 2 * half_width).all()


def test_certainty_is_the_chance_of_being_right():
    right, certainty = [], []
    for seed in range(4):
        graph, groups, _ = with_communities([60, 60, 60], seed, strength=0.9, degree=11)
        labels = np.array(labels_of(fit(graph).communities()))
        names = pd.crosstab(labels, groups).idxmax(axis=1)
        right += list(names[labels].to_numpy() == groups)
        certainty += [value for _, value in graph.nodes(data="community_certainty")]
    right, certainty = np.array(right), np.array(certainty)
    for nodes in ((certainty > 0) & (certainty < 0.8), certainty >= 0.8):
        chances = certainty[nodes]
        assert len(chances) > 50
        assert abs(right[nodes].sum() - chances.sum()) < 4 * np.sqrt(chances @ (1 - chances))


@pytest.mark.slow
def test_faint_communities_are_found_and_their_certainty_is_honest():
    """At 1.4 times the gap at the limit of detection. Leiden finds one group here, or seven."""
    right, certainty = [], []
    for seed in range(8):
        graph = nx.planted_partition_graph(3, 100, 18.9 / 300, 5.5 / 300, seed)
        labels, groups = np.array(labels_of(fit(graph).communities())), np.arange(300) // 100
        names = pd.crosstab(labels, groups).idxmax(axis=1)
        assert set(names[:3]) == {0, 1, 2}
        right += list(names[labels].to_numpy() == groups)
        certainty += [value for _, value in graph.nodes(data="community_certainty")]
    for level in (0.6, 0.8, 0.95):
        near = np.array(right)[abs(np.array(certainty) - level) < 0.05]
        assert abs(near.mean() - level) < 0.02 + 3 * np.sqrt(level * (1 - level) / len(near))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "negative-binomial", "ordinal"])
def test_communities_that_only_the_weights_reveal(family):
    rng, groups = np.random.default_rng(0), np.repeat([0, 1, 2], [25, 20, 15])
    weights = np.triu(1 + rng.binomial(4, 0.2 + 0.4 * np.equal.outer(groups, groups)), 1)
    graph = nx.from_numpy_array(weights)
    post = quick_fit(ns.CommunityModel(graph, weight="weight", family=family), warmup=300)
    assert post.backend == "community-gibbs"
    assert labels_of(post.communities()) == groups.tolist()
    assert len(fit(graph).communities()) == 1


def test_communities_of_two_modes():
    graph, groups, _ = with_communities([90, 70, 50], 0, strength=1.6, degree=30)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if (u + v) % 2 == 0])
    nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "bipartite")
    post = fit(graph)
    assert post.backend == "community-gibbs"
    assert nmi(groups, labels_of(post.communities())) > 0.85


@pytest.mark.slow
def test_homophily_leaves_the_communities_that_it_does_not_explain():
    team, groups = np.arange(150) % 2, np.arange(150) // 50
    eta = 1.2 * np.equal.outer(team, team) + 1.2 * np.equal.outer(groups, groups)
    graph = graph_with(eta, 20, np.random.default_rng(0))
    nx.set_node_attributes(graph, dict(enumerate(team.tolist())), "team")
    post = quick_fit(ns.CommunityModel(graph, homophily="team"), draws=300, warmup=300, chains=4)
    assert post.backend == "community-gibbs"
    assert nmi(groups, labels_of(post.communities())) > 0.9
    row = post.summary().loc["homophily[team]"]
    assert abs(row["mean"] - 1.2) < 4 * row["sd"]


@pytest.mark.slow
def test_les_miserables_is_the_same_for_every_seed_and_does_not_warn():
    graph = nx.les_miserables_graph()
    posts = [ns.CommunityModel(graph).fit(seed=seed) for seed in range(1, 6)]
    found = [labels_of(post.communities()) for post in posts]
    assert min(adjusted_rand_score(*two) for two in combinations(found, 2)) >= 0.9


@pytest.mark.slow
def test_the_warning_names_what_would_change_and_about_how_much():
    """A ring has no true borders, so each chain draws its own."""
    graph = nx.circulant_graph(600, [1, 2, 3])
    with pytest.warns(ns.NetsocialityWarning, match=r"With another seed, communities\(\) would"):
        posts = [ns.CommunityModel(graph).fit(seed=k) for k in range(4)]
    assert not any(post.converged for post in posts)
    said = np.mean([post._fitted.communities.would_move for post in posts])
    found = [labels_of(post.communities()) for post in posts]
    tables = [pd.crosstab(*two) for two in combinations(found, 2)]
    kept = [x.to_numpy()[optimize.linear_sum_assignment(x, maximize=True)].sum() for x in tables]
    assert 0.5 < said / (1 - np.mean(kept) / len(graph)) < 2


@pytest.mark.slow
def test_the_plain_model_has_no_communities():
    graphs = [ns.sociality_graph(30 + 10 * k, -1.2 - k / 20, 0.2, seed=k) for k in range(20)]
    posts = [post for post in map(fit, graphs) if len(post.communities()) == 1]
    assert len(posts) >= 19
    for post in posts:
        assert "No communities were found" in repr(post.communities())
        assert "No communities were found" in repr(post)
        assert "ClassModel" not in repr(post)
        assert "mean nothing" in repr(post.coclustering())
        assert post.summary().loc["communities", ["mean", "upper"]].tolist() == [1, 1]


def test_one_clique_in_a_crowd_leaves_the_crowd_in_no_community():
    inside = np.arange(150) < 12
    post = fit(graph_with(2.5 * np.outer(inside, inside), 10, np.random.default_rng(0)))
    crowd, clique = post.communities()
    assert clique == set(range(12))
    assert f"Set 0 of communities() is no community. It holds the {len(crowd)} nodes" in repr(post)


def test_groups_that_avoid_themselves_are_no_communities():
    side = np.arange(60) % 2
    post = fit(graph_with(-2.0 * np.equal.outer(side, side), 10, np.random.default_rng(0)))
    assert len(post.communities()) == 1
    assert "ClassModel" in post.communities().note


def test_the_conferences_of_college_football():
    nodes = pd.read_csv(data_file("communities/football_nodes.csv"), index_col="id").sort_index()
    with short_chains():
        post = ns.CommunityModel(real_network("football")).fit(seed=1, draws=1000)
    assert nmi(nodes["conference"], labels_of(post.communities())) >= 0.92


def test_hidden_flights_are_predicted():
    graph, hidden = real_network("usair"), pd.read_csv(data_file("communities/usair_hidden.csv"))
    graph.remove_edges_from(hidden[hidden["tie"] == 1].to_numpy()[:, :2].tolist())
    assert roc_auc_score(hidden["tie"], fit(graph).predict(hidden[["source", "target"]])) >= 0.97


@pytest.mark.parametrize("name", [*EXTREMES, "tree"])
def test_extreme_graphs(name):
    graph = nx.balanced_tree(2, 5) if name == "tree" else EXTREMES[name].copy()
    post = fit(graph)
    assert np.isfinite(post.summary().to_numpy()[:, :4]).all()
    assert np.isfinite(post.waic().value)
    assert nx.community.is_partition(graph, post.communities())
    assert len(post.communities()) == 1


@pytest.mark.parametrize("name", EXTREMES)
def test_the_starts_are_numbered_without_gaps(name):
    """A sampler has room for as many groups as nodes, and a clique may start with that many."""
    for labels in first_partitions(convert(EXTREMES[name])[0], np.random.SeedSequence(0)):
        assert set(labels) == set(range(labels.max() + 1))


def test_a_network_that_is_nearly_a_tree_starts_from_its_branches():
    """Its two sides avoid each other perfectly, which predicts ties far worse."""
    graph = nx.barabasi_albert_graph(1000, 1, seed=0)
    for labels in first_partitions(convert(graph)[0], np.random.SeedSequence(0)):
        assert (
            nx.community.modularity(graph, nx.utils.groups(dict(enumerate(labels))).values()) > 0.8
        )


def test_isolates_are_in_no_community_and_hide_none():
    graph = nx.connected_caveman_graph(3, 8)
    graph.add_nodes_from(range(100))
    isolates, *caves = (communities := fit(graph).communities())
    assert isolates == set(range(24, 100))
    assert caves == [set(range(k, k + 8)) for k in (0, 8, 16)]
    assert "Set 0 of communities() is no community" in communities.note


def test_a_seed_leaves_igraphs_generator_alone_and_needs_none_from_it():

    graph, outcomes = nx.connected_caveman_graph(4, 5), []
    for seed in (1, 2):
        random.seed(seed)
        outcomes.append(fit(graph).summary())
        after = ig.Graph.Erdos_Renyi(20, 0.5).get_edgelist()
        random.seed(seed)
        assert after == ig.Graph.Erdos_Renyi(20, 0.5).get_edgelist()
    pd.testing.assert_frame_equal(*outcomes)


def test_a_seed_decides_on_any_thread():
    graph = with_communities([40, 30, 20], 0)[0]
    with ThreadPoolExecutor(1) as pool:
        pd.testing.assert_frame_equal(
            pool.submit(fit, graph).result().summary(), fit(graph).summary()
        )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"communities": 3}, TypeError, "are inferred"),
        ({"communities": False}, ValueError, "always has communities"),
        ({"classes": 3}, TypeError, "CommunityModel does not take classes.*ClassModel"),
        ({"link": "cloglog"}, ValueError, "link"),
    ],
)
def test_what_it_does_not_take(karate, options, error, message):
    with pytest.raises(error, match=message):
        ns.CommunityModel(karate, **options)


def test_vi_is_refused(karate):
    with pytest.raises(ValueError, match=r"'vi' does not support: communities.*fit\('mcmc'\)"):
        ns.CommunityModel(karate).fit("vi")
