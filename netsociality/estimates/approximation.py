"""A variational approximation of a posterior."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netsociality._common import Array, Draws
from netsociality.estimates.base import BATCH_VALUES
from netsociality.estimates.table import TABLE_ROWS, Recipe
from netsociality.estimates.variational import Variational, skewed


@dataclass(eq=False)
class Approximation(Variational):
    """A variational posterior: a table of joint draws of the scalars, and δ given each row.

    δ = mean + factors · loadings + spread × residual_sd × noise, centred within each role. The
    noise is standard, skewed, and independent but for a node's sender and receiver effects.
    """

    scalars: dict[str, Array]
    elbo: Array
    converged: bool
    roles: Array
    mean: Array
    sd: Array
    skew: Array
    residual_sd: Array
    factors: Array
    loadings: Array
    spread: Array
    """By row of the table and role."""
    mu_weights: Array
    """How μ answers each effect's noise, which keeps the density of a draw right."""
    mu_stand_in: Array
    """The part of the table's μ that stands in for that answer."""
    partner_correlation: Array
    """Of the noise of each node's sender and receiver effects. Empty unless directed."""
    partner_covariance: Array
    recipe: Recipe | None = None
    """What made the table: `scalars`, `factors`, `spread` and `mu_stand_in`."""
    exact_moments: dict[str, Array] = field(default_factory=dict)
    caveat: str = ""
    """What holds of every fit by this backend."""
    doubt: str = ""
    whole: bool = True
    """False for a few nodes of a large network, whose noise is left uncentred."""

    cheap_draws = 25 * TABLE_ROWS

    def describe_limits(self) -> str:
        return self.caveat

    def mean_and_sd(self, scalar: str) -> tuple[float, float]:
        mean, sd = self.exact_moments.get(scalar, super().mean_and_sd(scalar))
        return float(mean), float(sd)

    def of_effects(self, effects: Array) -> Approximation:
        names = ("roles", "mean", "sd", "skew", "residual_sd", "loadings")
        parts: dict[str, Any] = {name: getattr(self, name)[..., effects] for name in names}
        for name in ("partner_correlation", "partner_covariance"):
            parts[name] = getattr(self, name)[effects[effects < len(self.partner_correlation)]]
        return replace(self, **parts, whole=False)

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        order = np.resize(rng.permutation(len(self.factors)), size)
        step = max(1, BATCH_VALUES // len(self.mean))
        for start in range(0, size, step):
            rows = order[start : start + step]
            z = rng.standard_normal((len(rows), len(self.mean)))
            if n := len(rho := self.partner_correlation):
                z[:, n:] = rho * z[:, :n] + np.sqrt(1 - rho**2) * z[:, n:]
            noise = skewed(z, self.skew) * self.residual_sd * self.spread[rows][:, self.roles]
            batch = {name: x[rows] for name, x in self.scalars.items()}
            delta = self.mean + np.einsum("sf,fn->sn", self.factors[rows], self.loadings) + noise
            if self.whole:
                answer = np.einsum("sn,n->s", noise, self.mu_weights)
                batch["mu"] += answer - self.mu_stand_in[rows]
                for role in range(self.spread.shape[1]):
                    members = self.roles == role
                    delta -= members * delta.mean(axis=1, keepdims=True, where=members)
            yield batch | {"delta": delta}
