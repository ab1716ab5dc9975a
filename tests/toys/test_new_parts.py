"""A term and a family that the package has never seen are fitted, and get all a posterior does."""

from dataclasses import replace
from types import SimpleNamespace

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from scipy import sparse, special, stats

import netsociality as ns
from netsociality.graphs.network import hide
from netsociality.models.base import Model, source_of, specification_of
from netsociality.studies.cross_validation import Folds
from tests.support import attributed_graph, case_matrices, dense_eta, each, short_chains
from tests.toys.age_gap import AgeGap
from tests.toys.hurdle import Hurdle

NODES = 14
SHORT = {"draws": 100, "warmup": 100, "chains": 2}


def toy_case(kind, new_term, family, as_input=lambda graph: graph):
    graph = attributed_graph(NODES, kind == "directed", kind == "two-mode", seed=3)
    adjacency, pairs, _ = case_matrices(graph)
    ages = np.array([age for _, age in graph.nodes(data="age")])
    plain = ns.SocialityModel(as_input(graph))
    specification, y = specification_of(plain), adjacency
    if new_term:
        specification = replace(specification, terms=(*specification.terms, AgeGap(ages)))
    if family:
        y = adjacency.astype(int) * (1 + np.add.outer(range(NODES), range(NODES)) % 4)
        network = replace(specification.network, weights=sparse.csr_array(y))
        specification = replace(specification, network=network, family=family)

    def eta(draw):
        return dense_eta(draw) + draw.get("per_decade", 0) * np.abs(ages[:, None] - ages) / 10

    def rate(draw):
        return np.exp(draw["log_rate"] + eta(draw) / 2) if family else 0 * adjacency

    def log_p(draw):
        tied = stats.norm.logcdf(eta(draw)) + stats.poisson.logpmf(y - 1, rate(draw))
        return np.where(y > 0, tied, stats.norm.logsf(eta(draw)))[pairs]

    def mean(draw):
        return (special.ndtr(eta(draw)) * (1 + rate(draw)))[pairs]

    model = Model(specification, source_of(plain))
    return SimpleNamespace(model=model, pairs=pairs, y=y, eta=eta, log_p=log_p, mean=mean)


def fit(model, seed=1):
    with short_chains():
        return model.fit(seed=seed, annotate=False, **SHORT)


@pytest.fixture(
    params=[
        ("undirected", True, None),
        ("undirected", False, Hurdle(has_tables=True)),
        ("undirected", True, Hurdle()),
        ("directed", True, Hurdle(has_tables=True)),
        ("two-mode", False, Hurdle()),
    ],
    ids=str,
)
def case(request):
    return toy_case(*request.param)


def test_prediction(case):
    post = fit(case.model)
    expected = np.mean([case.mean(draw) for draw in each(post.draws())], axis=0)
    assert post.predict(np.argwhere(case.pairs).tolist()) == pytest.approx(expected)


def test_waic_and_dic(case):
    post = fit(case.model)
    draws = post.draws()
    logs = np.array([case.log_p(draw) for draw in each(draws)])
    lppd = np.sum(special.logsumexp(logs, axis=0) - np.log(len(logs)))
    penalty = logs.var(axis=0, ddof=1).sum()
    assert post.waic(penalty="variance").value == pytest.approx(-2 * (lppd - penalty))
    plug_in = case.log_p({name: values.mean(axis=0) for name, values in draws.items()}).sum()
    assert post.dic().value == pytest.approx(2 * plug_in - 4 * logs.sum(axis=1).mean())


def test_replicates(case):
    post, size = fit(case.model), 2000
    made = np.array([nx.to_numpy_array(graph) for graph in post.simulate(size, seed=1)])
    assert not made[:, ~(case.pairs | case.pairs.T)].any()
    made, draws = made[:, case.pairs], each(post.draws())
    chance = np.mean([special.ndtr(case.eta(draw))[case.pairs] for draw in draws], axis=0)
    tails = [
        stats.binomtest(k, size, p).pvalue for k, p in zip((made > 0).sum(0), chance, strict=True)
    ]
    assert min(tails) > 1e-3 / len(tails)
    total = np.mean([case.mean(draw).sum() for draw in draws])
    assert made.sum(axis=1).mean() == pytest.approx(total, abs=4 * stats.sem(made.sum(axis=1)))


def test_the_check_sees_the_weights(case):
    table = fit(case.model).check(20, seed=1, statistics={"total": lambda g: g.size("weight")})
    assert table.loc["total", "observed"] == case.y[case.pairs].sum()


def test_cross_validation_scores_a_refit_by_the_chance_of_any_tie(case):
    with short_chains():
        result = ns.cross_validate(case.model, 2, seed=1, **SHORT)
    specification = specification_of(case.model)
    rows, cols = Folds(specification.network, 2, np.random.SeedSequence(1)).pairs[0]
    network = hide(specification.network, rows, cols)
    assert network.weights is None or not network.weights[rows, cols].any()
    refit = Model(replace(specification, network=network), source_of(case.model))
    draws = each(fit(refit, np.random.SeedSequence(1).spawn(1)[0]).draws())
    chances = np.mean([special.ndtr(case.eta(draw))[rows, cols] for draw in draws], axis=0)
    tied = case.y[rows, cols] > 0
    wins = stats.mannwhitneyu(chances[tied], chances[~tied]).statistic
    assert result.auc[0] == pytest.approx(wins / tied.sum() / (~tied).sum())


def test_saving(case):
    post = fit(case.model)
    post.save("toy.posterior")
    loaded = ns.load("toy.posterior")
    assert (repr(loaded), loaded.waic()) == (repr(post), post.waic())
    assert np.array_equal(nx.to_numpy_array(loaded.annotate()), case.y)


def test_weights_come_back_in_each_library():
    forms = (lambda graph: graph, ig.Graph.from_networkx, nx.to_numpy_array)
    models = [toy_case("directed", False, Hurdle(), form).model for form in forms]
    in_networkx, in_igraph, as_matrix = (fit(model).simulate(seed=1) for model in models)
    assert as_matrix.max() > 1
    assert np.array_equal(nx.to_numpy_array(in_networkx), as_matrix)
    assert np.array_equal(in_igraph.get_adjacency(attribute="weight").data, as_matrix)


def test_counts_are_not_compared_with_binary_ties():
    models = {
        str(family): toy_case("undirected", True, family).model for family in (None, Hurdle())
    }
    with pytest.raises(ValueError, match="different data"):
        ns.compare(models)


@pytest.mark.parametrize("method", ["vi", "collapsed-gibbs", "gibbs", "cavi"])
def test_a_backend_refuses_parts_that_it_does_not_know(method):
    with pytest.raises(ValueError, match="does not support: age gap, hurdle"):
        toy_case("undirected", True, Hurdle()).model.fit(method)


@pytest.mark.parametrize("communities", [False, True])
def test_what_was_planted_is_found(communities):
    rng, n = np.random.default_rng(0), 60
    ages, teams, delta = rng.uniform(20, 60, n), np.arange(n) % 3, rng.normal(0, 0.3, n)
    eta = np.add.outer(delta, delta) - 0.4 * np.abs(ages[:, None] - ages) / 10 - 0.5
    eta += 1.5 * communities * np.equal.outer(teams, teams)
    y = np.triu((rng.normal(size=(n, n)) < eta) * (1 + rng.poisson(np.exp(0.7 + eta / 2))), 1)
    usual = ns.SocialityModel(y + y.T, weight=True, communities=communities)
    parts = specification_of(usual)
    parts = replace(parts, terms=(*parts.terms, AgeGap(ages)), family=Hurdle())

    post = fit(Model(parts, source_of(usual)))
    table = post.summary().loc[["per_decade", "log_rate"]]
    assert post.backend == "nuts"
    assert (abs(table["mean"] - [-0.4, 0.7]) < 3.5 * table["sd"]).all()
    assert (table["sd"] < 0.06).all()
    if communities:
        assert sorted(map(sorted, post.communities())) == [list(range(k, n, 3)) for k in range(3)]
