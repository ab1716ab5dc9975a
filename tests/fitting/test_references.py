"""Agreement with the paper, and with NUTS on the dense likelihood."""

import json

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.make_extension_references import EXTENSIONS, graph_of
from tests.support import OWN_DATA, paper_network, quick_fit, reference, short_chains

SIX = ["lazega34", "lazega", "zach", "nine", "jazz", "science"]
TWENTY = [
    *("zach", "bktec", "foot", "hitech", "kaptail", "bkham", "dol", "glossgt", "lesmis", "salter"),
    *("polbooks", "adjnoun", "football", "nine", "gen", "fblog", "jazz", "partner", "indus"),
    "science",
]


@pytest.mark.parametrize(
    ("method", "row", "tolerance"),
    [("gibbs", "mcmc", 0.005), ("mcmc", "mcmc", 0.005), ("cavi", "vi", 0.001)],
)
def test_table_one(method, row, tolerance):
    options = {} if method == "cavi" else {"draws": 10_000}
    means = (
        ns.SocialityModel(paper_network("lazega34"))
        .fit(method, seed=1, **options)
        .summary()["mean"]
    )
    published = reference("paper_tables")["table1_lazega34"][row]
    for name in ("mu", "tau2", "sigma2")[: 3 if method == "cavi" else 2]:
        assert means[name] == pytest.approx(published[name][0], abs=tolerance)


def test_the_elbo_of_cavi_on_lazega():
    assert ns.SocialityModel(paper_network("lazega34")).fit("cavi").elbo[-1] == pytest.approx(
        -283.83, abs=0.01
    )


def assert_within_monte_carlo_error(mean, sd, ess, expected, expected_ess):
    error = np.sqrt(1 / np.asarray(ess) + 1 / expected_ess)
    assert np.all(np.abs(mean - np.array(expected["mean"])) < 4.5 * error * expected["sd"])
    # Heavy tails make the error of an sd up to twice that of a normal's.
    assert np.all(np.abs(sd / np.array(expected["sd"]) - 1) < 4.5 * np.sqrt(2) * error)


@pytest.mark.parametrize("name", SIX)
@pytest.mark.parametrize(
    ("method", "draws"), [("mcmc", 4000), pytest.param("nuts", 600, marks=pytest.mark.slow)]
)
def test_mcmc_agrees_with_nuts(name, method, draws):
    exact = reference("nuts_posteriors")[name]
    with short_chains():
        post = ns.SocialityModel(paper_network(name)).fit(method, seed=1, draws=draws)
    summary, nodes = post.summary(), post.intervals()
    for scalar in ("mu", "tau2"):
        assert_within_monte_carlo_error(
            *summary.loc[scalar, ["mean", "sd", "ess"]], exact[scalar], exact["min_ess"]
        )
    ess = post.diagnostics(post.nodes)["ess"].to_numpy()[3:]
    assert_within_monte_carlo_error(
        nodes["mean"], nodes["sd"], ess, exact["delta"], exact["min_ess"]
    )
    error = np.sqrt(0.025 * 0.975 * (1 / summary.loc["sigma2", "ess"] + 1 / exact["min_ess"]))
    assert np.mean(post.draws()["sigma2"] < exact["sigma2"]["q975"]) == pytest.approx(
        0.975, abs=4.5 * error
    )


@pytest.mark.parametrize("name", SIX)
def test_vi_agrees_with_nuts(name):
    exact = reference("nuts_posteriors")[name]
    post = ns.SocialityModel(paper_network(name)).fit("vi")
    nodes = post.intervals()
    assert np.max(np.abs(nodes["mean"] - exact["delta"]["mean"]) / exact["delta"]["sd"]) < 0.15
    assert 0.93 < np.median(nodes["sd"] / exact["delta"]["sd"]) < 1.07
    for scalar in ("mu", "tau2"):
        assert post.summary().loc[scalar, "sd"] == pytest.approx(exact[scalar]["sd"], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mcmc", "vi"])
@pytest.mark.parametrize("name", EXTENSIONS)
def test_extensions_agree_with_pymc(name, method):
    exact = json.loads((OWN_DATA / "extension_references.json").read_text())[name]
    options = dict(EXTENSIONS[name][1])
    if options.pop("half_cauchy", False):
        options["prior"] = ns.Prior(tau2=ns.HalfCauchy(1), sigma2=ns.HalfCauchy(1))
    graph = graph_of(exact["graph"])
    post = ns.SocialityModel(graph, **options).fit(
        method, seed=1, **({"draws": 5000} if method == "mcmc" else {})
    )
    summary = post.summary().drop("sigma2")
    assert set(summary.index) == exact["scalars"].keys()
    roles = ["sender", "receiver"] if graph.is_directed() else [None]
    nodes = np.vstack([post.intervals(role=role)[["mean", "sd"]] for role in roles]).T
    if method == "vi":
        assert np.max(np.abs(nodes[0] - exact["delta"]["mean"]) / exact["delta"]["sd"]) < 0.25
        for scalar, expected in exact["scalars"].items():
            assert abs(summary.loc[scalar, "mean"] - expected["mean"]) < 0.25 * expected["sd"], (
                scalar
            )
        return
    ess = post.diagnostics(post.nodes)["ess"].to_numpy()[-nodes.shape[1] :]
    assert_within_monte_carlo_error(*nodes, ess, exact["delta"], exact["min_ess"])
    for scalar, expected in exact["scalars"].items():
        assert_within_monte_carlo_error(
            *summary.loc[scalar, ["mean", "sd", "ess"]], expected, exact["min_ess"]
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TWENTY, "lazega34"])
def test_waic_is_the_papers(name):
    post = ns.SocialityModel(paper_network(name)).fit("mcmc", seed=1, thin=3)
    assert post.waic().value == pytest.approx(
        reference("paper_tables")["waic"][name]["sociality"], abs=2
    )


@pytest.mark.slow
def test_auc_is_the_papers():
    published = reference("paper_tables")["auc"]
    models = {name: ns.SocialityModel(paper_network(name)) for name in TWENTY}
    auc = {name: ns.cross_validate(model, seed=1).auc.mean() for name, model in models.items()}
    assert auc == pytest.approx({name: published[name]["sociality"] for name in TWENTY}, abs=0.05)
    assert np.mean(list(auc.values())) == pytest.approx(0.726, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lazega34", "zach", "dol", "polbooks"])
@pytest.mark.longest
def test_latent_waic_is_the_papers_or_better(name):
    published, matrix = reference("paper_tables")["waic"][name], paper_network(name)
    with short_chains():
        distance, classes, eigen = (
            model(matrix).fit(seed=1, draws=None if model is ns.ClassModel else 1000).waic().value
            for model in (ns.DistanceModel, ns.ClassModel, ns.EigenModel)
        )
    assert distance == pytest.approx(published["distance"], rel=0.03)
    assert classes < 1.05 * published["class"]
    assert eigen < 1.05 * published["eigen"]


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_the_check_on_lazega(method):
    table = ns.SocialityModel(paper_network("lazega34")).fit(method, seed=1).check(2000, seed=1)
    assert list(table["observed"]) == pytest.approx(
        [0.205, 0.389, -0.168, 2.144, 6.765, 3.993], abs=5e-4
    )
    assert table.loc["transitivity", "p_value"] < 0.2
    assert table.loc["density", "mean"] == pytest.approx(0.205, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_replicates_of_a_sparse_network_have_its_density(method):
    density = (
        quick_fit(ns.SocialityModel(paper_network("science")), method)
        .check(200, seed=1)
        .loc["density"]
    )
    assert density["mean"] == pytest.approx(density["observed"], rel=0.03)


def test_homophily_of_the_karate_clubs():
    graph = nx.karate_club_graph()
    plain, club = (ns.SocialityModel(graph, homophily=names).fit() for names in (None, ["club"]))
    assert club.summary(0.999).loc["homophily[club]", "lower"] > 0.5
    assert club.waic().value < plain.waic().value - 50
