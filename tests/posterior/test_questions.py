"""Answers by name, against sums over the draws. No graph's labels are its positions."""

from functools import cache

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsociality as ns
from netsociality.analysis import shortlist
from tests.support import (
    CASES,
    LOG_CDF,
    attributed_graph,
    case_matrices,
    dense_eta,
    each,
    quick_fit,
    shuffled,
)

WITH_EFFECTS = ["plain", "directed", "two-mode", "distance+", "community", "directed tiers"]


@cache
def fitted(name, method="mcmc"):
    kind, graph_options, options = CASES[name]
    graph = shuffled(attributed_graph(30, **graph_options))
    return graph, quick_fit(kind(graph, **options), method, annotate=False)


def roles_of(name):
    if name == "two-mode":
        return ["mode0", "mode1"]
    return [None, "sender", "receiver"] if "directed" in name else [None]


def by_label(graph, post, role, size=None):
    draws = post.draws(size, seed=7)
    table = pd.DataFrame(draws.get(f"delta_{role}", draws["delta"]), columns=list(graph))
    if role in ("mode0", "mode1"):
        return table[
            [node for node, mode in graph.nodes(data="bipartite") if mode == int(role[-1])]
        ]
    return table


@pytest.mark.parametrize("name", WITH_EFFECTS)
def test_questions_about_nodes_are_sums_over_the_draws(name):
    graph, post = fitted(name)
    for role in roles_of(name):
        draws = by_label(graph, post, role)
        a, b = draws.columns[[7, 2]]
        assert post.node_draws(role=role).to_dict("list") == draws.to_dict("list")
        assert np.array_equal(post.node_draws([a, b, a], role=role), draws[[a, b, a]])

        gap = draws[a] - draws[b]
        limits = np.quantile(gap, [0.1, 0.9], method="weibull")
        contrast = post.contrast(a, b, level=0.8, role=role)
        assert list(contrast.index) == ["mean", "sd", "lower", "upper", "p_greater"]
        assert list(contrast) == pytest.approx([gap.mean(), gap.std(), *limits, (gap > 0).mean()])

        ranks, table = draws.rank(axis=1, ascending=False), post.ranks(3, level=0.8, role=role)
        assert list(table) == ["mean", "lower", "upper", "p_top"]
        assert table["mean"].is_monotonic_increasing
        assert dict(table["mean"]) == pytest.approx(dict(ranks.mean()))
        assert dict(table["p_top"]) == pytest.approx(dict((ranks <= 3).mean()))
        assert dict(table["lower"]) == dict(ranks.quantile(0.1, interpolation="lower"))
        assert dict(table["upper"]) == dict(ranks.quantile(0.9, interpolation="higher"))


@pytest.mark.parametrize("name", WITH_EFFECTS[:3])
def test_those_of_vi_match_its_draws(name):
    (graph, post), size = fitted(name, "vi"), 20_000
    error = 4 * np.sqrt(1 / size + 1 / 100_000)  # of a mean, in sds
    for role in roles_of(name):
        draws = by_label(graph, post, role, size)
        assert np.array_equal(post.node_draws(size=size, role=role, seed=7), draws)
        a, b = draws.columns[[7, 2]]
        gap, contrast = draws[a] - draws[b], post.contrast(a, b, role=role)
        assert contrast["mean"] == pytest.approx(gap.mean(), abs=error * gap.std())
        assert contrast["sd"] == pytest.approx(gap.std(), rel=error)
        assert contrast["p_greater"] == pytest.approx((gap > 0).mean(), abs=error / 2)
        assert post.contrast(b, a, role=role)["p_greater"] == pytest.approx(
            1 - contrast["p_greater"]
        )
        ranks, table = draws.rank(axis=1, ascending=False), post.ranks(role=role)
        assert ((table["mean"] - ranks.mean()).abs() / ranks.std()).max() < error


def test_two_modes_are_ranked_apart_and_never_compared():
    post = fitted("two-mode")[1]
    table = post.ranks(top=1)
    assert list(table.groupby("role")["p_top"].sum()) == pytest.approx([1, 1])
    assert table[table["role"] == "mode1"].drop(columns="role").equals(post.ranks(1, role="mode1"))
    with pytest.raises(ValueError, match="different modes"):
        post.contrast(table.index[0], table.index[-1])
    with pytest.raises(ValueError, match="not in mode1"):
        post.node_draws(table.index[:1], role="mode1")


def test_a_few_nodes_of_a_large_network_are_drawn_alone():
    post = ns.SocialityModel(shuffled(ns.sociality_graph(6000, -3.2, 0.1, seed=1))).fit()
    nodes = [5999, 3, 1234]
    draws, table = post.node_draws(nodes, size=4000, seed=1), post.intervals().loc[nodes]
    assert list(draws) == nodes
    assert ((draws.mean() - table["mean"]).abs() < 4 * table["sd"] / np.sqrt(4000)).all()
    assert list(draws.std()) == pytest.approx(list(table["sd"]), rel=4 / np.sqrt(8000))


def dense_chances(name):
    """Of every pair, by label, and whether it is tied."""
    (graph, post), options = fitted(name), CASES[name][2]
    adjacency, are_pairs, shared = case_matrices(graph, options.get("homophily", ()))
    log_cdf = LOG_CDF[options.get("link", "probit")]
    chances = np.mean([np.exp(log_cdf(dense_eta(x, shared))) for x in each(post.draws())], axis=0)
    labels, key = list(graph), tuple if graph.is_directed() else frozenset
    keys = [key((labels[i], labels[j])) for i, j in zip(*np.nonzero(are_pairs), strict=True)]
    index = pd.Index(keys, tupleize_cols=False)
    return pd.Series(chances[are_pairs], index), adjacency[are_pairs] > 0, key


def assert_lists(table, expected, key):
    assert list(table) == ["source", "target", "probability"]
    assert list(map(key, table[["source", "target"]].to_numpy().tolist())) == list(expected.index)
    assert list(table["probability"]) == pytest.approx(list(expected), abs=1e-6)


@pytest.mark.parametrize("name", [*WITH_EFFECTS, "logit", "homophily", "class", "eigen"])
def test_notable_pairs_equal_brute_force(name, monkeypatch):
    (chances, tied, key), post = dense_chances(name), fitted(name)[1]
    node = post.nodes[4]
    has_node = np.array([node in pair for pair in chances.index])
    assert_lists(post.likely_ties(), chances[~tied].nlargest(20), key)
    assert_lists(post.surprising_ties(7), chances[tied].nsmallest(7), key)
    assert_lists(post.likely_ties(99, node), chances[~tied & has_node].nlargest(99), key)
    assert_lists(post.surprising_ties(node=node), chances[tied & has_node].nsmallest(20), key)

    # As a large network is searched, with a shortlist of a few dozen.
    monkeypatch.setattr(shortlist, "SCORED_IN_FULL", 0)
    monkeypatch.setattr(shortlist, "_SHORTEST", 0)
    assert_lists(post.likely_ties(3), chances[~tied].nlargest(3), key)
    assert_lists(post.surprising_ties(2), chances[tied].nsmallest(2), key)


@pytest.mark.parametrize("case", ["plain", "sparse covariate", "counts"])
def test_a_shortlist_finds_what_all_pairs_would(case):
    graph = shuffled(ns.sociality_graph(260, -1.8, 0.15, seed=2))
    hubs, options = sorted(graph, key=graph.degree), {"missing": list(graph.edges)[:30]}
    if case == "sparse covariate":  # pairs of the least sociable, which only the covariate lifts
        kin = nx.path_graph(hubs[:80])
        graph.add_edges_from(list(kin.edges)[8:])
        options["pair_covariates"] = {"kin": kin}
    elif case == "counts":
        nx.set_edge_attributes(graph, {e: 1 + k % 3 for k, e in enumerate(graph.edges)}, "weight")
        options["weight"] = "weight"
    post = quick_fit(ns.SocialityModel(graph, **options), annotate=False)
    pairs = [*nx.non_edges(graph), *options["missing"]]
    assert len(pairs) > shortlist.SCORED_IN_FULL
    index = pd.Index(list(map(frozenset, pairs)))
    chances = pd.Series(post.predict(pairs, kind="tie"), index)
    assert_lists(post.likely_ties(), chances.nlargest(20), frozenset)


@given(st.integers(0, 1000), st.integers(1, 60))
def test_the_highest_cells_are_the_top_of_all(seed, count):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(4, size=7) / 2, np.sort(rng.integers(6, size=9) / 2)[::-1].copy()
    starts, stops = np.sort(rng.integers(10, size=(2, 7)), axis=0)
    sums = np.add.outer(rows, columns)
    inside = (starts[:, None] <= np.arange(9)) & (np.arange(9) < stops[:, None])
    cells = shortlist._highest_cells(rows, starts, stops, columns, count)
    assert inside.flat[cells].all()
    assert len(set(cells)) == len(cells)
    assert list(sums.flat[cells]) == sorted(sums[inside], reverse=True)[:count]


def test_a_role_picks_the_arcs_from_a_node_or_to_it():
    graph, post = fitted("directed")
    node = max(graph, key=graph.degree)
    sent, received = (post.surprising_ties(99, node, role=r) for r in ("sender", "receiver"))
    assert set(sent["target"]) == set(graph.successors(node))
    assert set(received["source"]) == set(graph.predecessors(node))


def test_the_source_is_the_node_asked_about_or_the_first_mode():
    graph, post = fitted("two-mode")
    assert {graph.nodes[node]["bipartite"] for node in post.likely_ties()["source"]} == {0}
    for node in post.nodes[::7]:
        assert set(post.likely_ties(node=node)["source"]) == {node}


def test_tuples_and_igraph_vertices_name_nodes():
    post = quick_fit(ns.SocialityModel(nx.grid_2d_graph(3, 3)), "vi")
    assert list(post.node_draws((1, 1))) == [(1, 1)]
    assert post.contrast((1, 1), (0, 0))["mean"] > 0
    assert post.likely_ties(1, (1, 1))["source"][0] == (1, 1)
    assert post.spread((1, 1), 0, 1).risk[1, 1] == 1
    graph = igraph.Graph.TupleList(nx.florentine_families_graph().edges)
    post, medici = ns.SocialityModel(graph).fit(), graph.vs.find("Medici")
    assert post.contrast(medici, "Pazzi").equals(post.contrast("Medici", "Pazzi"))


def test_a_clique_has_no_likely_ties():
    post = quick_fit(ns.SocialityModel(nx.complete_graph(6)), "vi")
    assert post.likely_ties().shape == (0, 3)
    assert len(post.surprising_ties()) == 15
    assert list(post.ranks()["p_top"]) == [1] * 6


@pytest.fixture(scope="module")
def waves():
    graphs = [shuffled(attributed_graph(20, seed=seed), 1) for seed in range(3)]
    present = {2: list(graphs[2])[3:]}
    graphs[2].remove_nodes_from(list(graphs[2])[:3])
    model = ns.DynamicModel(dict(enumerate(graphs)), persistence=True, present=present)
    return graphs, quick_fit(model, "vi", annotate=False)


@pytest.mark.slow
def test_questions_take_a_time(waves):
    (graphs, post), size = waves, 2000
    draws = pd.DataFrame(post.draws(size, seed=1)["delta"][:, 2], columns=post.nodes)
    assert np.allclose(post.node_draws(size=size, seed=1, time=2), draws)
    error, (a, b) = 4 * np.sqrt(1 / size + 1 / 4096), post.nodes[:2]
    greater = (draws[a] > draws[b]).mean()
    assert post.contrast(a, b, time=2)["p_greater"] == pytest.approx(greater, abs=error / 2)
    ranks = draws[list(graphs[2])].rank(axis=1, ascending=False)
    assert ((post.ranks(time=2)["mean"] - ranks.mean()).abs() / ranks.std()).max() < error

    for ask, pairs, sign in [
        (post.likely_ties, list(nx.non_edges(graphs[2])), -1),
        (post.surprising_ties, list(graphs[2].edges), 1),
    ]:
        best = sign * np.sort(sign * post.predict(pairs, time=2))[:5]
        assert list(ask(5, time=2)["probability"]) == pytest.approx(best)
    reached = post.spread(next(iter(graphs[2])), 1, 1, "observed", time=2).risk
    assert set(reached.index[reached > 0]) == nx.node_connected_component(
        graphs[2], reached.index[0]
    )
    with pytest.raises(ValueError, match="not in the snapshot '2'"):
        post.spread(set(graphs[0]) - set(graphs[2]), time=2)
    with pytest.raises(ValueError, match="Choose a snapshot with time="):
        post.ranks()


def test_ranks_follow_the_truth():
    graph = ns.sociality_graph(300, -1.5, 0.3, seed=1)
    table = ns.SocialityModel(graph).fit().ranks(level=0.9)
    truth = pd.Series(dict(graph.nodes(data="true_sociality"))).rank(ascending=False)[table.index]
    covered = truth.between(table["lower"], table["upper"]).sum()
    assert stats.binomtest(covered, 300, 0.9).pvalue > 1e-3


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda post: post.contrast(0, "Ann"), "b names nodes that are not in the network"),
        (lambda post: post.contrast([0, 1], 2), "one node's label"),
        (lambda post: post.ranks(0), "top must be at least 1"),
        (lambda post: post.ranks(role="sender"), "Only directed and two-mode"),
        (lambda post: post.node_draws([]), "nodes is empty"),
        (lambda post: post.node_draws(size=10**8), "over 4 GB"),
        (lambda post: post.likely_ties(10**6), "at most 100,000"),
        (lambda post: post.likely_ties(node=99), "not in the network"),
        (lambda post: post.surprising_ties(role="sender"), "needs node="),
        (lambda post: fitted("class")[1].ranks(), "no sociality effects"),
    ],
)
def test_mistakes_are_named(ask, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ask(fitted("plain")[1])
