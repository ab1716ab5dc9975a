"""What a posterior of weights or reciprocity does, against dense formulas."""

from functools import cache
from types import SimpleNamespace

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from scipy import sparse, special, stats

import netsociality as ns
from netsociality.analysis.replicates import replicate
from netsociality.graphs.pairs import UndirectedPairs
from netsociality.models.base import specification_of
from netsociality.studies.cross_validation import Folds
from tests.posterior.test_saving import behaviour
from tests.support import each, quick_fit, short_chains
from tests.weighted import Planted

CASES = {
    "negative binomial": ("negative-binomial", "undirected", "kin team missing"),
    "with exposure": ("negative-binomial", "directed", "exposure km"),
    "poisson": ("poisson", "two-mode", ""),
    "binomial": ("binomial", "undirected", "km missing"),
    "ordinal": ("ordinal", "directed", "kin logit missing"),
    "binary": ("binary", "undirected", "kin"),
    "reciprocity": ("reciprocity", "directed", "km team missing"),
}


@cache
def _fitted(name):
    case = Planted(*CASES[name], n=24)
    post = quick_fit(case.model(), draws=20, annotate=False)
    return SimpleNamespace(case=case, post=post, draws=each(post.draws()))


@pytest.fixture(params=CASES)
def fit(request):
    return _fitted(request.param)


def test_prediction(fit):
    case, pairs = fit.case, np.argwhere(fit.case.seen).tolist()
    for kind, formula in (("mean", case.mean), ("tie", case.tie_chance)):
        expected = np.mean([formula(draw)[case.seen] for draw in fit.draws], axis=0)
        assert fit.post.predict(pairs, kind=kind) == pytest.approx(expected)
    units = case.trials if case.family == "binomial" else case.exposure * case.seen
    rates = fit.post.predict(pairs, kind="rate")
    assert rates * units[case.seen] == pytest.approx(fit.post.predict(pairs))


def test_an_unobserved_arc_is_predicted_from_its_reverse():
    fit = _fitted("reciprocity")
    case = fit.case
    rows, cols = np.nonzero(case.pairs & ~case.seen & case.seen.T)
    tables = np.array([case.dyad_table(x)[:, case.y[cols, rows], rows, cols] for x in fit.draws])
    expected = np.mean(tables[:, 1] / tables.sum(axis=1), axis=0)
    assert 0 < case.y[cols, rows].sum() < len(rows)
    assert fit.post.predict(zip(rows.tolist(), cols.tolist(), strict=True)) == pytest.approx(
        expected
    )


def dense_waic(logs):
    lppd = np.sum(special.logsumexp(logs, axis=0) - np.log(len(logs)))
    return -2 * (lppd - 2 * (lppd - np.mean(logs, axis=0).sum()))


def test_waic_and_dic(fit):
    logs = np.array([fit.case.log_p(draw) for draw in fit.draws])
    assert fit.post.waic().value == pytest.approx(dense_waic(logs))
    plug_in = fit.case.log_p({name: x.mean(axis=0) for name, x in fit.post.draws().items()}).sum()
    assert fit.post.dic().value == pytest.approx(2 * plug_in - 4 * logs.sum(axis=1).mean())


def test_replicates_have_the_familys_distribution(fit):
    case, draw, rng = fit.case, fit.draws[0], np.random.default_rng(1)
    specification = specification_of(case.model())
    inner = draw | {
        "delta": np.append(*(draw.get(f"delta_{r}", []) for r in ("sender", "receiver")))
    }
    inner = inner if case.kind == "directed" else draw
    made = np.array(
        [
            replicate(specification, inner, rng).as_matrix(specification.pairs).toarray()
            for _ in range(600)
        ]
    )
    assert not made[:, ~(case.pairs | case.pairs.T)].any()
    y = made[:, case.pairs]
    checks = [(y, case.mean(draw)[case.pairs]), (y > 0, case.tie_chance(draw)[case.pairs])]
    if case.family == "reciprocity":
        both = (made * made.transpose(0, 2, 1))[:, case.pairs]
        checks.append((both, case.dyad_table(draw)[1, 1][case.pairs]))
    elif case.family == "ordinal":
        checks.append((y == 3, case.reaching(draw)[2][case.pairs]))
    else:
        checks.append((y**2, (case.law(draw).var() + case.mean(draw) ** 2)[case.pairs]))
    for values, expected in checks:
        for group in np.array_split(np.argsort(expected), 4):
            totals = values[:, group].sum(axis=1)
            assert totals.mean() == pytest.approx(
                expected[group].sum(), abs=4.5 * stats.sem(totals)
            )


def test_a_sparse_covariate_leaves_a_large_network_linear(monkeypatch):
    n, rng = 6000, np.random.default_rng(0)
    counts = sparse.triu(sparse.random_array((n, n), density=2e-3, rng=rng), 1).tocsr()
    counts.data = 1.0 + rng.poisson(1, counts.nnz)
    kin = sparse.triu(sparse.random_array((n, n), density=2e-4, rng=rng), 1) + (counts > 4)
    monkeypatch.setattr(UndirectedPairs, "at", None)  # which every visit to all pairs needs
    model = ns.SocialityModel(counts + counts.T, weight=True, pair_covariates={"kin": kin > 0})
    post = model.fit()
    assert post.summary().loc["pair[kin]", "lower"] > 0
    assert post.simulate(seed=1).sum() == pytest.approx(2 * counts.sum(), rel=0.15)


def test_the_check_adds_statistics_of_the_weights(fit):
    case, table = fit.case, fit.post.check(5, seed=1)
    if case.family in ("binary", "reciprocity"):
        assert "largest_weight" not in table.index
        return
    y = case.y * case.seen
    expected = [np.mean(y[case.seen] == 0), (y.sum(0) + y.sum(1)).std(ddof=1), y.max()]
    rows = ["share_of_zeros", "sd_strength", "largest_weight"]
    assert list(table.loc[rows, "observed"]) == pytest.approx(expected)


def test_the_check_finds_the_fault_of_poisson_counts_and_of_independent_arcs():
    counts = Planted("negative-binomial", n=50, truth={"mu": 0.5, "shape": 0.5})
    with pytest.warns(ns.NetsocialityWarning, match="overdispersed"):
        assert (
            counts.model(family="poisson").fit().check(99, 1).loc["share_of_zeros", "p_value"] == 0
        )
    assert 0.05 < counts.model().fit().check(99, 1).loc["share_of_zeros", "p_value"] < 0.95
    arcs = Planted("reciprocity", "directed", n=50)
    assert arcs.model(reciprocity=False).fit().check(99, 1).loc["reciprocity", "p_value"] == 0
    assert 0.05 < arcs.model().fit().check(99, 1).loc["reciprocity", "p_value"] < 0.95


def test_replicates_carry_weights_under_the_inputs_name(karate):
    named = nx.Graph((u, v, {"meetings": y}) for u, v, y in karate.edges(data="weight"))
    post = ns.SocialityModel(named, weight="meetings").fit()
    post.save("fit")
    assert min(y for *_, y in ns.load("fit").simulate(seed=1).edges(data="meetings")) == 1
    in_igraph = ns.SocialityModel(ig.Graph.from_networkx(named), weight="meetings").fit()
    assert max(in_igraph.simulate(seed=1).es["meetings"]) > 3


@pytest.mark.parametrize("method", ["vi", "mcmc"])
@pytest.mark.parametrize(
    "name", ["negative binomial", "with exposure", "binomial", "ordinal", "reciprocity"]
)
def test_saving(name, method):
    post = _fitted(name).post if method == "mcmc" else quick_fit(_fitted(name).case.model(), method)
    post.save("fit")
    assert behaviour(ns.load("fit")) == behaviour(post)


@pytest.mark.slow
def test_plots(fit):
    for name in ("intervals", "density", "trace", "prior_predictive", "adjacency", "network"):
        assert getattr(fit.post.plot, name)().has_data()
    assert fit.post.plot.check(fit.post.check(5)).has_data()


def test_counts_are_not_compared_with_binary_ties(karate):
    models = {"ties": ns.SocialityModel(karate), "counts": ns.SocialityModel(karate, weight=True)}
    with pytest.raises(ValueError, match="'counts' is a model of weights and 'ties' one of binary"):
        ns.compare(models)


def test_families_are_compared():
    case = Planted("negative-binomial", truth={"mu": 0.5, "shape": 0.7})
    models = {family: case.model(family=family) for family in ("poisson", "negative-binomial")}
    with pytest.warns(ns.NetsocialityWarning, match="'poisson'.*overdispersed"):
        table = ns.compare(models, 2, seed=1)
    assert list(table.index) == ["negative-binomial", "poisson"]
    assert (table["auc"] > 0.55).all()


def test_reciprocity_is_compared_by_dyads():
    case = Planted("reciprocity", "directed", "missing")
    models = {"with": case.model(), "without": case.model(reciprocity=False)}
    with short_chains():
        table = ns.compare(models, 2, seed=1, draws=50, chains=2)
    assert list(table.index) == ["with", "without"]
    logs = np.array([case.log_p_of_dyads(x) for x in each(table.posteriors["without"].draws())])
    assert table.loc["without", "waic"] == pytest.approx(dense_waic(logs))

    folds = Folds(specification_of(models["with"]).network, 3, np.random.SeedSequence(1), True)
    fold_of = np.full(case.y.shape, -1)
    for k, (rows, cols) in enumerate(folds.pairs):
        fold_of[rows, cols] = k
    assert np.array_equal(fold_of >= 0, case.seen)
    assert (fold_of == fold_of.T)[case.seen & case.seen.T].all()
