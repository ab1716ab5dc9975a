"""Fits of weights, pair covariates and reciprocity: against PyMC, and on real and extreme data."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from tests.fitting.test_extremes import padded
from tests.fitting.test_references import assert_within_monte_carlo_error
from tests.shapes import fit_vi
from tests.support import OWN_DATA, TIERS, data_file, quick_fit
from tests.weighted import REFERENCE_CASES, Planted

# The greatest error of a mean in sds, and of an sd as a share.
TOLERANCES = {"mcmc": (0.15, 0.12), "vi": (0.35, 0.25)}


@pytest.mark.slow
@pytest.mark.parametrize("method", TOLERANCES)
@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_agreement_with_pymc(name, method):
    exact = json.loads((OWN_DATA / "weighted_references.json").read_text())[name]
    case = Planted(*REFERENCE_CASES[name])
    assert case.y.sum() == exact["total"]
    post = case.model().fit(method, seed=1, **({"draws": 2500} if method == "mcmc" else {}))
    summary = post.summary().drop("sigma2")
    assert set(summary.index) == exact["scalars"].keys()

    roles = ["sender", "receiver"] if case.kind == "directed" else [None]
    ours = pd.concat([summary, *(post.intervals(role=role) for role in roles)])
    theirs = {
        key: np.append([exact["scalars"][row][key] for row in summary.index], exact["delta"][key])
        for key in ("mean", "sd")
    }
    assert np.max(np.abs(ours["mean"] - theirs["mean"]) / theirs["sd"]) < TOLERANCES[method][0]
    assert np.max(np.abs(ours["sd"] / theirs["sd"] - 1)) < TOLERANCES[method][1]
    if method == "mcmc":
        ess = post.diagnostics(post.nodes)["ess"].drop("sigma2").to_numpy()
        assert_within_monte_carlo_error(ours["mean"], ours["sd"], ess, theirs, exact["min_ess"])


def ties(name):
    return pd.read_csv(data_file(f"{name}_ties.csv"))


def wytham():
    graph, trials = ns.associations(pd.read_csv(data_file("weights/wytham_gbi.csv")))
    return ns.SocialityModel(graph, weight="weight", trials=trials)


def dutch_college():
    last = ties("time/dutchcollege").query("time == 7")
    last = last.assign(weight=last["weight"].clip(lower=0))
    return ns.SocialityModel(last, weight="weight", family="ordinal", directed=True)


REAL = {
    "sheep": lambda: ns.SocialityModel(ties("weights/sheep"), weight="weight", directed=True),
    "baboons": lambda: ns.SocialityModel(
        ties("weights/baboons"), weight="weight", exposure="exposure", directed=True
    ),
    "wytham": wytham,
    "dutchcollege": dutch_college,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_real_networks_converge_by_default_and_both_methods_agree(name):
    model = REAL[name]()
    rough, exact = model.fit(), model.fit("mcmc", seed=1)
    assert rough.converged
    assert exact.converged
    first, second = rough.intervals(), exact.intervals()
    assert np.max(np.abs(first["mean"] - second["mean"]) / second["sd"]) < 0.35


@pytest.mark.parametrize("method", ["vi", pytest.param("mcmc", marks=pytest.mark.slow)])
def test_the_effects_of_other_layers_in_amens_copy_of_lazega(method):
    nodes = pd.read_csv(data_file("layers/lazega_amen_nodes.csv"), index_col="id")
    layers = {
        name: x[["source", "target"]] for name, x in ties("layers/lazega_amen").groupby("layer")
    }
    friends = nx.empty_graph(nodes.index, nx.DiGraph)
    friends.add_edges_from(layers.pop("friendship").values.tolist())
    covariates = nodes[["female", "seniority", "age", "practice"]]
    model = ns.SocialityModel(friends, pair_covariates=layers, covariates=covariates)
    with pytest.warns(ns.NetsocialityWarning, match="too narrow"):
        means = model.fit(method, seed=1).summary()["mean"]
    assert means["pair[cowork]"] == pytest.approx(1.274, abs=0.02)
    assert means["pair[advice]"] == pytest.approx(-0.065, abs=0.02)


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_poisson_warns_of_overdispersion(method):
    model = ns.SocialityModel(nx.les_miserables_graph(), weight="weight", family="poisson")
    with pytest.warns(ns.NetsocialityWarning, match="overdispersed.*negative-binomial"):
        post = model.fit(method, seed=1)
    assert post.converged
    assert "overdispersed" in repr(post)


@pytest.mark.parametrize("mu", [-3, -1, 1, 5])
def test_poisson_counts_draw_no_such_warning_and_mild_overdispersion_does(mu):
    for seed in range(3):
        Planted("poisson", n=60, seed=seed, truth={"mu": mu}).model().fit()
    noisy = Planted("negative-binomial", n=150, truth={"mu": mu, "shape": 2 * np.exp(mu)})
    with pytest.warns(ns.NetsocialityWarning, match="overdispersed"):
        noisy.model(family="poisson").fit()


def test_units_change_only_the_rows_that_they_should():
    case = Planted("negative-binomial", extras="km exposure")
    hours = case.model().fit().summary()["mean"]
    other = {"exposure": 60 * case.exposure, "pair_covariates": {"km": case.covariates["km"] / 8}}
    minutes = case.model(**other).fit().summary()
    assert minutes.loc["pair[km]", "mean"] == pytest.approx(8 * hours["pair[km]"], rel=0.01)
    assert minutes.loc["shape", "mean"] == pytest.approx(hours["shape"], rel=0.01)
    # μ's prior is centred on zero in either unit, which moves it a little.
    mu, sd = minutes.loc["mu", ["mean", "sd"]]
    assert mu == pytest.approx(hours["mu"] - np.log(60), abs=sd / 2)


def test_one_level_is_the_binary_model(karate):
    ones = nx.to_numpy_array(karate, weight=None)
    binary = ns.SocialityModel(ones).fit().intervals()
    ordinal = ns.SocialityModel(ones, weight=True, family="ordinal").fit().intervals()
    assert np.max(np.abs(ordinal["mean"] - binary["mean"]) / binary["sd"]) < 0.01


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_the_threads_do_not_change_a_fit(method):
    model = Planted("negative-binomial", "directed", "km", 280).model()
    effort = {"draws": 5, "warmup": 5} if method == "mcmc" else {}
    one, two = (quick_fit(model, method, threads=k, **effort).summary() for k in (1, 2))
    assert one.equals(two)


EXTREMES = {
    "star": nx.star_graph(30),
    "clique": nx.complete_graph(15),
    "tree": nx.balanced_tree(2, 4),
    "mostly isolates": padded(nx.cycle_graph(8), 40),
    "no ties": nx.empty_graph(12),
}
OPTIONS = {
    "counts": {"weight": True},
    "binomial": {"weight": True, "trials": 12},
    "ordinal": {"weight": True, "family": "ordinal"},
    "reciprocity": {"directed": True, "reciprocity": True},
}


@pytest.mark.slow
@pytest.mark.parametrize("family", OPTIONS)
@pytest.mark.parametrize("name", EXTREMES)
def test_on_extreme_graphs_vi_is_right_or_warns_and_mcmc_converges(name, family):
    graph, rng = EXTREMES[name].copy(), np.random.default_rng(0)
    graph.add_weighted_edges_from((u, v, rng.integers(1, 4)) for u, v in EXTREMES[name].edges)
    model = ns.SocialityModel(graph, **OPTIONS[family])
    exact, (fast, warned) = model.fit("mcmc", seed=1).intervals(), fit_vi(model)
    if not warned:
        assert np.max(np.abs(fast.intervals()["mean"] - exact["mean"]) / exact["sd"]) < 0.35
        assert np.max(np.abs(fast.intervals()["sd"] / exact["sd"] - 1)) < 0.25


@pytest.mark.parametrize(
    ("graph", "family", "scale", "message"),
    [
        (nx.star_graph(30), "poisson", 100, "VI may be inaccurate.*star"),
        (padded(nx.gnp_random_graph(60, 0.3, 1), 75), None, 1000, "has a second mode"),
        (nx.les_miserables_graph(), None, 10_000, "the shape alone explains who is tied"),
    ],
)
def test_large_counts_that_mislead_a_fit_draw_a_warning(graph, family, scale, message):
    weights = 1 + np.random.default_rng(0).gamma(1, scale, graph.number_of_edges()).round()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    with pytest.warns(ns.NetsocialityWarning, match=message):
        ns.SocialityModel(graph, weight="weight", family=family).fit()


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_poisson_counts_past_the_expansion_are_refused_in_a_large_network(method):
    counts = sparse.eye_array(5001, k=1, format="lil")
    counts[0, 1] = 1e12
    with pytest.raises(ValueError, match=r"many millions.*negative-binomial"):
        ns.SocialityModel(counts + counts.T, weight=True, family="poisson").fit(method)


@pytest.mark.slow
def test_tiers_of_counts():
    delta = np.repeat([-0.8, 0.8], 20)
    case = Planted("negative-binomial", "undirected", "kin", 40, truth={"delta": delta, "mu": 0.5})
    post = case.model(prior=TIERS).fit(seed=1)
    assert post.partition() == [set(range(20)), set(range(20, 40))]
    assert post.summary().loc["shape", "lower"] < 1.5 < post.summary().loc["shape", "upper"]
