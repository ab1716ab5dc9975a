"""What is asked of a fit of measurements, or of weights with reciprocity."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import netsociality as ns
from netsociality.analysis.weight_statistics import weight_statistics
from netsociality.graphs.network import listed_ties
from tests import dyads
from tests.fitting.test_relations import planted
from tests.support import dense_eta, each, quick_fit, short_chains


def model_of(family, n=10, y=None, **options):
    y = planted(family, n).astype(float) if y is None else y
    y[0, 1:4] = y[2, 0] = np.nan
    return y, ns.SocialityModel(y, weight=True, **dyads.OPTIONS[family] | options)


def waic_of(log_p):
    lppd = special.logsumexp(log_p, axis=0) - np.log(len(log_p))
    return -2 * np.sum(lppd - np.var(log_p, axis=0, ddof=1))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["normal", "tobit", "ratings", "counts", "logit trials"])
def test_waic_has_each_dyads_errors_integrated_out(family):
    y, model = model_of(family, 7, reciprocity=True)
    post = quick_fit(model, draws=4, chains=1)
    ends = [(i, j) for i, j in np.transpose(np.triu_indices(7, 1)) if (i, j) != (0, 2)]
    log_p = [
        [dyads.log_dyad(family, y[x, x[::-1]], dense_eta(draw)[x, x[::-1]], draw) for x in ends]
        for draw in each(post.draws())
    ]
    assert post.waic(penalty="variance").value == pytest.approx(waic_of(log_p), abs=0.02)
    post.save("dyads.posterior")
    assert repr(ns.load("dyads.posterior")) == repr(post)


def test_waic_survives_a_weight_that_is_hundreds_of_sds_out():
    y = np.random.default_rng(0).normal(0, 1e-3, (70, 70)) * ~np.eye(70, dtype=bool)
    y[5, 6] = 1
    post = quick_fit(ns.SocialityModel(y, weight=True, family="normal"), "nuts", draws=10)
    pairs = ~np.eye(70, dtype=bool)
    log_p = [
        stats.norm.logpdf(y, dense_eta(x), x["error_variance"] ** 0.5)[pairs]
        for x in each(post.draws())
    ]
    assert np.min(log_p) < -1000
    assert post.waic(penalty="variance").value == pytest.approx(waic_of(log_p))


def test_an_unobserved_arc_is_predicted_from_its_reverse():
    y, model = model_of("normal", reciprocity=True)
    post = quick_fit(model)
    draws = each(post.draws())
    etas, r = np.array([dense_eta(x) for x in draws]), post.draws()["dyad_correlation"]
    expected = [
        np.mean(etas[:, 0, 1] + r * (y[1, 0] - etas[:, 1, 0])),
        etas[:, 0, 2].mean(),
        etas[:, 4, 5].mean(),
    ]
    assert post.predict([(0, 1), (0, 2), (4, 5)]) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"positions": 1}])
def test_a_tobits_sparse_replicates_have_the_chances_and_means_that_it_predicts(options):
    post = quick_fit(
        model_of("tobit", y=np.maximum(planted(n=15) - 1, 0) * 300, **options)[1], "nuts"
    )
    pairs = np.argwhere(~np.eye(15, dtype=bool))
    made = np.array(post.simulate(200, seed=1))[:, *pairs.T]
    for kind, values in (("mean", made), ("tie", made > 0)):
        expected = post.predict(pairs.tolist(), kind=kind)
        for weights in (1, expected - expected.mean()):
            errors = np.sum((values - expected) * weights, axis=1)
            assert abs(errors.mean()) < 4.5 * errors.std() / np.sqrt(200)


@pytest.mark.parametrize(
    ("directed", "share"), [(True, 1), (False, 1), (True, 0.02), (False, 0.01)]
)
def test_the_two_statistics_of_dependence_are_those_of_the_dense_residuals(directed, share):
    rng, n = np.random.default_rng(0), 90
    y = rng.normal(1, 1, (n, n)) * (rng.random((n, n)) < share)
    y[3], y[:9, :9], y[20, 30:34] = 1, y[:9, :9] + 2, np.nan
    y = y if directed else np.triu(y) + np.triu(y).T
    np.fill_diagonal(y, np.nan)
    network = ns.SocialityModel(y, weight=True, family="normal")._specification.network
    ours = weight_statistics(network, listed_ties(network), False)
    residuals = y - np.nanmean(y, axis=0) - np.nanmean(y, axis=1)[:, None] + np.nanmean(y)
    variance, e = np.nanmean(residuals**2), np.nan_to_num(residuals)
    triads = np.einsum("ij,jk,ik", e, e, e) / (n * (n - 1) * (n - 2)) / variance**1.5
    assert ours["triad_dependence"] == pytest.approx(triads)
    assert ours.get("dyad_dependence", 1) == pytest.approx(np.sum(e * e.T) / np.sum(e * e))
    assert [ours["smallest_weight"], ours["largest_weight"]] == [np.nanmin(y), np.nanmax(y)]


@pytest.mark.parametrize("family", ["normal", "counts"])
def test_a_check_sees_returned_arcs_until_they_are_modelled(family):
    y = planted(family, 25, correlation=0.8)
    for reciprocity in (False, True):
        model = ns.SocialityModel(y, weight=True, reciprocity=reciprocity, **dyads.OPTIONS[family])
        table = quick_fit(model, "nuts").check(200, seed=1)
        assert (table.loc["dyad_dependence", "p_value"] > 0.005) == reciprocity
    assert ("density" in table.index) == (family == "counts")


@pytest.mark.parametrize("family", ["normal", "tobit", "ratings", "counts"])
def test_held_out_dyads_favour_reciprocity_where_it_is_real(family):
    y = planted(family, 20, correlation=0.9)
    models = {x: model_of(family, y=y.astype(float), reciprocity=x)[1] for x in (False, True)}
    with short_chains():
        table = ns.compare(models, 2, seed=1, method="nuts", draws=20, warmup=60, chains=1)
    assert list(table.index) == [True, False]
    assert table.loc[True, "weight"] > 0.5
    assert (table["auc"] > 0.55).all()


@pytest.mark.slow
def test_a_normal_model_is_cross_validated_on_the_high_weights_in_time_too():
    y = planted(correlation=0) + 50 * ~np.eye(30, dtype=bool)
    one = ns.cross_validate(ns.SocialityModel(y, weight=True, family="normal"), seed=1)
    series = ns.cross_validate(ns.DynamicModel([y] * 3, weight=True, family="normal"), seed=1)
    assert "above their mean" in one.note
    assert "above their mean" in series.note
    assert 0.65 < one.auc.mean() < series.auc.mean() < 0.9


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"family": "normal"}, {"family": "tobit"}),
        ({"family": "tobit"}, {}),
        ({"family": "ordinal"}, {"reciprocity": True}),
    ],
)
def test_models_of_unlike_outcomes_are_not_compared(first, second):
    y = planted("ratings", 10)
    models = {k: ns.SocialityModel(y, weight=True, **x) for k, x in enumerate([first, second])}
    with pytest.raises(ValueError, match=r"cannot be compared.*check\(\)"):
        ns.compare(models, 2)


def test_a_normal_fit_refuses_questions_about_who_is_tied():
    post = ns.SocialityModel(y := planted(n=10), weight=True, family="normal").fit()
    for ask in (
        lambda: post.spread([0]),
        post.plot.goodness_of_fit,
        post.plot.prior_predictive,
        lambda: ns.DynamicModel([y, y], weight=True, family="normal", persistence=True),
    ):
        with pytest.raises(ValueError, match=r"every pair has a weight.*tobit"):
            ask()
    large = nx.path_graph(6000)
    nx.set_edge_attributes(large, 0.5, "y")
    with pytest.raises(ValueError, match=r"replicate.*at most 5,000"):
        ns.SocialityModel(large, weight="y", family="normal").fit().simulate()


@pytest.mark.parametrize(
    ("family", "options", "of_a_dyad"),
    [
        ("tobit", {}, lambda x: x["error_variance"]),
        ("logit ratings", {}, lambda x: np.pi**2 / 3),
        ("counts", {}, lambda x: stats.loggamma(x["shape"]).var()),
        ("counts", {"reciprocity": True}, lambda x: x["dyad_sd"] ** 2),
    ],
)
def test_the_shares_of_the_variance(family, options, of_a_dyad):
    post = quick_fit(model_of(family, **options)[1], "nuts")
    draws, table = post.draws(), post.variance_split(0.5)
    parts = np.array(
        np.broadcast_arrays(draws["tau2_sender"], draws["tau2_receiver"], of_a_dyad(draws))
    )
    shares = parts / parts.sum(axis=0)
    assert list(table.index) == ["sender", "receiver", "dyad"]
    assert table["mean"].to_numpy() == pytest.approx(shares.mean(axis=1))
    assert table["upper"].to_numpy() == pytest.approx(np.quantile(shares, 0.75, axis=1))
    assert table["variance"].to_numpy() == pytest.approx(parts.mean(axis=1))


def test_a_beta_binomials_dyads_vary_as_its_chances_do():
    post = quick_fit(model_of("logit trials", 20)[1], "nuts")
    draws = post.draws()
    exact = special.polygamma(
        1, draws["precision"] * special.expit([draws["mu"], -draws["mu"]])
    ).sum(0)
    assert post.variance_split().loc["dyad", "variance"] == pytest.approx(exact.mean(), rel=0.05)


def test_each_layer_has_its_own_split():
    post = ns.MultilayerModel(
        {"a": planted(), "b": planted(seed=1)}, weight=True, family="normal"
    ).fit()
    assert post.variance_split(layer="b").loc["sender", "variance"] == pytest.approx(
        post.summary().loc["tau2_sender[b]", "mean"]
    )


def test_ranks_of_arcs_say_what_they_rank(karate):
    post = ns.SocialityModel(planted(), weight=True, family="normal").fit()
    assert "mean of sender and receiver" in repr(post.ranks())
    assert "rank as receiver" in post.ranks(role="receiver")._repr_html_()
    assert ns.SocialityModel(karate).fit().ranks().columns.name is None


@pytest.mark.slow
def test_giving_is_drawn_against_receiving(karate):
    y = pd.DataFrame(planted(), *[[f"${k}$" for k in range(30)]] * 2)
    post = ns.SocialityModel(y, weight=True, family="normal").fit()
    ax = post.plot.roles()
    points = max((line.get_xydata() for line in ax.lines), key=len)
    means = [post.intervals(role=role)["mean"] for role in ("sender", "receiver")]
    assert points == pytest.approx(np.transpose(means))
    assert "giving" in ax.get_xlabel()
    assert "receiving" in ax.get_ylabel()
    with pytest.raises(ValueError, match="Only a directed"):
        ns.SocialityModel(karate).fit().plot.roles()
