"""`post.regress`: sociality as a predictor."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import netsociality as ns
from netsociality.analysis.outcomes.density import OutcomeDensity
from netsociality.analysis.outcomes.families import OUTCOMES
from netsociality.analysis.outcomes.measurements import Measurements
from tests.field_studies import STUDIES, graph_of, outcomes
from tests.support import quick_fit, shuffled

Y = {
    "normal": [-1.0, 0.3, 2.0, 0.5],
    "binary": [0.0, 1.0, 1.0, 0.0],
    "count": [0.0, 2.0, 9.0, 80.0],
}


@pytest.fixture(scope="module")
def graph():
    return shuffled(outcomes(0, n=150, degree=8))


@pytest.fixture(scope="module")
def post(graph):
    return ns.SocialityModel(graph).fit(seed=1)


def density_of(family, roles, groups=None):
    """Of six nodes, two of which have no outcome."""
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(6, roles, 3))
    precision, pull = (roots @ roots.mT).T, rng.normal(size=(roles, 6))
    measured = Measurements(precision, pull, np.ones(6), np.eye(roles), np.ones(roles))
    design = np.vstack([np.ones(6), rng.normal(size=6)])
    outcome = OUTCOMES[family](np.array(Y[family]))
    density = OutcomeDensity(measured, design, np.ones(2, bool), outcome, groups)
    return density, design, rng.normal(0, 0.4, (2, len(density.rough_sds())))


@pytest.mark.parametrize("family", OUTCOMES)
def test_the_density_integrates_sociality_out(family):
    density, design, points = density_of(family, 1)
    y, z = np.array(Y[family]), np.linspace(-7, 7, 701)[:, None]

    def by_quadrature(values):
        at = density.split(values)
        x = at.gamma[0] @ design + at.root[0, 0] * z
        ties = np.exp(density.measured.pull[0] * x - density.measured.precision[0, 0] * x * x / 2)
        error_sd = stats.expon.ppf(special.ndtr(at.free_error_sd)).sum()
        eta = (at.totals @ design + at.loadings[0] * z)[:, :4]
        if family == "normal":
            ties[:, :4] *= stats.norm.pdf(stats.zscore(y), eta, error_sd)
        elif family == "binary":
            ties[:, :4] *= stats.bernoulli.pmf(y, special.expit(eta + special.logit(y.mean())))
        else:
            chances = stats.poisson.pmf(y, y.mean() * np.exp(eta + error_sd * z[::2, None]))
            ties[:, :4] *= np.sum(stats.norm.pdf(z[::2, None]) * chances, axis=0)
        vague = np.concatenate([at.gamma[0], at.loadings, at.totals]) / 2.5
        prior = np.concatenate([vague, at.free_root, at.free_error_sd])
        return (
            np.log(integrate.trapezoid(stats.norm.pdf(z) * ties, axis=0)).sum() - prior @ prior / 2
        )

    ours, theirs = ([f(x) for x in points] for f in (lambda x: density(x)[0], by_quadrature))
    assert np.diff(ours) == pytest.approx(np.diff(theirs), abs=2e-3)


@pytest.mark.parametrize("roles", [1, 2])
@pytest.mark.parametrize("family", OUTCOMES)
def test_its_gradient(family, roles):
    density, _, (point, _) = density_of(family, roles)
    differences = optimize.approx_fprime(point, lambda x: density(x)[0], 1e-7)
    assert density(point)[1] == pytest.approx(differences, rel=5e-3, abs=5e-3)


@pytest.mark.parametrize("y", [0, 1, 30, 10**4, 10**8])
@pytest.mark.parametrize("variance", [1e-4, 0.1, 1.0])
def test_a_count_of_any_size_is_scored_as_by_a_fine_grid(y, variance):
    outcome = OUTCOMES["count"](np.array([y + 0.0, 2]))
    centre, sd = np.log(y + 1), min(variance, 1 / (y + 0.1)) ** 0.5
    means, logs = (
        centre + variance**0.5 * np.array([-1, 1]),
        centre + sd * np.linspace(-12, 12, 999),
    )
    dense = stats.norm.logpdf(logs, means[:, None], variance**0.5)
    dense += stats.poisson.logpmf(y, np.exp(logs))
    ours = [outcome.scores(np.full(2, x - outcome.origin), np.full(2, variance)) for x in means]
    expected = np.diff(special.logsumexp(dense, axis=1))[0]
    assert ours[1].log_p[0] - ours[0].log_p[0] == pytest.approx(expected, abs=5e-3)


def test_with_sociality_nearly_known_it_is_least_squares_less_the_error():
    rng = np.random.default_rng(0)
    delta, w = rng.normal(0, 0.6, (2, 400))
    w, delta = 50 + 10 * (w + delta), delta - delta.mean()
    y = 3 + 2 * delta - 0.1 * w + rng.normal(0, 2, 400)
    graph = graph_of(rng.normal(size=(400, 400)) < np.add.outer(delta, delta), y=y, w=w)
    post = ns.SocialityModel(graph).fit(seed=1)
    table = post.regress("y", "w", seed=1).loc[["sociality", "beta[w]", "intercept"]]
    mean, sd = post.intervals()[["mean", "sd"]].to_numpy().T
    error = 1 / (sd**-2 - 1 / post.summary().loc["tau2", "mean"])
    design = np.column_stack([mean * error / sd**2, w, np.ones(400)])
    inverse = np.linalg.inv(design.T @ design - np.diag([error.sum(), 0, 0]))
    slopes = inverse @ design.T @ y
    sds = np.sqrt(np.diag(inverse) * np.sum((y - design @ slopes) ** 2) / 397)
    assert (abs(table["mean"] - slopes) < 0.1 * sds).all()
    assert list(table["sd"]) == pytest.approx(sds, rel=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::netsociality.NetsocialityWarning")
@pytest.mark.parametrize("name", ["binary outcome", "count outcome", "outcome of senders"])
def test_planted_slopes_are_recovered(name):
    """The benchmark has many more studies."""
    estimates = np.array([STUDIES[name].estimates(seed) for seed in range(20)])
    means, lower, upper = estimates.transpose(2, 0, 1)
    truths = list(STUDIES[name].truths.values())
    assert (abs(means.mean(axis=0) - truths) < 4 * means.std(axis=0) / 20**0.5).all()
    assert np.sum((lower < truths) & (truths < upper), axis=0).min() >= stats.binom.ppf(
        1e-4, 20, 0.95
    )


def test_an_outcome_may_be_given_in_any_way(graph, post):
    y, expected = dict(graph.nodes(data="y")), post.regress("y", "size", seed=1)
    sizes = pd.DataFrame({"size": dict(graph.nodes(data="size"))}).sort_index()
    post.save("fit")
    for fit, outcome in [
        (post, y),
        (ns.load("fit"), pd.Series(y).sort_index().dropna()),
    ]:
        assert fit.regress(outcome, sizes, seed=1).equals(expected)
    with pytest.warns(ns.NetsocialityWarning, match="network's own order"):
        assert post.regress(list(y.values()), sizes, seed=1).equals(expected)
    with pytest.raises(ValueError, match="Pass the values by node"):
        ns.load("fit").regress("y")


def test_the_table_says_what_it_is_and_draws_itself(graph, post):
    y = pd.Series(dict(graph.nodes(data="y")), name="<b>$x$")
    table = pickle.loads(pickle.dumps(post.regress(y, seed=1)))
    assert list(table.index) == ["sociality", "intercept", "error_sd"]
    assert f"of <b>$x$ on sociality, for {y.count()} nodes" in repr(table)
    assert f"lack of the outcome: {y.isna().sum()} nodes" in repr(table)
    assert "association, not cause" in repr(table)
    assert "&lt;b&gt;$x$" in table._repr_html_()
    nodes, line = table.plot().lines
    assert sorted(nodes.get_ydata()) == sorted(y.dropna())
    slope = np.polyfit(*line.get_data(), 1)[0]
    assert slope == pytest.approx(table.loc["sociality", "mean"], rel=0.03)


def test_both_roles_tell_which_one_matters():
    post = quick_fit(ns.SocialityModel(outcomes(0, n=500, degree=15, directed=True)), "vi")
    table = post.regress("y", "size", role="both", seed=1)
    rows = table.loc[["sociality_sender", "sociality_receiver"]]
    assert (abs(rows["mean"] - [1, 0]) < 3.5 * rows["sd"]).all()
    assert rows["sd"].max() < 0.2


def test_groups_get_their_own_intercepts():
    graph = outcomes(0, n=400, degree=8, groups=16)
    post = quick_fit(ns.SocialityModel(graph, within="group"), "vi")
    nodes = pd.DataFrame(dict(graph.nodes(data=True))).T[["y", "group"]].astype(float)
    shifts = np.random.default_rng(0).normal(0, 5, 16)
    plain, shifted = (
        post.regress(nodes["y"] + k * shifts[nodes["group"].astype(int)], "size", seed=1)
        for k in (0, 1)
    )
    assert abs(shifted - plain).loc["sociality"].max() < 0.5 * plain.loc["sociality", "sd"]
    assert shifted.loc["group_sd", "lower"] < shifts.std() < shifted.loc["group_sd", "upper"]


def test_ties_that_tell_nobody_apart_are_doubted():
    post = quick_fit(ns.SocialityModel(nx.cycle_graph(60)), "vi")
    with pytest.warns(ns.NetsocialityWarning, match="tell the nodes apart so little"):
        post.regress({node: np.sin(node) for node in range(60)}, seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("mood",), "'mood'"),
        (("y", None, "gamma"), "'normal', 'binary'"),
        (("y", None, "binary"), "takes two values"),
        (("y", None, "count"), "whole numbers from 0"),
        (("sociality_sign",), "must be numbers"),
        (({k: str(k) if k < 99 else "high" for k in range(100)},), r"but has 'high'\. Convert"),
        (("group",), "the same for every node"),
        (("y", None, "normal", "both"), "role"),
        (({0: 1.0, 1: 2.0, 2: 0.0},), "too few"),
        (({"0": 1.0, "1": 2.0},), "its index now looks like '0', '1'"),
    ],
)
def test_bad_input_is_named(post, arguments, message):
    with pytest.raises(ValueError, match=message):
        post.regress(*arguments)
