"""A variational approximation of a posterior."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netsociality._common import Array, Draws
from netsociality.estimates.table import TABLE_ROWS, Recipe
from netsociality.estimates.variational import Variational
from netsociality.numerics.compiler.jit import bare_kernel

_VALUES_IN_CACHE = 1 << 17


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

    @property
    def cheap_draws(self) -> int:
        return 25 * TABLE_ROWS

    @property
    def width(self) -> int:
        """About how many values a draw has."""
        return len(self.mean)

    def describe_limits(self) -> str:
        return self.caveat

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        super().require_lengths(lengths)
        by_effect = (self.roles, self.skew, self.residual_sd, self.mu_weights, self.loadings.T)
        fits = self.spread.shape[1] in (1, 2) and self.factors.shape[1] == len(self.loadings)
        if not fits or {len(x) for x in by_effect} != {len(self.mean)}:
            raise ValueError("The approximation is not one of this model.")

    def mean_and_sd(self, scalar: str) -> tuple[float, float]:
        mean, sd = self.exact_moments.get(scalar, super().mean_and_sd(scalar))
        return float(mean), float(sd)

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        super().rescale(factors, log_likelihood_gain)
        for name in ("residual_sd", "loadings", "mu_stand_in"):
            setattr(self, name, factors["delta"] * getattr(self, name))
        self.recipe = None

    def add_to_mu(self, amount: float) -> None:
        super().add_to_mu(amount)
        self.recipe = None  # it would work σ² out from the new μ, so the table itself is saved

    def of_effects(self, effects: Array) -> Approximation:
        names = ("roles", "mean", "sd", "skew", "residual_sd", "loadings")
        parts: dict[str, Any] = {name: getattr(self, name)[..., effects] for name in names}
        for name in ("partner_correlation", "partner_covariance"):
            parts[name] = getattr(self, name)[effects[effects < len(self.partner_correlation)]]
        return replace(self, **parts, whole=False)

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        order = np.resize(rng.permutation(len(self.factors)), size)
        step = max(1, _VALUES_IN_CACHE // self.width)
        skewing, members = self.skew / 6, np.bincount(self.roles, minlength=self.spread.shape[1])
        scale = self.residual_sd / np.sqrt(1 + 2 * skewing**2)
        weights = self.mu_weights if self.whole else np.zeros(len(skewing))
        shape = (np.array([self.mean, skewing, scale, weights]), self.roles.astype(np.uint8))
        loadings = np.ascontiguousarray(self.loadings)
        for start in range(0, size, step):
            rows = order[start : start + step]
            z = rng.standard_normal((len(rows), len(self.mean)))
            if n := len(rho := self.partner_correlation):
                z[:, n:] = rho * z[:, :n] + np.sqrt(1 - rho**2) * z[:, n:]
            batch = {name: x[rows] for name, x in self.scalars.items()}
            delta = np.zeros_like(z)
            _add_products(self.factors[rows], loadings, delta)
            answers, totals = np.zeros(len(rows)), np.zeros((len(rows), len(members)))
            _add_noise(z, *shape, self.spread[rows], delta, answers, totals)
            if self.whole:
                batch["mu"] += answers - self.mu_stand_in[rows]
                means = totals / members
                delta -= means if len(members) == 1 else means[:, self.roles]
            yield self.completed(batch | {"delta": delta}, rows, rng)

    def completed(self, batch: Draws, rows: Array, rng: np.random.Generator) -> Draws:
        """With any other arrays, for draws that were made from these rows of the table."""
        return batch


@bare_kernel
def _add_products(factors: Array, loadings: Array, delta: Array) -> None:
    """δ += factors · loadings. BLAS would round differently on more threads, and einsum is slow."""
    for s in range(len(delta)):
        for k in range(len(loadings)):
            for e in range(delta.shape[1]):
                delta[s, e] += factors[s, k] * loadings[k, e]


@bare_kernel
def _add_noise(
    z: Array, shape: Array, roles: Array, spread: Array, delta: Array, answers: Array, totals: Array
) -> None:
    """δ += mean + spread × residual_sd × `skewed`(z). Also μ's answer, and each role's sum of δ."""
    for s in range(len(z)):
        answer = of_all = of_second = 0.0
        first_spread, second_spread = spread[s, 0], spread[s, -1]
        for e in range(len(roles)):
            mean, skewing, scale, weight = shape[0, e], shape[1, e], shape[2, e], shape[3, e]
            normal = z[s, e]
            noise = scale * (normal + skewing * (min(normal * normal, 6 * abs(normal)) - 1))
            noise *= second_spread if roles[e] else first_spread
            delta[s, e] += mean + noise
            answer += weight * noise
            of_all += delta[s, e]
            of_second += delta[s, e] if roles[e] else 0.0
        answers[s] = answer
        totals[s, -1], totals[s, 0] = of_second, of_all - of_second
