"""Stacking: the weights with which an average of several models predicts best."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array

_LEAST_LOG = -70.0  # a model that gave a pair less than this still gives it something
_NEGLIGIBLE_WEIGHT = 1e-9


def stacking_weights(log_predictions: Array, stands_for: Array) -> Array:
    """The weights w ≥ 0, summing to one, that maximise Σᵢ nᵢ log Σₖ wₖ pᵢₖ.

    pᵢₖ is the probability that model k, fitted without pair i, gives to what was observed there.
    `log_predictions` has a row of log p for each pair, and the pair stands for nᵢ pairs.
    """
    from scipy.optimize import minimize

    n_models = log_predictions.shape[1]
    if n_models == 1:
        return np.ones(1)
    # Scaling a row changes no weight, and keeps the chance of a large count above zero.
    logs = np.maximum(log_predictions, np.finfo(float).min)
    chances = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), _LEAST_LOG))
    # Most pairs of a sparse network are plain non-ties, so the total is scaled by what is at stake.
    shares = stands_for / (stands_for @ np.ptp(chances, axis=1) or 1)

    def loss_and_slope(weights: Array) -> tuple[float, Array]:
        """Only the weights' ratios count, so the search needs no constraint on their sum."""
        average = np.einsum("ik,k->i", chances, weights / weights.sum())
        gains = np.einsum("i,ik->k", shares, chances / average[:, None] - 1)
        return -float(np.sum(shares * np.log(average))), -gains / weights.sum()

    weights = minimize(
        loss_and_slope,
        np.full(n_models, 1 / n_models),
        jac=True,
        method="L-BFGS-B",
        bounds=[(_NEGLIGIBLE_WEIGHT, None)] * n_models,
        options={"ftol": 1e-15, "gtol": 1e-9},
    ).x
    weights[weights <= _NEGLIGIBLE_WEIGHT] = 0
    return np.asarray(weights / weights.sum())
