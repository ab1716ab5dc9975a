"""Predictions and comparisons that use all that was observed, and nothing else."""

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats
from sklearn.metrics import roc_auc_score

import netsociality as ns
from netsociality.graphs.pair_values import PairValues
from netsociality.specification.families.binomial import Binomial
from netsociality.specification.families.in_levels import InLevels
from netsociality.specification.families.negative_binomial import NegativeBinomial
from netsociality.specification.families.poisson import Poisson
from netsociality.studies.folds import _scored_within_layers
from tests.support import each, quick_fit, short_chains


def symmetric(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def counts(seed, n=30, level=0.0, exposure=1.0):
    rng = np.random.default_rng(seed)
    effect = rng.normal(0, 0.5, n)
    mean = np.exp(level + np.add.outer(effect, effect)) * exposure
    return symmetric(rng.negative_binomial(2, 2 / (2 + mean)))


ETA, DRAW = np.linspace(-2, 2, 7), {"shape": 1.5, "precision": 4.0}
CHANCE, MEAN = special.ndtr(ETA), np.exp(ETA)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        (Poisson(), stats.poisson(MEAN)),
        (NegativeBinomial(), stats.nbinom(1.5, 1.5 / (1.5 + MEAN))),
        (Binomial("probit", PairValues(12.0)), stats.betabinom(12, 4 * CHANCE, 4 - 4 * CHANCE)),
    ],
)
def test_a_levels_chance_is_that_of_all_its_counts(family, law):
    levels, nodes = np.array([2, 3, 4, 9]), np.zeros(len(ETA), int)
    scored = InLevels(family, levels).at(nodes, nodes)
    found = [np.exp(scored.log_tie(np.full(len(ETA), y), ETA, DRAW)) for y in levels]
    expected = -np.diff([law.sf(k - 1) for k in (1, 3, 4, 9, np.inf)], axis=0)
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))])
@pytest.mark.slow
def test_the_true_counts_are_not_beaten_by_a_model_that_was_told_which_occur(seed):
    y = counts(seed, n=12, level=1.2)
    families = ("negative-binomial", "ordinal")
    models = {x: ns.SocialityModel(y, weight=True, family=x) for x in families}
    with short_chains():
        table = ns.compare(models, 3, seed=1)
    assert table.index[0] == "negative-binomial"
    assert table.loc["negative-binomial", "weight"] > 0.5
    assert (
        table.loc["negative-binomial", "waic"] < table.posteriors["negative-binomial"].waic().value
    )


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_the_unit_of_exposure_changes_mu_alone(method):
    hours = symmetric(np.random.default_rng(0).uniform(1, 5, (12, 12)))
    y = counts(1, 12, -1.5, hours + np.eye(12))
    first, second = (
        quick_fit(ns.SocialityModel(y, weight=True, exposure=hours * unit), method)
        for unit in (1, 4096)
    )
    np.testing.assert_allclose(first.intervals()["mean"], second.intervals()["mean"], atol=1e-9)
    shift = (first.summary() - second.summary())["mean"]
    assert shift.pop("mu") == pytest.approx(np.log(4096))
    assert np.abs(shift).max() < 1e-9
    assert second.predict([(0, 1)]) == pytest.approx(first.predict([(0, 1)]))
    second.save("fit.posterior")
    assert ns.load("fit.posterior").summary().equals(second.summary())


@pytest.mark.parametrize("effort", ["exposure", "trials"])
def test_a_pair_that_was_never_watched_has_the_chance_of_one_that_was(effort):
    y, watched = np.minimum(counts(2, 12), 4), symmetric(np.full((12, 12), 4))
    y[0, 1] = y[1, 0] = 0
    expected = ns.SocialityModel(y, weight=True, missing=[(0, 1)], **{effort: watched}).fit()
    watched[0, 1] = watched[1, 0] = 0
    post = ns.SocialityModel(y, weight=True, **{effort: watched}).fit()
    chance = post.predict([(0, 1)], kind="tie")
    assert chance == pytest.approx(expected.predict([(0, 1)], kind="tie"), abs=0.01)
    listed = post.likely_ties(node=0).set_index("target").loc[1, "probability"]
    assert listed == pytest.approx(chance[0], abs=0.01)


def test_likely_and_surprising_arcs_are_given_their_reverse():
    graph = nx.gnp_random_graph(30, 0.1, seed=1, directed=True)
    graph.add_edges_from([(v, u) for u, v in graph.edges][::2])
    post = quick_fit(ns.SocialityModel(graph, reciprocity=True, link="logit"))
    likely, surprising = post.likely_ties(10), post.surprising_ties(10)
    assert all(graph.has_edge(v, u) for u, v, _ in likely.itertuples(index=False))
    assert not any(graph.has_edge(v, u) for u, v, _ in surprising.itertuples(index=False))
    u, v = likely["source"], likely["target"]
    given_an_arc = [  # in the p1 model, an arc whose reverse exists has κ more log odds
        special.expit(x["mu"] + x["delta_sender"][u] + x["delta_receiver"][v] + x["reciprocity"])
        for x in each(post.draws())
    ]
    np.testing.assert_allclose(likely["probability"], np.mean(given_an_arc, axis=0), rtol=1e-5)
    np.testing.assert_allclose(post.predict(likely, given_reverse=True), likely["probability"])
    assert (post.predict(likely) < likely["probability"] / 1.5).all()


@pytest.mark.filterwarnings("ignore:.*VI may")
@pytest.mark.parametrize("model", [ns.MultilayerModel, ns.DynamicModel])
@pytest.mark.slow
def test_noise_of_unequal_densities_is_not_predicted(model):
    graphs = [nx.gnp_random_graph(70, p, seed=k) for k, p in enumerate([0.03, 0.5, 0.05, 0.4])]
    auc = ns.cross_validate(model(graphs), 2, seed=1).auc
    standard_error = np.sqrt(1 / 12 / 120 / 2)  # of the mean rank of the fewest ties, in two folds
    assert abs(auc.mean() - 0.5) < 3 * standard_error


def test_the_auc_of_layers_is_the_mean_of_their_own():
    rng = np.random.default_rng(0)
    layers, chances = rng.integers(3, size=300), rng.random(300).round(1)
    are_ties = rng.random(300) < chances * (layers + 1) / 3
    own = [roc_auc_score(are_ties[layers == k], chances[layers == k]) for k in range(3)]
    expected = np.average(own, weights=np.bincount(layers[are_ties]))
    assert _scored_within_layers(are_ties, chances, None, "", layers).auc == pytest.approx(expected)
