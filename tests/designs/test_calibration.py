"""Simulation-based calibration of groups and caps."""

import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from netsociality.models.designs import Design
from tests.fitting.test_calibration import (
    NODES,
    REPLICATES,
    SIGNIFICANCE,
    binary_ties,
    by_role,
    community_prior,
    directed_effects,
    p_value_of,
    ranks_of,
    returned_arcs,
    sociality_prior,
)
from tests.support import dense_eta

pytestmark = pytest.mark.slow

GROUPS = np.repeat([0, 1, 2], [6, 4, 2])


def named(rng, eta, would_be, cap):
    """The would-be arcs with the highest latent values, which are above zero."""
    latent = np.zeros(eta.shape)
    while (is_wrong := would_be & (latent <= 0)).any():
        latent[is_wrong] = rng.normal(np.maximum(eta[is_wrong], -4))
    return would_be & (latent >= np.sort(latent)[:, [-cap]])


def least_p_value(replicates=REPLICATES, **options):
    thin = 30 if "communities" in options else 5  # their strength moves slowly under a cap
    rng, ranks = np.random.default_rng(0), []
    groups = GROUPS * ("within" in options)
    is_pair = np.equal.outer(groups, groups) & ~np.eye(NODES, dtype=bool)

    def eta_of(draw):
        return dense_eta(by_role(draw)) + draw.get("group_offset", np.zeros(1))[groups]

    for replicate in range(replicates):
        truth = (community_prior if "communities" in options else sociality_prior)(rng)
        truth |= directed_effects(rng)
        if "within" in options:
            delta = pd.DataFrame(truth["delta"].reshape(2, -1).T)
            truth["delta"] = (delta - delta.groupby(groups).transform("mean")).T.to_numpy().ravel()
            truth["group_sd"] = rng.exponential()
            truth["group_offset"] = rng.normal(0, truth["group_sd"], 3)
        if "reciprocity" in options:
            truth["reciprocity"] = rng.normal(0, 2)
        observe = returned_arcs if "reciprocity" in options else binary_ties
        arcs = is_pair & observe(rng, eta_of(truth), truth)
        arcs = named(rng, eta_of(truth), arcs, options.get("max_nominations", NODES))

        def quantities(draw, truth=truth):
            scalars = [draw[name] for name, value in truth.items() if np.ndim(value) == 0]
            return [*scalars, *eta_of(draw)[is_pair][[0, -1]], *draw["delta"][[0, NODES]]]

        model = ns.SocialityModel(arcs, directed=True, **options)._specification
        ranks.append(ranks_of(truth, quantities, model, "nuts", replicate, thin))
    return p_value_of(ranks)


def test_groups_with_a_cap():
    assert least_p_value(within=pd.Series(GROUPS), max_nominations=3) > SIGNIFICANCE


def test_a_cap_with_reciprocity_and_communities():
    options = {"max_nominations": 6, "reciprocity": True, "communities": True}
    assert least_p_value(REPLICATES // 2, **options) > SIGNIFICANCE


def test_a_cap_that_is_ignored_fails(monkeypatch):
    monkeypatch.setattr(Design, "with_cap", lambda self, raw, parts, covariates: parts)
    assert least_p_value(REPLICATES // 4, max_nominations=3) < SIGNIFICANCE
