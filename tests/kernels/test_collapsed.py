"""The collapsed kernels against dense NumPy twins."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import netsociality as ns
from netsociality.backends.collapsed.likelihood.change import change_exceeds, pair_sum_change
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import likelihood_on, log_likelihood
from netsociality.backends.collapsed.vi import degree_classes
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.optimise import starting_point
from netsociality.backends.collapsed.vi.pair_sums import BinnedSum, ExpandedSum, Factors
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.quadrature import CarefulQuadrature, QuickQuadrature, Slopes
from tests.support import LOG_CDF, attributed_graph, case_matrices, from_python, quick_fit

cases = st.fixed_dictionaries(
    {
        "n": st.integers(12, 70),
        "kind": st.sampled_from(["plain", "directed", "two_mode"]),
        "homophily": st.sampled_from([[], ["team"], ["team", "floor"]]),
        "link": st.sampled_from(["probit", "logit"]),
        "hidden": st.sampled_from([0, 0.1]),
        "seed": st.integers(0, 1000),
    }
)


def build(n, kind, homophily, link, hidden, seed, **options):
    rng = np.random.default_rng(seed)
    graph = attributed_graph(n, kind == "directed", kind == "two_mode", seed)
    adjacency, pairs, shared = case_matrices(graph, homophily)
    missing = pairs & (rng.random(pairs.shape) < hidden)
    model = ns.SocialityModel(
        graph, missing=np.argwhere(missing).tolist(), homophily=homophily, link=link, **options
    )
    layout, gamma = Layout(model._specification), rng.normal(0, 0.5, len(homophily))
    offset = sum((g * same for g, same in zip(gamma, shared.values(), strict=True)), 0 * adjacency)

    def dense(x, ties=1, non_ties=1):
        x = x[..., layout.rank]
        eta = x[..., :n, None] + x[..., None, -n:] + offset
        log_tie, log_non_tie = LOG_CDF[link](eta), LOG_CDF[link](-eta)
        terms = ties * adjacency * (log_tie - log_non_tie) + non_ties * log_non_tie
        return terms[..., pairs & ~missing].sum(axis=-1)

    return SimpleNamespace(
        layout=layout, gamma=gamma, offsets=layout.members @ gamma, dense=dense, rng=rng
    )


def likelihood_at(case, x):
    model = likelihood_on(case.layout, x.min() - 4, x.max() + 4)
    moments = np.zeros((len(case.offsets), case.layout.cells.size, len(model.expansion.signs)))
    state = State(x, x, x, x, case.offsets, x, moments, x)
    return model, state, from_python(log_likelihood)(model, state)


@given(cases, st.floats(-3, 1.5), st.floats(0.01, 1.5))
def test_the_fast_likelihood_equals_the_dense_sum(options, centre, spread):
    case = build(**options)
    x = case.rng.normal(centre, spread, case.layout.size)
    assert likelihood_at(case, x)[2] == pytest.approx(case.dense(x), rel=1e-9)


@given(cases)
def test_one_effects_change_equals_the_dense_change(options):
    case = build(**options)
    x = case.rng.normal(-0.5, 0.6, case.layout.size)
    model, state, _ = likelihood_at(case, x)
    e, moved = np.uint32(case.rng.integers(len(x))), x.copy()
    moved[e] += case.rng.uniform(-1, 1)
    change = from_python(pair_sum_change)(model, state, e, moved[e], 0 * state.moments)
    assert change == pytest.approx(case.dense(moved, ties=0) - case.dense(x, ties=0), abs=1e-8)
    gain, exceeds = case.dense(moved) - case.dense(x), from_python(change_exceeds)
    for margin in (1e-7, 1e-3, 0.1, 3):
        assert exceeds(model, state, e, moved[e], 0 * state.moments, gain - margin)
        assert not exceeds(model, state, e, moved[e], 0 * state.moments, gain + margin)


def test_an_effect_outside_the_range_is_reported():
    case = build(30, "plain", [], "probit", 0, 0)
    x = np.zeros(30)
    model, state, _ = likelihood_at(case, x)
    x[3] = 20
    assert np.isnan(from_python(log_likelihood)(model, state))


@pytest.mark.parametrize(("quadrature", "widest"), [(QuickQuadrature, 0.3), (CarefulQuadrature, 3)])
@pytest.mark.parametrize("kind", ["plain", "directed", "two_mode"])
@pytest.mark.parametrize("n", [15, 70])
def test_the_expected_likelihood_matches_monte_carlo(n, kind, quadrature, widest):
    case = build(n, kind, ["team"], "probit", 0.1, 1)
    size, rng = case.layout.size, case.rng
    scales = rng.uniform(0.05, widest, size)
    factors = np.array([rng.normal(-0.6, 0.4, size), scales, rng.uniform(-0.05, 0.05, size)])
    z = rng.standard_normal((300, size))
    draws = (
        sum(
            case.dense(factors[0] + factors[1] * (s * z + factors[2] * (z * z - 1)))
            for s in (1, -1)
        )
        / 2
    )
    value = quadrature(case.layout, 1)(factors, case.gamma, Slopes.zeros(case.layout))
    assert value == pytest.approx(draws.mean(), abs=4 * draws.std() / np.sqrt(len(draws)))


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_the_careful_rule_sees_a_wall_in_the_tail_of_a_wide_factor(link):
    """In a star every pair is of two kinds, and with normal factors each η is normal."""
    layout = Layout(ns.SocialityModel(nx.star_graph(40), link=link)._specification)
    (hub, hub_sd), (leaf, leaf_sd) = (12.0, 2.0), (-5.0, 1.5)
    factors = np.array([[leaf] * 40 + [hub], [leaf_sd] * 40 + [hub_sd], [0.0] * 41])
    ties = stats.norm(hub + leaf, np.hypot(hub_sd, leaf_sd)).expect(LOG_CDF[link])
    non_ties = stats.norm(-2 * leaf, np.hypot(leaf_sd, leaf_sd)).expect(LOG_CDF[link])
    value = CarefulQuadrature(layout, 1)(factors, np.zeros(0), Slopes.zeros(layout))
    assert value == pytest.approx(40 * ties + 780 * non_ties, rel=0.01)


@given(cases, st.booleans(), st.sampled_from([QuickQuadrature, CarefulQuadrature]))
def test_the_elbo_gradient_matches_finite_differences(options, half_cauchy, quadrature):
    prior = ns.Prior(sigma2=ns.HalfCauchy(), tau2=ns.HalfCauchy()) if half_cauchy else None
    case = build(**options, covariates=["age"], prior=prior)
    elbo, x = Elbo(quadrature(case.layout, 1), Point), starting_point(case.layout)
    x += case.rng.normal(0, 0.03, len(x))
    for direction in case.rng.standard_normal((2, len(x))):
        slope = (elbo(x + 1e-5 * direction).value - elbo(x - 1e-5 * direction).value) / 2e-5
        assert elbo(x).gradient @ direction == pytest.approx(slope, rel=1e-4, abs=1e-3)


def large_model(kind, n=4400):
    ties = nx.to_scipy_sparse_array(ns.sociality_graph(n, -3.2, 0.1, seed=1))
    if kind == "two-mode":
        return ns.SocialityModel(ties[: n // 2, n // 2 :], bipartite=True)
    return ns.SocialityModel(sparse.triu(ties) if kind == "directed" else ties, missing=[(0, 1)])


@pytest.mark.parametrize("shift", [0, 0.3])
@pytest.mark.parametrize("kind", ["plain", "directed", "two-mode"])
def test_the_binned_sum_equals_the_expanded_one(kind, shift, monkeypatch):
    layout = Layout(large_model(kind)._specification)
    quick, rng = QuickQuadrature(layout, 1), np.random.default_rng(0)
    rows = rng.uniform([[-2.5], [0.05], [-0.08]], [[-0.5], [0.4], [0.08]], (3, layout.size))
    quick(rows, np.zeros(0), Slopes.zeros(layout))
    factors = Factors(rows, quick.cumulants, -4, 1, shift)

    def total(kind):
        slopes, sums = Slopes.zeros(layout).by_factor, kind(layout, quick.rule, quick.run)
        return sums.all_but(layout.excluded, factors, np.zeros(1), slopes), slopes

    value, slopes = total(ExpandedSum)
    monkeypatch.delattr(ExpandedSum, "all_but")
    binned_value, binned_slopes = total(BinnedSum)
    assert binned_value == pytest.approx(value, rel=1e-7)
    np.testing.assert_allclose(binned_slopes, slopes, atol=1e-4 * np.abs(slopes).mean())


@pytest.mark.parametrize("kind", ["plain", "two-mode"])
def test_a_start_from_degree_classes_reaches_the_same_fit_sooner(kind, monkeypatch):
    model = large_model(kind)
    usual = model.fit()
    monkeypatch.setattr(degree_classes, "_FEWEST_EFFECTS", 0)
    sooner = model.fit()
    assert len(sooner.elbo) < len(usual.elbo)
    for first, second in [
        (usual.summary(), sooner.summary()),
        (usual.intervals(), sooner.intervals()),
    ]:
        assert np.all(np.abs(first["mean"] - second["mean"]) < 0.05 * first["sd"])
        np.testing.assert_allclose(first["sd"], second["sd"], rtol=0.02)


@pytest.mark.parametrize("graph", [nx.empty_graph(40), nx.star_graph(40), nx.complete_graph(40)])
def test_degree_classes_can_start_an_extreme_graph(graph, monkeypatch):
    usual = quick_fit(ns.SocialityModel(graph), "vi")
    monkeypatch.setattr(degree_classes, "_FEWEST_EFFECTS", 0)
    assert quick_fit(ns.SocialityModel(graph), "vi").elbo[-1] == pytest.approx(
        usual.elbo[-1], abs=1e-3
    )
