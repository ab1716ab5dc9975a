"""Simulation-based calibration: one harness for every sampler, with controls that must fail.

A truth drawn from the prior has a uniform rank among the draws of its own posterior.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import netsociality as ns
from netsociality.backends import Run
from netsociality.backends.registry import find_backend
from netsociality.specification.assembly import with_prior
from tests.support import ROOT, TIERS, dense_eta, each, run_python

pytestmark = pytest.mark.slow

NODES, REPLICATES, DRAWS = 12, 200, 19
SIGNIFICANCE = 1e-3


def inverse_gamma(rng, shape, scale):
    return scale / rng.gamma(shape)


def effects(rng):
    tau2 = inverse_gamma(rng, 2.5, 1 / 3)
    delta = rng.normal(0, np.sqrt(tau2), NODES)
    return {"tau2": tau2, "delta": delta - delta.mean()}


def directed_effects(rng):
    variances = inverse_gamma(rng, np.full(2, 2.5), 1 / 3)
    rho = rng.uniform(-1, 1)
    delta = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], NODES) * np.sqrt(variances)
    delta -= delta.mean(axis=0)
    truth = {"tau2_sender": variances[0], "tau2_receiver": variances[1], "rho": rho}
    return truth | {"delta": delta.T.ravel()}


def restaurant(rng, concentration):
    labels = [0]
    for i in range(1, NODES):
        is_new = rng.random() * (i + concentration) > i
        labels.append(max(labels) + 1 if is_new else labels[rng.integers(i)])
    return np.array(labels)


def with_tier_means(truth):
    means = truth["tier_means"][: len(truth["delta"]) // NODES, truth["tier"]]
    return truth | {"delta": truth["delta"] + (means - means.mean(axis=1, keepdims=True)).ravel()}


def group_sizes(draw):
    """The number of groups, and the size of the first node's."""
    for name in draw.keys() & {"community", "tier"}:
        return [len(set(draw[name])), np.sum(draw[name] == draw[name][0])]
    return []


def by_role(draw):
    sender, receiver = np.split(draw["delta"], 2)
    return draw | {"delta_sender": sender, "delta_receiver": receiver}


def sociality_prior(rng):
    sigma2 = inverse_gamma(rng, 2, 1 / 3)
    return {"sigma2": sigma2, "mu": rng.normal(0, np.sqrt(sigma2))}


def community_prior(rng):
    mean, variance, concentration = rng.normal(1, 2), inverse_gamma(rng, 3, 0.5), rng.gamma(1)
    labels, strengths = restaurant(rng, concentration), rng.normal(mean, np.sqrt(variance), NODES)
    truth = {"strength": mean, "strength_variance": variance, "concentration": concentration}
    return (
        sociality_prior(rng)
        | truth
        | {"community": labels, "community_strength": strengths[labels]}
    )


def tier_prior(rng):
    concentration = rng.gamma(1)
    truth = {"tier": restaurant(rng, concentration), "tier_means": rng.normal(size=(2, NODES))}
    return sociality_prior(rng) | truth | {"concentration": concentration}


def space_prior(rng, name):
    omega2, sigma2 = inverse_gamma(rng, 3, 2), inverse_gamma(rng, 3, 2)
    truth = {"omega2": omega2, "sigma2": sigma2, "zeta": rng.normal(0, np.sqrt(omega2))}
    return truth | {name: rng.normal(0, np.sqrt(sigma2), (NODES, 2))}


def distance_prior(rng):
    return space_prior(rng, "positions")


def eigen_prior(rng):
    kappa2 = inverse_gamma(rng, 3, 2)
    return space_prior(rng, "vectors") | {
        "kappa2": kappa2,
        "lambda": rng.normal(0, np.sqrt(kappa2), 2),
    }


def class_prior(rng):
    zeta, variance, alpha = rng.normal(0, np.sqrt(3)), inverse_gamma(rng, 3, 2), rng.gamma(1)
    sizes, classes = np.zeros(3), []
    for i in range(NODES):  # Pólya's urn, which stays exact for a tiny α
        classes.append(rng.choice(3, p=(sizes + alpha / 3) / (i + alpha)))
        sizes[classes[-1]] += 1
    upper = np.triu(rng.normal(zeta, np.sqrt(variance), (3, 3)))
    truth = {"zeta": zeta, "block_variance": variance, "alpha": alpha, "classes": np.array(classes)}
    return truth | {"blocks": upper + np.triu(upper, 1).T}


def binary_ties(rng, eta, truth):
    return rng.normal(size=eta.shape) < eta


def counts(rng, eta, truth):
    return rng.poisson(rng.gamma(truth["shape"], np.exp(eta) / truth["shape"]))


def returned_arcs(rng, eta, truth):
    p, gain = special.ndtr(eta), np.expm1(truth["reciprocity"])
    first = np.triu(rng.random(p.shape) < p * (1 + gain * p.T) / (1 + gain * p * p.T), 1)
    return first | np.tril(
        rng.random(p.shape) < p * (1 + gain * first.T) / (1 + gain * p * first.T), -1
    )


def least_p_value(
    prior,
    make_model,
    method,
    sociality,
    spoil=lambda specification: specification,
    directed=False,
    observe=binary_ties,
):
    rng, jitter, ranks = np.random.default_rng(0), np.random.default_rng(1), []
    pairs = ~np.eye(NODES, dtype=bool) if directed else np.triu(np.ones((NODES, NODES), bool), 1)

    def eta_of(draw):
        return dense_eta(by_role(draw) if directed else draw)

    for replicate in range(REPLICATES):
        truth = prior(rng)
        if sociality:
            truth |= directed_effects(rng) if directed else effects(rng)
        if "tier" in truth:
            truth = with_tier_means(truth)
        ties = (pairs * observe(rng, eta_of(truth), truth)).astype(float)
        ties[0, 1:5] = np.nan

        def quantities(draw, truth=truth, ties=ties):
            eta = eta_of(draw)
            fit = np.nansum(special.log_ndtr((2 * np.sign(ties) - 1) * eta)[pairs])
            scalars = [draw[name] for name, value in truth.items() if np.ndim(value) == 0]
            counts = [count + jitter.random() for count in group_sizes(draw)]  # to break ties
            return [*scalars, *counts, eta[0, 1], eta[5, 6], fit, *draw.get("delta", ())[:2]]

        specification = spoil(make_model(ties if directed else ties + ties.T)._specification)
        thin = {"gibbs": 60, "nuts": 5}.get(method, 48 if "community" in truth else 12)
        ranks.append(ranks_of(truth, quantities, specification, method, replicate, thin))
    return p_value_of(ranks)


def ranks_of(truth, quantities, specification, method, seed, thin):
    options = {"draws": DRAWS, "warmup": 100, "chains": 1, "thin": thin}
    backend = find_backend(specification, method)
    samples = backend.fit(specification, Run(np.random.SeedSequence(seed)), options)
    draws = each({name: x[0] for name, x in (samples.scalars | samples.arrays).items()})
    return np.sum(np.array([quantities(draw) for draw in draws]) < quantities(truth), axis=0)


def p_value_of(ranks):
    """Of the worst mean or variance among the ranks, allowing for how many were tried."""
    centred = np.array(ranks) - DRAWS / 2
    uniform = np.arange(DRAWS + 1) - DRAWS / 2
    z = [(np.mean(centred**k, axis=0) - np.mean(uniform**k)) / np.std(uniform**k) for k in (1, 2)]
    return 2 * stats.norm.sf(np.abs(z).max() * np.sqrt(len(ranks))) * np.size(z)


def test_the_papers_sampler():
    assert least_p_value(sociality_prior, ns.SocialityModel, "gibbs", True) > SIGNIFICANCE


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("thorough", [False, True])
def test_each_sweep_of_the_collapsed_sampler(thorough, directed, monkeypatch):
    monkeypatch.setattr(
        "netsociality.backends.collapsed.mcmc.chain._is_hard", lambda best: thorough
    )
    model = partial(ns.SocialityModel, directed=directed)
    assert least_p_value(sociality_prior, model, "mcmc", True, directed=directed) > SIGNIFICANCE


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize("row", ["shape", "reciprocity"])
def test_each_sweep_for_counts_and_for_reciprocity(row, thorough, monkeypatch):
    def prior(rng):
        value = rng.normal(0, 2)
        return sociality_prior(rng) | {row: np.exp(value) if row == "shape" else value}

    monkeypatch.setattr(
        "netsociality.backends.collapsed.mcmc.chain._is_hard", lambda best: thorough
    )
    option, observe = ("weight", counts) if row == "shape" else ("reciprocity", returned_arcs)
    model = partial(ns.SocialityModel, directed=True, **{option: True})
    assert least_p_value(prior, model, "mcmc", True, directed=True, observe=observe) > SIGNIFICANCE


WITH_GROUPS = {
    "communities": (community_prior, ns.CommunityModel),
    "tiers": (tier_prior, partial(ns.SocialityModel, prior=TIERS)),
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", WITH_GROUPS)
def test_quick_sweeps_with_groups(name, directed, monkeypatch):
    """The thorough ones are set against an enumeration."""
    monkeypatch.setattr("netsociality.backends.collapsed.mcmc.chain._is_hard", lambda best: False)
    prior, model = WITH_GROUPS[name]
    model = partial(model, directed=directed)
    assert least_p_value(prior, model, "mcmc", True, directed=directed) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("name", "part_of_the_ratio", "stand_in"),
    [
        ("communities", "log_split_prior", "lambda concentration, first, second: 0.0"),
        ("tiers", "_log_prior_ratio", "lambda structure, groups, jump: 0.0"),
    ],
    ids=WITH_GROUPS,
)
def test_a_wrong_acceptance_ratio_fails(name, part_of_the_ratio, stand_in, tmp_path):
    """A term is left out of the merges and splits. Such kernels need a process and cache apart."""
    code = f"""
from netsociality.backends.collapsed.mcmc import chain
from netsociality.backends.collapsed.groups.{name} import merge_split
from netsociality.numerics.compiler.jit import inlined
from tests.fitting.test_calibration import WITH_GROUPS, least_p_value
assert hasattr(merge_split, "{part_of_the_ratio}")
merge_split.{part_of_the_ratio} = inlined({stand_in})
chain._is_hard = lambda best: False
print(least_p_value(*WITH_GROUPS["{name}"], "mcmc", True))
"""
    printed = run_python(code, NUMBA_CACHE_DIR=str(tmp_path), PYTHONPATH=str(ROOT))
    assert float(printed) < SIGNIFICANCE


@pytest.mark.parametrize("sociality", [False, True])
@pytest.mark.parametrize(
    ("prior", "model", "size"),
    [
        (distance_prior, ns.DistanceModel, 2),
        (eigen_prior, ns.EigenModel, 2),
        (class_prior, ns.ClassModel, 3),
    ],
)
def test_latent_samplers(prior, model, size, sociality):
    def make_model(matrix):
        return model(matrix, size, sociality=sociality)

    assert least_p_value(prior, make_model, "nuts", sociality) > SIGNIFICANCE


def unobserved_as_non_ties(specification):
    network = specification.network
    return replace(specification, network=replace(network, unobserved=network.ties > network.ties))


def too_heavy_a_tail(specification):
    return with_prior(specification, ns.Prior(tau2=ns.InverseGamma(1, 1 / 3)))


@pytest.mark.parametrize("spoil", [unobserved_as_non_ties, too_heavy_a_tail])
def test_a_wrong_sampler_fails(spoil):
    assert least_p_value(sociality_prior, ns.SocialityModel, "mcmc", True, spoil) < SIGNIFICANCE
