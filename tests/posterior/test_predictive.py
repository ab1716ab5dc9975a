"""Prediction, criteria, replicates and checks, against dense formulas."""

from dataclasses import astuple

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special, stats

import netsociality as ns
from netsociality.analysis import counting, criteria, statistics, units
from netsociality.analysis.replicates import replicate
from netsociality.graphs.network import Network, Ties, pattern
from netsociality.posterior import predictive
from tests.support import (
    CASE_FITS,
    CASES,
    LOG_CDF,
    case_matrices,
    dense_eta,
    each,
    make_case,
    quick_fit,
)


@pytest.mark.parametrize("name", CASES)
def test_prediction_and_criteria_equal_the_dense_formulas(name):
    graph, model, options = make_case(name, missing=[(0, 20)])
    adjacency, pairs, shared = case_matrices(graph, options.get("homophily", ()))
    post, log_cdf = quick_fit(model), LOG_CDF[options.get("link", "probit")]
    eta = np.array([dense_eta(draw, shared) for draw in each(post.draws())])
    assert post.predict(np.argwhere(pairs).tolist()) == pytest.approx(
        np.exp(log_cdf(eta[:, pairs])).mean(axis=0)
    )

    pairs[0, 20] = False
    signed = ((2 * adjacency - 1) * eta)[:, pairs]
    logs, plug_in = log_cdf(signed), log_cdf(signed.mean(axis=0)).sum()
    lppd = special.logsumexp(logs, axis=0) - np.log(len(logs))
    for form, gaps in {
        "paper": 2 * (lppd - logs.mean(axis=0)),
        "variance": logs.var(axis=0, ddof=1),
    }.items():
        waic, terms = post.waic(penalty=form), -2 * (lppd - gaps)
        expected = [terms.sum(), gaps.sum(), lppd.sum(), terms.std() * np.sqrt(len(terms)), 0]
        assert [waic.value, waic.penalty, waic.lppd, waic.se, waic.sampling_error] == pytest.approx(
            expected
        )
    totals = logs.sum(axis=1)
    for form, penalty in {
        "paper": 2 * (plug_in - totals.mean()),
        "variance": 2 * totals.var(ddof=1),
    }.items():
        dic = post.dic(penalty=form)
        assert [dic.value, dic.penalty] == pytest.approx([2 * (penalty - plug_in), penalty])


@pytest.mark.parametrize("name", ["plain", "directed", "two-mode"])
def test_sampled_criteria_are_right_within_their_stated_error(name, monkeypatch):
    post = quick_fit(make_case(name, missing=[(0, j) for j in range(15, 30)])[1])
    exact = post.waic()
    monkeypatch.setattr(units, "MAX_EXACT_PAIRS", 0)
    monkeypatch.setattr(units, "SAMPLED_PAIRS", 2000)
    sampled = [post.waic(seed=seed) for seed in range(60)]
    z = np.array([(waic.value - exact.value) / waic.sampling_error for waic in sampled])
    assert abs(z.mean()) < 4 / np.sqrt(60)
    assert z.std() == pytest.approx(1, abs=4 / np.sqrt(120))
    assert "sampled" in str(sampled[0])


@pytest.mark.parametrize("name", CASES)
def test_tie_frequencies_match_the_link(name):
    graph, model, options = make_case(name)
    _, pairs, shared = case_matrices(graph, options.get("homophily", ()))
    post, rng, size = quick_fit(model), np.random.default_rng(0), 2000
    draw = next(post._fitted.estimate.each_draw(post._fitted.estimate.size, rng))
    counts = np.zeros(pairs.shape)
    for _ in range(size):
        np.add.at(counts, replicate(post._fitted.specification, draw, rng)[:2], 1)
    counts = counts if graph.is_directed() else np.triu(counts + counts.T)
    assert not counts[~pairs].any()
    chance = np.exp(
        LOG_CDF[options.get("link", "probit")](dense_eta(each(post.draws())[0], shared))
    )[pairs]
    levels = stats.binom.cdf(counts[pairs] - 1, size, chance)
    levels += rng.random(len(levels)) * stats.binom.pmf(counts[pairs], size, chance)
    assert stats.kstest(levels, "uniform").pvalue > 1e-4
    assert min(levels.min(), 1 - levels.max()) > 1e-4 / len(levels)


def test_sociality_graph_has_the_expected_degrees():
    graph = ns.sociality_graph(1500, -2.5, 0.3, seed=1)
    delta = np.array([value for _, value in graph.nodes(data="true_sociality")])
    chance = special.ndtr(-2.5 + np.add.outer(delta, delta)) * (1 - np.eye(1500))
    assert (delta.sum(), delta.var()) == pytest.approx((0, 0.3), abs=4 * 0.3 * np.sqrt(2 / 1500))
    assert graph.number_of_edges() == pytest.approx(
        chance.sum() / 2, abs=4 * np.sqrt(chance.sum() / 2)
    )
    assert nx.utils.graphs_equal(graph, ns.sociality_graph(1500, -2.5, 0.3, seed=1))


def test_replicates_come_in_the_inputs_library():
    graph = nx.florentine_families_graph()
    graph.add_node("Pucci")
    named = ig.Graph.from_networkx(graph, vertex_attr_hashable="name")
    forms = [
        graph,
        named,
        nx.to_scipy_sparse_array(graph),
        nx.to_numpy_array(graph),
        nx.to_pandas_adjacency(graph),
    ]
    made = [ns.SocialityModel(form).fit().simulate(seed=1) for form in forms]
    assert list(made[0]) == made[1].vs["name"] == list(made[4].index) == list(graph)
    assert (sparse.issparse(made[2]), type(made[3])) == (True, np.ndarray)
    for matrix in (
        nx.to_numpy_array(made[0]),
        made[1].get_adjacency().data,
        made[2].toarray(),
        made[4],
    ):
        assert np.array_equal(matrix, made[3])


def test_observed_statistics_match_networkx():
    graph, model, _ = make_case("directed")
    observed = model.fit().check(5, seed=1, statistics={"arcs": nx.number_of_edges})["observed"]
    lengths = [d for _, row in nx.shortest_path_length(graph) for d in row.values() if d]
    expected = {
        "density": nx.density(graph),
        "transitivity": nx.transitivity(graph.to_undirected()),
        "assortativity": nx.degree_assortativity_coefficient(graph),
        "mean_geodesic": np.mean(lengths),
        "reciprocity": nx.reciprocity(graph),
        "sd_in_degree": np.std([d for _, d in graph.in_degree], ddof=1),
        "sd_out_degree": np.std([d for _, d in graph.out_degree], ddof=1),
        "arcs": graph.number_of_edges(),
    }
    assert dict(observed[list(expected)]) == pytest.approx(expected)


@given(
    st.integers(2, 150),
    st.sampled_from([0, 0.005, 0.03, 0.3, 1]),
    st.booleans(),
    st.integers(0, 99),
)
def test_the_statistics_of_any_ties_equal_igraphs(n, density, directed, seed):
    graph = ig.Graph.from_networkx(nx.gnp_random_graph(n, density, seed, directed))
    network = Network(pattern(n), pattern(n), directed)
    ties = Ties(*np.array(graph.get_edgelist(), int).reshape(-1, 2).T)
    found = statistics.network_statistics(network, ties, None, np.random.default_rng(0))
    expected = {
        "transitivity": graph.transitivity_undirected(),
        "assortativity": graph.assortativity_degree(),
        "mean_geodesic": graph.average_path_length(unconn=True),
        **({"reciprocity": graph.reciprocity()} if directed else {}),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, nan_ok=True)


def test_distances_along_a_long_path():
    n = 3000
    path = counting.Neighbours.of(n, np.arange(n - 1), np.arange(1, n), mirrored=True)
    assert list(counting.distances(path, np.arange(n))) == [0, *range(2 * n - 2, 0, -2)]


def test_threads_change_no_replicate_or_criterion(post, monkeypatch):
    whole, results = post.waic(), []
    monkeypatch.setattr(criteria, "_PART", 50)
    for threads in (1, 3):
        monkeypatch.setattr(predictive, "threads_for", lambda network, threads=threads: threads)
        monkeypatch.setattr(criteria, "available_cores", lambda threads=threads: threads)
        ties = [sorted(graph.edges) for graph in post.simulate(9, seed=1)]
        results.append((post.check(9, seed=1).to_dict(), ties, post.waic()))
    assert results[0] == results[1]
    assert astuple(results[0][2]) == pytest.approx(astuple(whole))


def test_the_check_summarises_the_replicates(post):
    seen = []
    table = post.check(
        300, seed=1, statistics={"hub": lambda g: seen.append(g.degree[33]) or seen[-1]}
    )
    degrees = np.array(seen[1:])
    expected = [17, degrees.mean(), *np.quantile(degrees, [0.025, 0.975, 0.005, 0.995])]
    assert list(table.loc["hub"]) == pytest.approx(
        [*expected, np.mean((degrees > 17) + (degrees == 17) / 2)]
    )


def test_the_check_compares_observed_pairs_only(karate):
    hidden = [(u, v) for u in range(8) for v in range(u + 1, 34)]
    row = ns.SocialityModel(karate, missing=hidden).fit().check(300, seed=1).loc["mean_degree"]
    assert 0.1 < row["p_value"] < 0.9


def test_undefined_statistics_are_noted():
    table = ns.SocialityModel(nx.empty_graph(6)).fit().check(50, seed=1)
    assert np.isnan(table.loc["transitivity", ["observed", "p_value"]].astype(float)).all()
    assert "undefined in" in table.loc["transitivity", "note"]


def test_sampled_distances_are_noted_and_close(monkeypatch):
    post = ns.SocialityModel(ns.sociality_graph(600, -2.7, 0.1, seed=1)).fit()
    exact = post.check(3, seed=1).loc["mean_geodesic"]
    monkeypatch.setattr(statistics, "_SEARCH_VISITS", 0)
    sampled = post.check(3, seed=1).loc["mean_geodesic"]
    assert "sampled" in sampled["note"]
    assert sampled["observed"] == pytest.approx(exact["observed"], abs=4 * 0.6 / np.sqrt(128))


@pytest.mark.parametrize("name", [name for name, method in CASE_FITS if method == "vi"])
def test_vi_draws_have_the_reported_moments(name):
    post, size = make_case(name)[1].fit("vi", seed=1), 20_000
    draws, table = post.draws(size, seed=1), post.intervals()
    assert (
        np.abs(draws["delta"].mean(axis=0) - table["mean"]) < 4.5 * table["sd"] / np.sqrt(size)
    ).all()
    assert draws["delta"].std(axis=0) == pytest.approx(table["sd"].to_numpy(), rel=0.05)
    assert draws["mu"].std() == pytest.approx(post.summary().loc["mu", "sd"], rel=0.05)


def test_many_draws_of_a_map_use_every_value_behind_the_summary():
    post = make_case("positions")[1].fit("vi", seed=1)
    values = np.unique(post.draws(20_000, seed=1)["mu"])
    assert values.mean() == pytest.approx(post.summary().loc["mu", "mean"], rel=1e-9)


@pytest.mark.parametrize("directed", [False, True])
def test_predicting_a_few_pairs_of_a_large_network(directed):
    graph = ns.sociality_graph(6000, -3, 0.1, seed=1)
    post = quick_fit(ns.SocialityModel(nx.DiGraph(list(graph.edges)) if directed else graph), "vi")
    first, second = ([post.nodes.index(node) for node in ends] for ends in ([5, 5999], [17, 5]))
    draws = post.draws(2000, seed=1)
    sender, receiver = (draws.get(f"delta_{r}", draws["delta"]) for r in ("sender", "receiver"))
    chances = special.ndtr(draws["mu"][:, None] + sender[:, first] + receiver[:, second])
    assert (
        np.abs(post.predict([(5, 17), (5999, 5)]) - chances.mean(axis=0)) < 6 * stats.sem(chances)
    ).all()
    assert post.predict([]).shape == (0,)
