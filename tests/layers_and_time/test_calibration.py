"""Simulation-based calibration of the sampler for layers and time."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import netsociality as ns
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.terms import levels as levels_term
from tests.fitting.test_calibration import (
    REPLICATES,
    SIGNIFICANCE,
    inverse_gamma,
    p_value_of,
    ranks_of,
)

pytestmark = pytest.mark.slow

NODES, SLICES = 10, 3
AGE = np.linspace(-1, 1, NODES) / np.linspace(-1, 1, NODES).std()
PRIOR = ns.Prior(coefficient_sd=0.3)
PRESENT = [range(NODES), range(2, NODES), range(NODES)]


def levels(rng, size):
    return rng.normal(0, np.sqrt(inverse_gamma(rng, np.full(size, 2), 1 / 3)))


def layers(rng):
    """Undirected, with a covariate. δ is by role, layer and node."""
    factor = rng.normal(size=(SLICES, SLICES + 1))  # its rows' correlations are uniform
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    tau2, beta = inverse_gamma(rng, np.full(SLICES, 2.5), 1 / 3), rng.normal(0, 0.3, SLICES)
    delta = np.sqrt(tau2)[:, None] * factor @ rng.normal(size=(SLICES + 1, NODES)) + np.outer(
        beta, AGE
    )
    truth = {f"rho[{j},{i}]": factor[i] @ factor[j] for i in range(SLICES) for j in range(i)}
    for k, mu in enumerate(levels(rng, SLICES)):
        truth |= {f"mu[{k}]": mu, f"tau2[{k}]": tau2[k], f"beta[{k},age]": beta[k]}
    return truth, delta[None]


def time(rng):
    """Directed."""
    tau2, (rho, phi) = inverse_gamma(rng, np.full(2, 2.5), 1 / 3), rng.uniform(-1, 1, 2)
    in_time = phi ** np.abs(np.subtract.outer(np.arange(SLICES), np.arange(SLICES)))
    covariance = np.kron(np.array([[1, rho], [rho, 1]]) * np.sqrt(np.outer(tau2, tau2)), in_time)
    delta = rng.multivariate_normal(np.zeros(2 * SLICES), covariance, NODES).T
    step = inverse_gamma(rng, 2, 0.02)
    mu = np.cumsum([*levels(rng, 1), *rng.normal(0, np.sqrt(step), SLICES - 1)])
    truth = {"tau2_sender": tau2[0], "tau2_receiver": tau2[1], "rho": rho, "autocorrelation": phi}
    truth |= {"mu_step_variance": step} | {f"mu[{k}]": x for k, x in enumerate(mu)}
    return truth, delta.reshape(2, SLICES, NODES)


def eta_of(draw):
    delta, mu = draw["delta"].reshape(-1, SLICES, NODES), [draw[f"mu[{k}]"] for k in range(SLICES)]
    return np.reshape(mu, (-1, 1, 1)) + delta[0][:, :, None] + delta[-1][:, None]


def least_p_value(prior, replicates=REPLICATES):
    rng, ranks = np.random.default_rng(0), []
    exists = np.tile(~np.eye(NODES, dtype=bool), (SLICES, 1, 1))
    exists[1, :2] = exists[1, :, :2] = False
    pairs = exists if prior is time else np.triu(exists)
    for replicate in range(replicates):
        scalars, delta = prior(rng)
        truth = scalars | {"delta": (delta - delta.mean(axis=2, keepdims=True)).ravel()}
        ties = (pairs & (rng.normal(size=pairs.shape) < eta_of(truth))).astype(float)
        ties[0, 0, 1:4] = np.nan

        def quantities(draw, scalars=scalars, ties=ties):
            eta, delta = eta_of(draw), draw["delta"]
            fit = np.nansum(special.log_ndtr((2 * ties - 1) * eta)[pairs])
            return [
                *map(draw.get, scalars),
                eta[0, 0, 1],
                eta[2, 5, 6],
                fit,
                *delta[[0, NODES, -1]],
            ]

        if prior is time:
            model = ns.DynamicModel(ties, directed=True, present=PRESENT)
        else:
            age = pd.DataFrame({"age": AGE})
            model = ns.MultilayerModel(ties + ties.mT, present=PRESENT, covariates=age, prior=PRIOR)
        ranks.append(ranks_of(truth, quantities, model._specification, "mcmc", replicate, thin=3))
    return p_value_of(ranks)


@pytest.mark.parametrize("prior", [layers, time])
def test_the_sampler(prior):
    assert least_p_value(prior) > SIGNIFICANCE


def test_a_wrong_prior_fails(monkeypatch):
    monkeypatch.setattr(levels_term, "_STEP_PRIOR", InverseGammaLaw(2, 0.04))
    assert least_p_value(time, REPLICATES // 2) < SIGNIFICANCE
