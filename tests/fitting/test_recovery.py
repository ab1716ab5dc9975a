"""Planted structure comes back, with intervals that cover as they claim."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import procrustes
from sklearn.metrics import adjusted_rand_score

import netsociality as ns
from netsociality.backends.nuts.classes.search import Searches
from tests.support import data_file, dense_eta, paper_network, quick_fit, run_python, short_chains


def graph_from(eta, rng):
    return nx.from_numpy_array(np.triu(rng.normal(size=eta.shape) < eta, 1))


def labels_of(partition):
    return pd.Series({node: k for k, group in enumerate(partition) for node in group}).sort_index()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_intervals_cover(method):
    rng, n, hits = np.random.default_rng(0), 50, {"delta": [], "beta": [], "homophily": []}
    for replicate in range(300):
        table = pd.DataFrame({"x": rng.normal(5, 2, n), "y": rng.normal(size=n)})
        groups = pd.DataFrame({"g": rng.integers(3, size=n), "h": rng.integers(2, size=n)})
        directed, beta, gamma = replicate % 2 == 1, np.array([0.1, -0.2]), np.array([0.5, -0.3])
        effects = (
            table.to_numpy() @ beta
            + rng.multivariate_normal([0, 0], [[0.15, 0.07], [0.07, 0.15]], n).T
        )
        effects = (effects - effects.mean(axis=1, keepdims=True))[: 1 + directed]
        codes = groups.to_numpy()
        eta = -1 + np.add.outer(effects[0], effects[-1]) + (codes[:, None] == codes) @ gamma
        ties = (rng.normal(size=(n, n)) < eta) & ~np.eye(n, dtype=bool)
        model = ns.SocialityModel(
            ties if directed else np.triu(ties) | np.triu(ties).T,
            covariates=table,
            homophily=groups,
        )
        post = quick_fit(
            model,
            method,
            **({"draws": 800, "chains": 1} if method == "mcmc" else {}),
            seed=replicate,
        )
        summary, roles = post.summary(), ["sender", "receiver"] if directed else [None]
        for name, rows, truth in [
            ("delta", pd.concat([post.intervals(role=role) for role in roles]), effects.ravel()),
            ("beta", summary.filter(like="beta", axis=0), np.tile(beta, len(roles))),
            ("homophily", summary.filter(like="homophily", axis=0), gamma),
        ]:
            hits[name] += list((rows["lower"] < truth) & (truth < rows["upper"]))
    coverage = {name: np.mean(values) for name, values in hits.items()}
    assert coverage == pytest.approx(dict.fromkeys(hits, 0.95), abs=0.03)


@pytest.mark.parametrize("route", ["means", "coclustering"])
@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_three_planted_tiers(method, route):
    truth = np.repeat([-0.7, 0, 0.7], 50)
    graph = graph_from(-0.7 + np.add.outer(truth, truth), np.random.default_rng(0))
    partition = ns.SocialityModel(graph).fit(method, seed=1).partition(seed=1, method=route)
    assert len(partition) == partition.bic.idxmin()
    # The rows of the coclustering matrix also set apart the nodes between two tiers.
    assert len(partition) == 3 if route == "means" else len(partition) >= 3
    assert adjusted_rand_score(np.sign(truth), labels_of(partition)) > 0.85
    assert np.corrcoef(truth, labels_of(partition))[0, 1] > 0.9


@pytest.mark.parametrize("method", ["vi", "mcmc"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "make",
    [
        lambda s: nx.random_regular_graph(6, 100, s),
        lambda s: nx.gnp_random_graph(150, 0.1, s),
        lambda s: nx.fast_gnp_random_graph(2000, 0.002, s),
    ],
)
def test_alike_nodes_form_one_tier(make, seed, method):
    assert len(quick_fit(ns.SocialityModel(make(seed)), method).partition()) == 1


@pytest.mark.parametrize("sociality", [False, True])
@pytest.mark.parametrize("kind", ["distance", "class", "eigen"])
def test_latent_structure(kind, sociality):
    rng, n = np.random.default_rng(0), 90
    points, classes = rng.normal(size=(n, 2)), np.arange(n) % 3
    truth = {
        "distance": {"zeta": 1.5, "positions": 1.3 * points},
        "eigen": {"zeta": -0.5, "vectors": points, "lambda": np.array([1.0, -0.5])},
        "class": {"zeta": 0, "classes": classes, "blocks": 1.8 * np.eye(3) - 1.4},
    }[kind] | ({"delta": rng.normal(0, 0.5, n)} if sociality else {})
    graph = graph_from(dense_eta(truth), rng)
    model = getattr(ns, f"{kind.title()}Model")(
        graph, 6 if kind == "class" else 2, sociality=sociality
    )
    post = quick_fit(model, warmup=300, draws=200)
    if kind == "distance":
        assert procrustes(points, list(post.positions().values()))[2] < 0.1
        aligned = post.draws()["positions"].mean(axis=0)[:, :2]
        assert aligned == pytest.approx(np.array(list(post.positions().values())), abs=0.02)
    elif kind == "eigen":
        assert list(np.sign(post.eigenvalues)) == [1, -1]
        assert np.abs(np.corrcoef(points.T, post.vectors.T)[[0, 1], [2, 3]]).min() > 0.9
    else:
        assert adjusted_rand_score(classes, labels_of(post.partition())) > 0.9
        same = np.equal.outer(classes, classes)
        assert np.abs(post.coclustering().to_numpy() - same).mean() < 0.05
    if sociality:
        assert np.corrcoef(truth["delta"], post.intervals()["mean"])[0, 1] > 0.8
        assert graph.nodes[0]["sociality"] == post.sociality[0]


@pytest.mark.slow
def test_douban():
    """In a process of its own, to measure the peak memory."""
    path = data_file("large/douban.mtx")
    gigabytes, vi, mcmc = map(
        float,
        run_python(f"""
import sys, warnings, netsociality as ns
from netsociality.graphs.options import Options
from netsociality.io.reading import read_content
warnings.simplefilter("ignore")
model = ns.SocialityModel(read_content({str(path)!r}, None, Options()).to_raw())
vi = model.fit("vi")
status = open("/proc/self/status").read() if sys.platform == "linux" else "VmHWM: 0"
print(int(status.split("VmHWM:")[1].split()[0]) / 1e6)
mcmc = model.fit("mcmc", seed=1, chains=2, warmup=100, draws=150, max_memory=2e7)
print(*(post.summary().loc["tau2", "mean"] for post in (vi, mcmc)))
""").split(),
    )
    assert gigabytes < 1
    assert vi == pytest.approx(mcmc, rel=0.01)
    assert mcmc == pytest.approx(0.0842, rel=0.02)


def test_condmat():
    with pytest.warns(ns.NetsocialityWarning, match="58 self-loops"):
        model = ns.SocialityModel(ns.read_graph(data_file("large/condmat.txt")))
    means = quick_fit(model, draws=300).summary()["mean"]
    assert [means["mu"], means["tau2"]] == pytest.approx([-3.596, 0.0557], rel=0.005)


@pytest.mark.parametrize(("name", "papers_waic"), [("jazz", 9333.5), ("science", 6320.8)])
@pytest.mark.slow
@pytest.mark.longest
def test_default_class_chains_fit_as_well_as_the_papers(name, papers_waic):
    with short_chains():
        post = ns.ClassModel(paper_network(name)).fit(seed=1)
    assert post.waic().value <= papers_waic
    # WAIC pools the chains, and would hide one that is stuck in a poor mode.
    assert (-2 * post.draws()["log_likelihood"].reshape(4, -1).mean(axis=1) < papers_waic).all()
    density = post.check(50, seed=1).loc["density"]
    assert density["mean"] == pytest.approx(density["observed"], rel=0.03)


@pytest.mark.slow
@pytest.mark.longest
def test_default_class_chains_seldom_disagree_on_jazz():
    """About one fit in forty has a chain in a slightly lower mode, and says so."""
    model = ns.ClassModel(paper_network("jazz"))
    with short_chains():
        assert sum(model.fit(seed=seed).converged for seed in range(1, 6)) >= 4


def test_classes_that_no_second_search_found_are_doubted(karate, monkeypatch):
    monkeypatch.setattr(Searches, "is_confirmed", lambda self: False)
    with pytest.warns(ns.NetsocialityWarning, match="No two searches"):
        ns.ClassModel(karate, 2).fit(seed=1).save("fit")
    assert not ns.load("fit").converged
