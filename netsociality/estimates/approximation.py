"""A variational approximation of a posterior."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from netsociality._common import Array, Draws, plural
from netsociality.estimates.base import BATCH_VALUES, Estimate
from netsociality.estimates.table import Recipe


@dataclass(eq=False)
class Approximation(Estimate):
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
    """Of those two effects themselves."""
    recipe: Recipe | None = None
    """What made the table: `scalars`, `factors`, `spread` and `mu_stand_in`."""
    exact_moments: dict[str, Array] = field(default_factory=dict)
    caveat: str = ""
    """What holds of every fit by this backend."""
    doubt: str = ""
    """Why this fit may be wrong, however long its ascent runs."""
    whole: bool = True
    """False for a few nodes of a large network, whose noise is left uncentred."""

    @property
    def size(self) -> int:
        return 1000

    @property
    def most_draws(self) -> float:
        return math.inf

    def describe_effort(self) -> str:
        return f"{plural(len(self.elbo), 'sweep')}, ELBO {self.elbo[-1]:,.2f}"

    def describe_limits(self) -> str:
        return self.caveat

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        if lengths != {"delta": len(self.mean)}:
            raise ValueError("The approximation is not one of this model.")

    def mean_and_sd(self, scalar: str) -> tuple[float, float]:
        draws = self.scalars[scalar]
        mean, sd = self.exact_moments.get(scalar, (draws.mean(), draws.std()))
        return float(mean), float(sd)

    def delta_mean_and_sd(self) -> tuple[Array, Array]:
        return self.mean, self.sd

    def delta_limits(self, level: float) -> Array:
        z = special.ndtri((1 + level) / 2) * np.array([[-1.0], [1.0]])
        return self.mean + self.sd * self._skewed(z)

    def averaged_roles(self) -> Approximation:
        sd, shared = self.sd.reshape(2, -1), self.partner_covariance
        average_sd = np.sqrt(np.maximum(np.sum(sd**2, axis=0) + 2 * shared, 1e-12)) / 2
        third = np.sum(self.skew.reshape(2, -1) * (sd**2 + shared) ** 3 / sd**3, axis=0) / 8
        mean, skew = self.mean.reshape(2, -1).mean(axis=0), np.clip(third / average_sd**3, -1, 1)
        return replace(self, mean=mean, sd=average_sd, skew=skew)

    def of_nodes(self, nodes: Array) -> Approximation:
        n = len(self.partner_correlation)
        effects = np.concatenate([nodes, nodes + n]) if n else nodes
        names = ("roles", "mean", "sd", "skew", "residual_sd", "loadings")
        parts: dict[str, Any] = {name: getattr(self, name)[..., effects] for name in names}
        for name in ("partner_correlation", "partner_covariance") if n else ():
            parts[name] = getattr(self, name)[nodes]
        return replace(self, **parts, whole=False)

    def _skewed(self, z: Array) -> Array:
        """The Cornish–Fisher map from a standard normal, kept rising in the far tails."""
        bend = self.skew / 6
        return (z + bend * (np.minimum(z * z, 6 * np.abs(z)) - 1)) / np.sqrt(1 + 2 * bend**2)

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        order = np.resize(rng.permutation(len(self.factors)), size)
        step = max(1, BATCH_VALUES // len(self.mean))
        for start in range(0, size, step):
            rows = order[start : start + step]
            z = rng.standard_normal((len(rows), len(self.mean)))
            if n := len(rho := self.partner_correlation):
                z[:, n:] = rho * z[:, :n] + np.sqrt(1 - rho**2) * z[:, n:]
            noise = self._skewed(z) * self.residual_sd * self.spread[rows][:, self.roles]
            batch = {name: x[rows] for name, x in self.scalars.items()}
            delta = self.mean + np.einsum("sf,fn->sn", self.factors[rows], self.loadings) + noise
            if self.whole:
                answer = np.einsum("sn,n->s", noise, self.mu_weights)
                batch["mu"] += answer - self.mu_stand_in[rows]
                for role in range(self.spread.shape[1]):
                    members = self.roles == role
                    delta -= members * delta.mean(axis=1, keepdims=True, where=members)
            yield batch | {"delta": delta}
