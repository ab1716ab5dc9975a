import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import netsociality as ns
from netsociality.analysis.stacking import stacking_weights
from netsociality.models.base import specification_of
from netsociality.studies.cross_validation import folds_for
from netsociality.studies.jobs import prepare
from tests.support import attributed_graph, quick_fit


@given(st.integers(0, 1000), st.integers(2, 6), st.sampled_from([1e-4, 0.3, 30]))
def test_no_shift_of_weight_predicts_better(seed, models, spread):
    rng = np.random.default_rng(seed)
    logs, counts = -rng.exponential(spread, (50, models)), rng.integers(1, 1000, 50)
    weights = stacking_weights(logs, counts)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    # The score is concave, and at its top no model's slope is above one.
    chances = np.exp(logs)
    slopes = counts @ (chances / (chances @ weights)[:, None]) / counts.sum()
    assert slopes.max() - 1 < 1e-3 * min(spread, 1)


def test_equal_models_share_and_an_impossible_pair_is_no_nan():
    logs = np.log([[0.5, 0.5, 0.1], [0.9, 0.9, 0.2]])
    logs = np.vstack([logs, [-np.inf] * 3, [-1, -1, -np.inf]])
    assert stacking_weights(logs, np.ones(4)) == pytest.approx([0.5, 0.5, 0], abs=1e-6)


def test_the_weights_are_best_for_refits_made_by_hand():
    graph = attributed_graph(40)
    options = {"team": {"homophily": "team"}, "age": {"covariates": "age"}}
    models = {name: ns.SocialityModel(graph, **each) for name, each in options.items()}
    table = ns.compare(models, 2, seed=1)

    folds = folds_for([specification_of(models["age"])], 2, np.random.SeedSequence(1))
    of_observed = {name: [] for name in options}
    for pairs in (each.T.tolist() for each in folds.pairs):
        are_ties = [graph.has_edge(*pair) for pair in pairs]
        for name, each in options.items():
            chances = ns.SocialityModel(graph, missing=pairs, **each).fit().predict(pairs)
            of_observed[name].extend(np.where(are_ties, chances, 1 - chances))
    team, age = map(np.array, of_observed.values())
    best = optimize.minimize_scalar(
        lambda w: -np.log(w * team + (1 - w) * age).sum(), bounds=(0, 1)
    ).x
    assert 0.05 < best < 0.95
    assert table.loc["team", "weight"] == pytest.approx(best, abs=0.005)

    pairs = [(0, 1), (5, 20)]
    each = [table.loc[name, "weight"] * table.posteriors[name].predict(pairs) for name in models]
    assert table.predict(iter(pairs)) == pytest.approx(sum(each))


def test_counts_are_scored_by_their_own_probability(karate):
    model = ns.SocialityModel(karate, weight="weight")
    folds = folds_for([specification_of(model)], 2, np.random.SeedSequence(1))
    logs = folds.jobs(prepare(model, {}, None))[0]().log_predictions

    rows, cols = folds.pairs[0]
    refit = ns.SocialityModel(karate, weight="weight", missing=folds.pairs[0].T.tolist()).fit()
    draws = refit.draws(4000, seed=1)
    mean = np.exp(draws["mu"][:, None] + draws["delta"][:, rows] + draws["delta"][:, cols])
    shape, y = draws["shape"][:, None], nx.to_numpy_array(karate)[rows, cols]
    chances = stats.nbinom.pmf(y, shape, shape / (shape + mean))
    error = np.sqrt(2) * chances.std(axis=0) / np.sqrt(4000)
    assert np.all(np.abs(np.exp(logs) - chances.mean(axis=0)) < 5 * error)


@pytest.mark.slow
def test_a_forecast_of_counts_is_scored_by_its_own_probability():
    graphs = [attributed_graph(12, seed=seed) for seed in range(3)]
    for graph in graphs:
        nx.set_edge_attributes(graph, 1, "weight")
    options = {"weight": "weight", "family": "poisson"}
    model = ns.DynamicModel(graphs, **options)
    folds = folds_for([specification_of(model)], 1, np.random.SeedSequence(1))
    chances = np.exp(folds.jobs(prepare(model, {}, None))[0]().log_predictions)

    pairs = (np.transpose([folds.units[0].rows, folds.units[0].cols]) % 12).tolist()
    of_any = quick_fit(ns.DynamicModel(graphs[:2], **options), "vi").forecast(pairs, kind="tie")
    tied = np.array([graphs[2].has_edge(*pair) for pair in pairs])
    assert chances[~tied] == pytest.approx(1 - of_any[~tied])
    assert np.all(chances[tied] < np.minimum(of_any[tied], np.exp(-1)))  # that of exactly one


@pytest.mark.parametrize("folds", [2, None])
def test_reciprocity_takes_the_weight_where_arcs_are_returned(karate, folds):
    arcs = nx.DiGraph(karate)
    arcs.remove_edges_from(list(karate.edges)[::6])
    models = {with_it: ns.SocialityModel(arcs, reciprocity=with_it) for with_it in (False, True)}
    assert ns.compare(models, folds, seed=1)["weight"].to_dict()[True] > 0.9
