"""Simulation-based calibration of the general sampler, on combinations that only it can fit."""

from dataclasses import replace

import numpy as np
import pytest

from netsociality.specification.density import Density
from netsociality.specification.families.ordinal import Ordinal
from tests import dyads
from tests.combinations import LEVELS, case_of, eta_of, law_of
from tests.fitting.test_calibration import (
    NODES,
    REPLICATES,
    SIGNIFICANCE,
    by_role,
    community_prior,
    inverse_gamma,
    p_value_of,
    ranks_of,
    returned_arcs,
)

pytestmark = pytest.mark.slow

NEW = [
    ("directed", "binary", "factors", "one"),
    ("two-mode", "counts", "covariate+communities", "one"),
    ("undirected", "trials", "homophily", "layers"),
    ("directed", "reciprocity", "covariate", "time"),
    ("two-mode", "ratings", "factors", "time"),
    ("undirected", "binary", "communities+factors", "layers"),
    ("undirected", "binary", "positions", "one"),
    ("directed", "counts", "homophily+positions", "time"),
]


def levels(rng, stacking):
    mu = rng.normal(0, np.sqrt(inverse_gamma(rng, np.full(3, 2), 1 / 3)))
    if stacking == "time":
        mu[1:] = mu[0] + np.cumsum(rng.normal(0, np.sqrt(inverse_gamma(rng, 2, 0.02)), 2))
    return {"mu": mu[0]} if stacking == "one" else {f"mu[{k}]": x for k, x in enumerate(mu)}


def covariance(rng, suffixes, stacking, phi, is_conditioned):
    """Of one member's effects, by role and then by slice, and some of the rows that describe it."""
    size = len(suffixes) * (3 if stacking == "layers" else 1)
    root = rng.normal(size=(size, size + (not is_conditioned)))  # correlations: uniform, or arcsine
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    tau2 = inverse_gamma(rng, np.full(size, 2.5), 1 / 3)
    matrix = root @ root.T * np.sqrt(np.outer(tau2, tau2))
    if stacking == "layers":
        (x,) = suffixes
        return matrix, {f"tau2{x}[1]": tau2[1], f"rho{x}[1,2]": root[1] @ root[2]}
    rows = {f"tau2{x}": value for x, value in zip(suffixes, tau2, strict=True)}
    rows |= {"rho": root[0] @ root[1]} if size == 2 else {}
    if stacking == "one":
        return matrix, rows
    in_time = phi ** np.abs(np.subtract.outer(range(3), range(3)))
    return np.kron(matrix, in_time), rows | {"autocorrelation": phi}


def effects(rng, case, pairs, stacking, is_conditioned):
    everyone, phi, truth = np.ones(NODES, bool), rng.uniform(-1, 1), {}
    modes = {
        "undirected": [(everyone, [""])],
        "directed": [(everyone, ["_sender", "_receiver"])],
        "two-mode": [(~case.modes, ["_mode0"]), (case.modes, ["_mode1"])],
    }[pairs]
    delta = np.zeros((len(modes[0][1]) * len(case.y), NODES))
    for members, suffixes in modes:
        matrix, rows = covariance(rng, suffixes, stacking, phi, is_conditioned)
        drawn = rng.multivariate_normal(np.zeros(len(matrix)), matrix, members.sum()).T
        delta[:, members], truth = drawn - drawn.mean(axis=1, keepdims=True), truth | rows
    return truth | {"delta": delta.ravel()}


def factors(rng, pairs):
    variance = inverse_gamma(rng, *((3, 2) if pairs == "undirected" else (2, 1 / 3)))
    u, v = rng.normal(0, np.sqrt(variance), (2, NODES, 2))
    kappa2 = inverse_gamma(rng, 3, 2)
    return {"factor_variance": variance} | {
        "undirected": {"vectors": u, "kappa2": kappa2, "lambda": rng.normal(0, kappa2**0.5, 2)},
        "directed": {"factors_sender": u, "factors_receiver": v},
        "two-mode": {"factors": u},
    }[pairs]


def from_the_prior(rng, case, pairs, family, terms, stacking, has_dyads=False):
    normals, truth = rng.normal(0, 2, 4), levels(rng, stacking)
    truth |= effects(rng, case, pairs, stacking, has_dyads and stacking == "one")
    own = {
        "binary": {},
        "reciprocity": {"reciprocity": normals[0]},
        "counts": {"shape": np.exp(normals[0])},
        "trials": {"precision": np.exp(2 + normals[0])},
        "ratings": {"cut[2]": np.exp(normals[0]), "cut[3]": np.exp(normals[:2]).sum()},
    }.get(family, {})
    if family in ("normal", "tobit"):
        own = {"error_variance": rng.exponential() ** 2}
    elif has_dyads and family != "ratings":
        own = {"dyad_sd": rng.exponential()}
    truth |= own | ({"dyad_correlation": rng.uniform(-1, 1)} if has_dyads else {})
    if "homophily" in terms:
        truth["homophily[team]"] = normals[2]
    if "covariate" in terms:
        truth["pair[km]"] = normals[3] / case.km[case.is_pair].std()
    if "communities" in terms:
        truth |= {k: x for k, x in community_prior(rng).items() if k not in ("mu", "sigma2")}
    if "positions" in terms:
        truth |= {"decay": rng.lognormal(0, 1), "spread": rng.lognormal(1, 1)}
        truth["positions"] = rng.normal(0, truth["spread"], (NODES, 2))
    return truth | (factors(rng, pairs) if "factors" in terms else {})


def least_p_value(pairs, family, terms, stacking, replicates=REPLICATES):
    more = {"reciprocity": True} if family == "reciprocity" else {}
    shape = (pairs, "binary" if more else family, terms, stacking, NODES)
    rng, case, ranks = np.random.default_rng(0), case_of(*shape), []

    def eta(draw):
        return eta_of(case, by_role(draw) if pairs == "directed" else draw)

    for replicate in range(replicates):
        truth = from_the_prior(rng, case, pairs, family, terms, stacking)
        if more:
            y = np.array([returned_arcs(rng, each, truth) for each in eta(truth)], int)
        else:
            y = law_of(family, eta(truth), truth).rvs(random_state=rng).reshape(case.y.shape)

        def quantities(draw, truth=truth, y=y):
            scalars = [draw[name] for name, value in truth.items() if np.ndim(value) == 0]
            etas = eta(draw)[case.is_pair]
            signed = etas * np.where(y[case.is_pair], 1, -1)
            return [*scalars, *etas[[0, -1]], np.minimum(signed, 1).sum() + 1e-3 * signed.sum()]

        model = case_of(*shape, y=y, **more).model._specification
        if family == "ratings":  # a level that nobody has is still part of the prior
            model = replace(model, family=Ordinal(levels=np.arange(1, LEVELS + 1)))
        ranks.append(ranks_of(truth, quantities, model, "nuts", replicate, thin=5))
    return p_value_of(ranks)


@pytest.mark.parametrize("combination", NEW, ids=" ".join)
def test_new_combinations(combination):
    assert least_p_value(*combination) > SIGNIFICANCE


RELATIONS = [
    ("normal", "covariate", "one", "collapsed-gibbs"),
    ("tobit", "homophily", "one", "collapsed-gibbs"),
    ("normal", "covariate+factors", "one", "nuts"),
    ("tobit", "none", "time", "nuts"),
    ("ratings", "homophily", "one", "nuts"),
    ("counts", "communities", "one", "nuts"),
    ("trials", "covariate", "one", "nuts"),
]


@pytest.mark.parametrize(("family", "terms", "stacking", "method"), RELATIONS)
def test_measurements_and_reciprocity_in_weights(family, terms, stacking, method):
    """With "nuts" they have reciprocity. A backend takes measurements to be standard already."""
    shape, has_dyads = ("directed", family, terms, stacking, NODES), method == "nuts"
    rng, case, ranks = np.random.default_rng(0), case_of(*shape), []
    while len(ranks) < REPLICATES:
        truth = from_the_prior(rng, case, *shape[:4], has_dyads)
        y = dyads.matrices(family, eta_of(case, by_role(truth)), truth, rng)
        if not 0 < np.abs(y).max() < 1e6:  # a choice by the data alone leaves the ranks uniform
            continue

        def quantities(draw, truth=truth):
            scalars = [draw[name] for name, value in truth.items() if np.ndim(value) == 0]
            return [*scalars, *eta_of(case, by_role(draw))[case.is_pair][[0, -1]]]

        model = case_of(*shape, y=y, reciprocity=has_dyads).model._specification
        if family == "ratings":
            model = replace(model, family=replace(model.family, levels=np.arange(1, LEVELS + 1)))
        ranks.append(ranks_of(truth, quantities, model, method, len(ranks), 5 if has_dyads else 12))
    assert p_value_of(ranks) > SIGNIFICANCE


def test_a_stretch_without_its_jacobian_fails(monkeypatch):
    add_pair_steps = Density.add_pair_steps

    def spoilt(self):
        self.stretched = [(x, power, 0) for x, power, _ in self.stretched]
        add_pair_steps(self)

    monkeypatch.setattr(Density, "add_pair_steps", spoilt)
    assert least_p_value(*NEW[0], replicates=REPLICATES // 4) < SIGNIFICANCE
