"""What a Dirichlet-process prior finds, and what it gains on the normal one."""

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

import netsociality as ns
from tests.fitting.test_extremes import EXTREMES
from tests.planted import graph_with, labels_of, with_effects
from tests.support import TIERS, quick_fit, short_chains


def fit(graph, prior=TIERS, **options):
    return quick_fit(ns.SocialityModel(graph, prior=prior, **options), draws=500, warmup=500)


def error_ratio(graph, delta):
    posts = fit(graph), fit(graph, None)
    tiered, normal = (np.std(post.intervals()["mean"] - delta) for post in posts)
    return posts[0], tiered / normal


@pytest.mark.parametrize("seed", range(3))
def test_two_planted_tiers_are_found_and_sharpen_the_scores(seed):
    rng = np.random.default_rng(seed)
    tier = rng.integers(2, size=400)
    post, ratio = error_ratio(with_effects(0.7 * tier, rng), 0.7 * tier)
    assert len(post.partition()) == 2
    assert np.mean(labels_of(post.partition()) == tier) > 0.98
    assert post.summary().loc["tiers", "mean"] == pytest.approx(2, abs=0.3)
    assert ratio <= 0.6


@pytest.mark.parametrize("seed", range(3))
def test_normal_effects_are_one_tier_and_lose_little(seed):
    rng = np.random.default_rng(seed)
    delta = rng.normal(0, 0.35, 400)
    post, ratio = error_ratio(with_effects(delta, rng), delta)
    assert len(post.partition()) == post.summary().loc["tiers", "mean"] == 1
    assert "no tiers" in repr(post.partition())
    assert ratio <= 1.05


def test_senders_and_receivers_are_two_tiers_though_equally_sociable():
    sends = np.arange(150) % 2
    eta = 0.8 * np.add.outer(sends, 1 - sends)
    post = fit(graph_with(eta, 20, np.random.default_rng(0), directed=True))
    assert labels_of(post.partition(role="sender")) == sends.tolist()
    assert labels_of(post.partition(role="receiver")) == (1 - sends).tolist()


def test_each_mode_has_its_own_tiers():
    rng, high = np.random.default_rng(0), np.arange(100) % 2
    post = fit(rng.normal(size=(100, 120)) < -1.5 + 1.2 * high[:, None], bipartite=True)
    assert [len(tier) for tier in post.partition(role="mode0")] == [50, 50]
    assert [len(tier) for tier in post.partition()] == [50, 120, 50]
    assert not post.coclustering().to_numpy()[:100, 100:].any()
    assert post.coclustering(role="mode1").shape == (120, 120)


def test_a_covariate_explains_tiers_away():
    rng, high = np.random.default_rng(0), np.arange(200) % 2
    graph = with_effects(0.7 * high, rng)
    nx.set_node_attributes(graph, dict(enumerate(high.tolist())), "high")
    post = fit(graph, covariates=["high"])
    row = post.summary().loc["beta[high]"]
    assert len(post.partition()) == 1
    assert row["mean"] == pytest.approx(0.7, abs=4 * row["sd"])


def test_clusters_are_the_memberships_unless_a_number_is_given(karate):
    post = fit(karate)
    labels = post.draws()["tier"]
    shared = np.mean(labels[:, :, None] == labels[:, None], axis=0)
    assert post.coclustering().to_numpy() == pytest.approx(shared)
    assert len(post.partition(clusters=4)) == 4
    assert post.coclustering(clusters=1).to_numpy().min() == 1


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_graphs(name):
    graph = EXTREMES[name].copy()
    post = fit(graph)
    assert np.isfinite(post.summary().to_numpy()[:, :4]).all()
    expected = {"star": [29, 1], "many isolates": [54, 6], "one tie": None}.get(name, [len(graph)])
    assert expected in (None, [len(tier) for tier in post.partition()])


def test_mcmc_is_the_default_and_vi_says_so(karate):
    model = ns.SocialityModel(karate, prior=TIERS)
    with short_chains():
        assert model.fit(seed=1).backend == "collapsed-gibbs"
    for method in ("vi", "gibbs", "cavi"):
        with pytest.raises(ValueError, match=r"DirichletProcess.*'mcmc'"):
            model.fit(method)
    with pytest.raises(ValueError, match="DirichletProcess"):
        ns.sensitivity(karate, {"tiers": TIERS})


def test_sensitivity_compares_it_with_the_normal_prior(karate):
    with short_chains():
        result = ns.sensitivity(karate, {"normal": ns.Prior(), "tiers": TIERS}, 1, methods="mcmc")
    assert result.summary["tiers"].isna().tolist() == [True, False]
    assert result.correlation.min(axis=None) > 0.95


def test_a_misplaced_process_is_explained(karate):
    with pytest.raises(TypeError, match=r"Prior\(delta=DirichletProcess\(\)\)"):
        ns.SocialityModel(karate, prior=ns.DirichletProcess())
    with pytest.raises(TypeError, match=r"delta must be DirichletProcess\(\)"):
        ns.Prior(delta=ns.DirichletProcess)


def test_the_prior_predictive_has_the_tiers_means():
    rng, size = np.random.default_rng(0), 50_000
    sigma2, tau2 = 1 / 3 / rng.gamma(2, size=(2, size))
    first, second = rng.normal(size=(2, size))
    second = np.where(rng.random(size) < 1 / (1 + rng.gamma(1, size=size)), first, second)
    eta = rng.normal(0, np.sqrt(sigma2)) + rng.normal([first, second], np.sqrt(tau2)).sum(axis=0)
    assert stats.ks_2samp(special.ndtr(eta), TIERS.tie_probabilities(size, seed=1)).pvalue > 1e-3
