"""The social relations model: its references, its units, and the warning about narrow intervals."""

import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from netsociality.analysis import dyad_scores
from tests import dyads, relations
from tests.support import DATA, TIERS, data_file, quick_fit, reference, short_chains

NARROW = "The intervals of"


@pytest.fixture
def data():
    data_file("relations")
    return DATA


def planted(family="normal", n=30, seed=0, correlation=0.6):
    rng = np.random.default_rng(seed)
    eta = 0.3 + rng.normal(0, 0.5, (n, 1)) + rng.normal(0, 0.4, n)
    draw = {"dyad_correlation": correlation, "error_variance": 0.8, "cut[2]": 0.6}
    return dyads.matrices(family, eta, draw, rng)


@pytest.mark.slow
@pytest.mark.filterwarnings(f"ignore:{NARROW}")
@pytest.mark.parametrize("name", ["kosterleckie", "ir90s_0_factors", "ir90s_2_factors"])
def test_it_meets_the_references(data, name):
    summary = relations.reference_model(data, name).fit(seed=1).summary()
    for row, theirs in reference("relations")[name].items():
        assert summary.loc[row, "mean"] == pytest.approx(theirs["mean"], abs=0.2 * theirs["sd"])
        assert summary.loc[row, "sd"] == pytest.approx(theirs["sd"], rel=0.1)


@pytest.mark.parametrize(
    ("family", "method", "options"),
    [
        ("normal", "vi", {}),
        ("tobit", "vi", {}),
        ("normal", "nuts", {"reciprocity": True}),
        ("tobit", "nuts", {"factors": 1, "prior": TIERS}),
        ("normal", "nuts", {"positions": 1, "communities": True}),
        ("tobit", "vi", {"layers": True}),
    ],
)
@pytest.mark.slow
def test_another_unit_or_origin_changes_nothing(family, method, options):
    """With these numbers, the standardised weights and so the chains are the same to the bit."""
    y, unit, origin = (planted(family, 16) * 64).round(), 2.0**-30, 2.0**-20 * (family == "normal")
    y[(y == 0) & (family == "normal")] = 1
    which = {"layer": 1} if (options := dict(options)).pop("layers", False) else {}

    def fit(matrix):
        matrix = matrix * ~np.eye(16, dtype=bool)
        age = pd.DataFrame({"age": np.arange(16.0) ** 2 % 7})
        given = {"weight": True, "family": family, "covariates": age} | options
        model = (
            ns.MultilayerModel([matrix, matrix.T], **given)
            if which
            else ns.SocialityModel(matrix, **given)
        )
        return quick_fit(model, method, **{} if method == "vi" else {"draws": 20, "warmup": 20})

    first, second = fit(y), fit(unit * y + origin)
    second.save("other.posterior")
    second, pairs = ns.load("other.posterior"), [(0, 1), (5, 2), (7, 9)]
    assert (second.predict(pairs, **which) - origin) / unit == pytest.approx(
        first.predict(pairs, **which)
    )
    ours, theirs = (x.intervals().drop(columns="sign").to_numpy() for x in (second, first))
    assert ours / unit == pytest.approx(theirs)
    assert second.waic().penalty == pytest.approx(first.waic().penalty)
    assert second.partition(seed=0, **which) == first.partition(seed=0, **which)
    ours, theirs = (x.check(20, seed=1, **which)["p_value"] for x in (second, first))
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy())
    for row, (mean, sd) in first.summary()[["mean", "sd"]].iterrows():
        powers = {
            0: "rho|dyad_|spread|concentration|tiers|communities|ties_|log_",
            2: "tau2|sigma2|error_|strength_",
        }
        power = next((k for k, x in powers.items() if re.match(x, row)), 1)
        assert second.summary().loc[row, "sd"] == pytest.approx(sd * unit**power, rel=1e-6, abs=0)
        if not row.startswith(("mu", "log_")):
            assert second.summary().loc[row, "mean"] == pytest.approx(
                mean * unit**power, rel=1e-6, abs=0
            )


@pytest.mark.parametrize("shift", [0.5, -3, 1e9])
def test_a_constant_that_fills_in_the_zeros_changes_only_mu(shift):
    y = np.where(planted() > 1.2, planted() * np.sign(planted(seed=1)), 0)
    first, second = (
        ns.SocialityModel((y + x) * ~np.eye(30, dtype=bool), weight=True, family="normal").fit()
        for x in (0, shift)
    )
    ours, theirs = second.summary(), first.summary()
    ours.loc["mu", ["mean", "lower", "upper"]] -= shift
    assert (ours - theirs).abs().div(theirs["sd"], axis=0).max(axis=None) < 0.02
    assert second.waic().value == pytest.approx(first.waic().value, abs=0.1)


def test_the_normal_fit_is_that_of_least_squares():
    """With so many pairs and so little noise, the priors hardly count."""
    rng = np.random.default_rng(0)
    effects, km = rng.normal(0, 50, 60), rng.uniform(0, 9, (60, 60))
    y = np.triu(1000 + effects[:, None] + effects - 3 * (km + km.T) + rng.normal(0, 9, km.shape), 1)
    rows, cols = np.triu_indices(60, 1)
    design = np.column_stack([np.eye(60)[rows] + np.eye(60)[cols], (km + km.T)[rows, cols]])
    best, squares, *_ = np.linalg.lstsq(design, y[rows, cols])
    variance = squares[0] / (len(rows) - 61)
    sds = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    post = ns.SocialityModel(
        y + y.T, weight=True, family="normal", pair_covariates={"km": km + km.T}
    ).fit()
    summary, scores = post.summary(), post.intervals()
    assert summary.loc["pair[km]", "mean"] == pytest.approx(best[-1], abs=0.05 * sds[-1])
    assert summary.loc["pair[km]", "sd"] == pytest.approx(sds[-1], rel=0.03)
    assert summary.loc["error_variance", "mean"] == pytest.approx(variance, rel=0.01)
    assert scores["mean"].to_numpy() == pytest.approx(
        best[:60] - best[:60].mean(), abs=0.1 * sds[0]
    )


@pytest.mark.parametrize("name", ["gifts", "exports"])
def test_a_fit_that_leaves_out_returned_arcs_warns(data, name):
    with pytest.warns(
        ns.NetsocialityWarning, match=r"pair\[noise\] \(1\.\d times.*reciprocity=True"
    ):
        post = relations.with_noise(data, name, 0).fit()
    assert "reciprocity=True" in repr(post)
    mended = quick_fit(relations.with_noise(data, name, 0, reciprocity=True))
    assert mended.summary().loc["pair[noise]", "sd"] > 1.1 * post.summary().loc["pair[noise]", "sd"]


def test_a_few_huge_weights_do_not_hide_returned_arcs(data):
    pairs, nodes = relations.tables(data, "ir90s")
    model = ns.SocialityModel(
        pairs, directed=True, weight="exports", family="normal", differences=nodes[["polity"]]
    )
    with pytest.warns(ns.NetsocialityWarning, match="reciprocity=True"):
        model.fit()


def test_the_warning_names_only_the_coefficients_at_risk():
    rng = np.random.default_rng(1)
    own, shared = rng.normal(size=(2, 40, 40))
    covariates = {"own": own, "shared": shared + shared.T}
    model = ns.SocialityModel(
        planted(n=40), weight=True, family="normal", pair_covariates=covariates
    )
    with pytest.warns(ns.NetsocialityWarning, match=NARROW) as caught:
        model.fit()
    # Its variance is 1 + 0.6 times what the fit says.
    assert re.search(r"of pair\[shared\] \(1\.[23] times\) are", str(caught[0].message))


@pytest.mark.parametrize("family", ["normal", "binary"])
def test_an_unseen_factor_behind_a_covariate_is_noticed_and_mended(family):
    with pytest.warns(ns.NetsocialityWarning, match=r"pair\[x\].*factors=2 or positions=2"):
        plain = relations.confounded(family, 0.3, 0, 50).fit().summary().loc["pair[x]"]
    mended = quick_fit(relations.confounded(family, 0.3, 0, 50, factors=1)).summary().loc["pair[x]"]
    assert plain["lower"] > 0.3
    assert abs(mended["mean"] - 0.3) < 4 * mended["sd"]


def test_a_covariate_that_the_factors_can_mimic_is_said_to_be_off_centre():
    with pytest.warns(ns.NetsocialityWarning, match=r"pair\[x\].*factors can mimic") as caught:
        row = quick_fit(relations.confounded("normal", 1.5, 0, factors=1)).summary().loc["pair[x]"]
    said = float(re.search(r"\((.*) sds", str(caught[0].message))[1])
    assert abs((row["mean"] - 0.3) / row["sd"] - said) < 3


def test_a_doubt_about_persistence_alone_is_noted_without_a_warning():
    ties = planted(n=40, correlation=0.9) > 0
    again = np.where(np.random.default_rng(0).random((40, 40)) < 0.3, False, ties | ties.T)
    post = ns.DynamicModel([ties | ties.T, again & again.T], directed=True, persistence=True).fit()
    assert "too narrow" in repr(post)


@pytest.mark.parametrize("budget", [pytest.param(200_000, marks=pytest.mark.slow), 20_000])
@pytest.mark.parametrize("kind", ["directed", "undirected", "two-mode"])
def test_the_true_model_seldom_warns_and_a_wrong_one_does(kind, budget, monkeypatch):
    """The lower budget makes it sample, as in a large network."""
    monkeypatch.setattr(dyad_scores, "_MOST_DYADS", budget)
    n, rng, warned = 300, np.random.default_rng(0), []
    team, modes = pd.DataFrame({"team": np.arange(n) % 3}), np.arange(n) < 140
    for variety in [0] * 8 + [0.7]:
        effects, keenness = rng.normal(0, 0.25, n), rng.normal(0.4, variety, n)
        eta = (
            effects[:, None]
            + effects
            + np.equal(*np.meshgrid(team, team)) * (keenness[:, None] + keenness)
        )
        ties = (rng.normal(size=(n, n)) < eta - 2) & ~np.eye(n, dtype=bool)
        graph = nx.DiGraph(ties) if kind == "directed" else nx.Graph(np.triu(ties))
        if kind == "two-mode":
            graph = nx.Graph(ties & np.outer(modes, ~modes))
            nx.set_node_attributes(graph, dict(enumerate(modes.tolist())), "bipartite")
        with short_chains(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ns.SocialityModel(graph, homophily=team).fit()
        warned.append(any(NARROW in str(x.message) for x in caught))
    assert warned == [False] * 8 + [True]


def test_a_network_too_large_for_the_remedy_is_told_another():
    graph = nx.gnm_random_graph(6000, 15_000, seed=0, directed=True)
    graph.add_edges_from([(v, u) for u, v in graph.edges])
    with pytest.warns(ns.NetsocialityWarning, match=r"\(1\.4 times.*too large.*widen"):
        ns.SocialityModel(graph, homophily=pd.DataFrame({"team": np.arange(6000) % 2})).fit()


SHAPES = {
    "star": nx.star_graph(25),
    "clique": nx.complete_graph(12),
    "tree": nx.balanced_tree(2, 4),
    "mostly isolates": nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(35)),
}


@pytest.mark.parametrize(
    ("family", "reciprocity"),
    [
        ("normal", False),
        ("tobit", False),
        *(pytest.param(x, True, marks=pytest.mark.slow) for x in dyads.OPTIONS),
    ],
)
@pytest.mark.parametrize("shape", SHAPES)
def test_extreme_shapes_give_finite_answers(shape, family, reciprocity):
    ties = nx.to_numpy_array(SHAPES[shape])
    y = ties * np.random.default_rng(0).integers(1, 4, ties.shape)
    model = ns.SocialityModel(y, weight=True, reciprocity=reciprocity, **dyads.OPTIONS[family])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*moves diverged")
        post = quick_fit(model, "mcmc" if reciprocity else "vi")
    assert np.isfinite(
        [*post.summary()["sd"], post.waic().value, *post.predict([(0, 1), (7, 9)])]
    ).all()
    assert shape != "star" or post.ranks().index[0] == 0


@pytest.mark.parametrize("method", ["vi", "nuts"])
def test_an_exact_fit_says_so(method):
    star = nx.to_numpy_array(nx.star_graph(20))
    with pytest.warns(ns.NetsocialityWarning, match="gives every weight exactly"):
        ns.SocialityModel(star, weight=True, family="normal").fit(
            method, seed=1, **{} if method == "vi" else {"draws": 20}
        )
