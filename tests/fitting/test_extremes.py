"""Extreme graphs, against an importance-sampling or long-run answer that is independent."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import netsociality as ns
from tests.support import PLAIN_VI, make_case, quick_fit, short_chains

BACKENDS = ["gibbs", "cavi", "mcmc", "vi"]


def padded(graph, n):
    graph.add_nodes_from(range(n))
    return graph


EXTREMES = {
    "no ties": nx.empty_graph(20),
    "complete": nx.complete_graph(20),
    "star": nx.star_graph(29),
    "one tie": padded(nx.path_graph(2), 20),
    "two nodes": nx.path_graph(2),
    "three nodes": nx.path_graph(3),
    "many isolates": padded(nx.complete_graph(6), 60),
    "dense": nx.gnp_random_graph(30, 0.9, seed=1),
}


@pytest.mark.parametrize("method", BACKENDS)
@pytest.mark.parametrize("name", EXTREMES)
def test_answers_are_finite_and_follow_degree(name, method):
    graph = EXTREMES[name].copy()
    with short_chains():
        post = ns.SocialityModel(graph).fit(method, seed=1)
    table, degree = post.intervals(), np.array([d for _, d in graph.degree])
    assert np.isfinite(post.summary().to_numpy()[:, :4]).all()
    assert np.isfinite(table.iloc[:, :4].to_numpy()).all()
    assert (table["lower"] < table["mean"]).all()
    assert (table["mean"] < table["upper"]).all()
    assert abs(table["mean"].sum()) < 1e-6
    if np.ptp(degree):
        assert (
            table["mean"][degree == degree.max()].min()
            > table["mean"][degree == degree.min()].max()
        )
    else:
        assert (table["sign"] == "average").all()
    if len(graph) > 3:
        assert post.predict(nx.complete_graph(graph).edges).mean() == pytest.approx(
            nx.density(graph), abs=0.02
        )
    assert np.isfinite([post.waic().value, post.dic().value]).all()
    assert set().union(*post.partition()) == set(graph)
    assert post.check(20, seed=1).loc["density", "observed"] == nx.density(graph)


def importance_sample(graph):
    """Posterior means and sds of μ, log τ² and δ₀, and their effective sample size."""
    rng, n, size = np.random.default_rng(0), len(graph), 400_000
    tau2, mu = (
        1 / 3 / rng.gamma(2.5, size=size),
        rng.normal(0, np.sqrt(1 / 3 / rng.gamma(2, size=size))),
    )
    delta = rng.normal(size=(size, n)) * np.sqrt(tau2)[:, None]
    delta -= delta.mean(axis=1, keepdims=True)
    rows, cols = np.triu_indices(n, 1)
    signs = 2 * nx.to_numpy_array(graph)[rows, cols] - 1
    weights = special.ndtr(signs * (mu[:, None] + delta[:, rows] + delta[:, cols])).prod(axis=1)
    values, weights = np.array([mu, np.log(tau2), delta[:, 0]]), weights / weights.sum()
    mean = values @ weights
    return mean, np.sqrt(values**2 @ weights - mean**2), 1 / (weights @ weights)


@pytest.mark.parametrize("method", ["gibbs", "mcmc", "vi"])
@pytest.mark.parametrize(
    "graph", [nx.path_graph(2), nx.path_graph(3), nx.star_graph(3), nx.empty_graph(5)], ids=str
)
@pytest.mark.slow
def test_tiny_graphs_match_importance_sampling(graph, method):
    mean, sd, ess = importance_sample(graph)
    options = {} if method == "vi" else {"draws": 5000, "thin": 10}
    post = ns.SocialityModel(graph).fit(method, seed=1, annotate=False, **options)
    draws = post.draws(20_000, seed=1)
    found = [draws["mu"].mean(), np.log(draws["tau2"]).mean(), draws["delta"][:, 0].mean()]
    error = 0.25 if method == "vi" else 4.5 * np.sqrt(1 / ess + 1 / post.diagnostics()["ess"].min())
    assert (np.abs(found - mean) < error * sd).all()
    assert post.intervals()["sd"][0] == pytest.approx(sd[2], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["no ties", "complete", "star", "one tie", "many isolates", "dense"]
)
def test_the_two_samplers_agree_on_extreme_graphs(name):
    model = ns.SocialityModel(EXTREMES[name])
    with short_chains():
        fits = [
            model.fit(m, seed=1, annotate=False, draws=2000, thin=t)
            for m, t in (("mcmc", 3), ("gibbs", 40))
        ]
    assert fits[0].converged
    for scalar in ("mu", "tau2"):
        first, second = (fit.draws()[scalar] for fit in fits)
        error = np.sqrt(sum(0.25 / fit.summary().loc[scalar, "ess"] for fit in fits))
        assert np.mean(second < np.median(first)) == pytest.approx(0.5, abs=4.5 * error)


@pytest.mark.parametrize("model", [ns.DistanceModel, ns.ClassModel, ns.EigenModel])
@pytest.mark.parametrize("name", EXTREMES)
def test_latent_models_take_extreme_graphs(name, model):
    post = quick_fit(model(EXTREMES[name].copy(), sociality=len(name) % 2 == 0))
    assert np.isfinite(post.summary()["mean"]).all()
    assert np.isfinite(post.waic().value)


@given(st.integers(2, 60), st.floats(-3, 2), st.floats(0, 2), st.sampled_from(["vi", "cavi"]))
def test_the_elbo_never_falls(n, mu, tau2, method):
    graph = ns.sociality_graph(n, mu, tau2, seed=n)
    post = quick_fit(
        ns.SocialityModel(graph, missing=[(0, 1)] if n > 2 else None), method, max_iter=300
    )
    assert (np.diff(post.elbo) >= -1e-9).all()


@pytest.mark.parametrize("name", [name for name, _ in PLAIN_VI])
def test_the_elbo_of_an_extension_never_falls(name):
    assert (np.diff(make_case(name)[1].fit("vi").elbo) > 0).all()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.slow
def test_a_half_cauchy_mixes_where_nodes_do_not_differ(directed):
    graph = nx.gnp_random_graph(150, 0.08, seed=1, directed=directed)
    summary = (
        ns.SocialityModel(graph, prior=ns.Prior(tau2=ns.HalfCauchy(1)))
        .fit("mcmc", seed=1)
        .summary()
    )
    variances = summary.filter(like="tau2", axis=0)
    assert variances["upper"].max() < 0.02
    assert variances["ess"].min() > 150
