"""On extreme stacks, VI is right or says that it may not be, and MCMC converges."""

import warnings

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.support import quick_fit

KARATE = nx.karate_club_graph()


def with_isolates(graph):
    return nx.disjoint_union(graph, nx.empty_graph(60))


DOUBTFUL = {
    "a star": ([nx.star_graph(30)] * 3, "barely bound"),
    "mostly isolates": (
        [with_isolates(nx.complete_graph(8)), with_isolates(nx.cycle_graph(8))],
        "barely bound",
    ),
    "two nodes": ([nx.path_graph(2)] * 2, "barely bound"),
    "a pecking order": (
        [nx.DiGraph((i, j) for i in range(12) for j in range(i))] * 2,
        "barely bound",
    ),
    "a clique": ([nx.complete_graph(12)] * 2, "rough μ for '0', '1'"),
    "an empty period": ([KARATE, nx.Graph(), KARATE], "rough μ for '1',"),
    "no ties": ([nx.empty_graph(20)] * 2, "rough μ"),
}
SOUND = {
    "trees": [nx.random_labeled_tree(40, seed=seed) for seed in range(3)],
    "copies": [KARATE] * 4,
    "opposites": [KARATE, nx.complement(KARATE)],
}
MODELS = [ns.MultilayerModel, ns.DynamicModel]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", DOUBTFUL)
@pytest.mark.slow
def test_vi_warns_and_everything_is_finite(name, model):
    graphs, reason = DOUBTFUL[name]
    with pytest.warns(ns.NetsocialityWarning, match=reason):
        approximate = model(graphs).fit("vi", annotate=False)
    for post in (
        approximate,
        quick_fit(model(graphs), annotate=False, draws=20, warmup=20, chains=1),
    ):
        assert np.isfinite(post.intervals()[["mean", "lower", "upper"]]).all(axis=None)
        assert np.isfinite(post.summary()["mean"]).all()
        assert len(post.simulate(seed=1)) == len(graphs)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", DOUBTFUL)
def test_mcmc_converges_by_default(name, model):
    assert model(DOUBTFUL[name][0]).fit("mcmc", seed=1, annotate=False).converged


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", SOUND)
def test_a_silent_vi_fit_is_right(name, model):
    approximate, exact = (
        model(SOUND[name]).fit(method, seed=1, annotate=False) for method in ("vi", "mcmc")
    )
    for table in ("intervals", "summary"):
        ours, theirs = getattr(approximate, table)(), getattr(exact, table)()
        assert np.max(np.abs(ours["mean"] - theirs["mean"]) / theirs["sd"]) < 0.25


def test_copies_correlate_and_opposites_do_not():
    copies, opposites = (
        ns.MultilayerModel(SOUND[x]).fit(annotate=False).summary() for x in ("copies", "opposites")
    )
    assert copies.loc["rho[0,1]", "lower"] > 0.5
    assert opposites.loc["rho[0,1]", "upper"] < -0.5


def test_a_time_that_nobody_observed_is_filled_in_without_a_warning():
    with warnings.catch_warnings(action="error"):
        post = ns.DynamicModel([KARATE, nx.Graph(), KARATE], present={1: []}).fit(annotate=False)
    mu = post.summary().filter(like="mu[", axis=0)
    assert mu["mean"].iloc[1] == pytest.approx(mu["mean"].iloc[[0, 2]].mean(), abs=0.01)
    assert mu["sd"].idxmax() == "mu[1]"
    assert list(post.check(5, seed=1).index.unique("time")) == [0, 2]
