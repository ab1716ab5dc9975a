"""ESS and R-hat against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import netsociality as ns
from netsociality.backends import convergence
from netsociality.numerics.mixing import ess_and_r_hat


def by_arviz(draws):
    halves = draws if len(draws) > 1 else draws[0, draws.size % 2 :].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
        return float(array_stats.ess(draws, method="bulk")), float(array_stats.rhat(halves)), tail


@given(
    chains=st.integers(1, 4),
    length=st.sampled_from([8, 9, 10, 13, 50, 101, 400]),
    digits=st.sampled_from([0, 1, 15]),
    apart=st.sampled_from([0, 2]),
    seed=st.integers(0, 1000),
)
def test_a_batch_equals_arviz_series_by_series(chains, length, digits, apart, seed):
    rng = np.random.default_rng(seed)
    series = [
        signal.lfilter([1], [1, -stickiness], rng.standard_t(3, (chains, length)))
        for stickiness in (-0.9, -0.3, 0, 0.5, 0.99)
    ]
    draws = (series + apart * rng.normal(size=(chains, 1))).round(digits)
    np.testing.assert_allclose(ess_and_r_hat(draws), list(map(by_arviz, draws)), rtol=1e-9)


def test_what_cannot_be_judged_is_nan_and_spoils_no_other_series():
    draws = np.random.default_rng(0).normal(size=(3, 2, 50))
    draws[0], draws[1, 0, 0] = 7, np.nan
    np.testing.assert_allclose(ess_and_r_hat(draws), [[np.nan] * 3] * 2 + [by_arviz(draws[2])])
    assert np.isnan(ess_and_r_hat(draws[..., :7])).all()


def test_chains_that_never_move_have_not_converged():
    ess, r_hat, _ = ess_and_r_hat(np.arange(2.0)[None, :, None] + np.zeros(100))[0]
    assert ess < 5
    assert r_hat > 99


@pytest.mark.parametrize("batch", [1, 10**6])
def test_every_node_of_a_fit_has_its_own_figures(karate, batch, monkeypatch):
    monkeypatch.setattr(convergence, "_VALUES_AT_ONCE", batch)
    post = ns.SocialityModel(karate).fit("mcmc", seed=1)
    table, draws = post.diagnostics(post.nodes[::-1]), post.to_arviz().posterior
    np.testing.assert_allclose(table.loc["tau2"], by_arviz(draws["tau2"].to_numpy()))
    for node in karate:
        expected = by_arviz(draws["delta"].to_numpy()[..., node])
        np.testing.assert_allclose(table.loc[f"delta[{node}]"], expected)
