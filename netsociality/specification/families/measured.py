"""Measurements, with a normal error e of variance σ². The sd σ has an Exponential(1) prior.

    normal   y = η + e          f = log φ(η / σ) / σ,    g = y (η − y / 2) / σ²
    tobit    y = max(0, η + e)  f = log Φ(−η / σ),       g = log φ((y − η) / σ) / σ − f

All priors are for y in *standard units*, so a fit does not depend on the user's.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel, subroutine
from netsociality.numerics.compiler.lanes import load, splat, total, where_positive
from netsociality.numerics.lane_math import LOG_ROOT_TWO_PI
from netsociality.numerics.links import IDENTITY, PROBIT, IdentityLink, lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.scales import exponential_quantile, to_exponential_scale
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import (
    Cells,
    Family,
    Guess,
    Standard,
    ZeroCurve,
    if_observed,
    put,
)
from netsociality.specification.part import NormalParameter

ERROR_VARIANCE = NormalParameter("error_variance", "exponential sd", sd=1.0)
ROUNDING = 1e-4
"""Each error's square gains this one's in fitting. Else an exact fit would send σ to zero."""


def error_sd(draw: Draw) -> Any:
    return np.sqrt(draw[ERROR_VARIANCE.row])


def log_normal_density(gaps: Array, sd: Any) -> Array:
    return -0.5 * np.square(gaps / sd) - (np.log(sd) + LOG_ROOT_TWO_PI)


@dataclass(frozen=True, eq=False)
class Measured(Family):
    origin: float = 0.0

    is_measured = True
    unit_powers: ClassVar = {ERROR_VARIANCE.row: 2}

    def parameters(self) -> list[NormalParameter]:
        return [ERROR_VARIANCE]

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return self.log_tie(weights, eta, draw) - self.log_zero(eta, draw)

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return log_normal_density(weights - eta, error_sd(draw))

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        """P(y > 0)"""
        return special.ndtr(eta / error_sd(draw))

    def zero_curve(self, draw: Draw) -> ZeroCurve | None:
        return ZeroCurve(PROBIT.log_non_tie, stretch=1 / float(error_sd(draw)))

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        return draws[ERROR_VARIANCE.row]

    def doubt(self, weights: Array, draws: Iterable[tuple[Array, Draw]], n_pairs: int) -> str:
        if error_sd(next(iter(draws))[1]) > 3 * ROUNDING * self.standard(weights, n_pairs).unit:
            return ""
        return (
            "The model gives every weight exactly, so there is no error to measure, and these "
            "intervals mean nothing. Leave out any covariate that was made from the weights. If "
            "they only mark who is tied, leave out weight."
        )

    def are_exact(self, y: Array) -> Array:
        """Whether each y is η + e itself, and not only a bound on it."""
        return np.ones(y.shape, bool) if not self.has_zeros else y != 0

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        return [y - self.origin, self.are_exact(y) & is_observed]

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return MeasuredStep(cells, parameters[0], PROBIT.log_tie)

    def n_densities(self, weights: Array, n_pairs: int) -> int:
        return len(weights) if self.has_zeros else n_pairs

    def tally(self, weights: Array, n_pairs: int) -> tuple[Array, Array]:
        """Σ y² with the rounding, and the number of exact y."""
        count = self.n_densities(weights, n_pairs)
        return np.array([weights @ weights + count * ROUNDING**2]), np.array([count])


class Normal(Measured):
    kind = "normal"
    note = "Weights are measurements, and a zero is one like any other."
    link_name = "identity"
    has_zeros = False

    @property
    def link(self) -> IdentityLink:
        return IDENTITY

    def require_zeros(self, subject: str, remedy: str) -> None:
        raise ValueError(
            f"{subject} is about which pairs are tied, and under family='normal' every pair has a "
            f"weight. {remedy} If a zero means no tie, use family='tobit'."
        )

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return log_normal_density(eta, error_sd(draw))

    def mean(self, eta: Array, draw: Draw) -> Array:
        return eta.copy()

    def sample(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        return rng.normal(eta, error_sd(draw))

    def standard(self, weights: Array, n_pairs: int) -> Standard:
        """Centring the weights would fill in the zeros, so their mean becomes the `origin`.

        Where there are no zeros the lowest weight becomes one, and a huge mean costs no digits.
        """
        lowest = float(weights.min()) if len(weights) == n_pairs else 0.0
        mean = float(np.sum(weights - lowest)) / n_pairs
        squares = np.sum((weights - lowest - mean) ** 2) + (n_pairs - len(weights)) * mean**2
        unit = math.sqrt(squares / n_pairs)
        return Standard(unit, lowest, mean / (unit or 1))

    def with_origin(self, origin: float) -> Self:
        return replace(self, origin=origin)

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        return Guess(weights, [to_exponential_scale(1.0)])


class Tobit(Measured):
    kind = "tobit"
    note = "Weights are measurements that stop at zero."

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return look_up_each(PROBIT.log_non_tie, eta / error_sd(draw))

    def mean(self, eta: Array, draw: Draw) -> Array:
        z = eta / (sd := error_sd(draw))
        return eta * special.ndtr(z) + sd * np.exp(log_normal_density(z, 1.0))

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        sd = error_sd(draw)
        log_level = special.log_ndtr(eta / sd) - rng.standard_exponential(len(eta))
        return np.maximum(eta - sd * special.ndtri_exp(log_level), 1e-16 * sd)

    def standard(self, weights: Array, n_pairs: int) -> Standard:
        return Standard(math.sqrt(weights @ weights / max(len(weights), 1)))

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        return self.guess_given(weights, special.ndtri((len(weights) + 0.5) / (n_pairs + 1)))

    def guess_given(self, weights: Array, z: float) -> Guess:
        """The best σ if each tie had η / σ = z. It solves σ² + z σ mean(y) = mean(y²)."""
        mean, square = ((np.sum(weights**power) + 1) / (len(weights) + 1) for power in (1, 2))
        sd = math.sqrt(square + (z * mean / 2) ** 2) - z * mean / 2
        return Guess(np.ones(len(weights)), [to_exponential_scale(sd)], unit=sd)


@subroutine
def precision_and_rest(parameter: float, squares: float, count: float) -> tuple[float, float]:
    """1 / σ², and the terms of log L that hold no η."""
    sd = exponential_quantile(parameter)
    return 1 / sd**2, -squares / (2 * sd**2) - count * (math.log(sd) + LOG_ROOT_TWO_PI)


@inlined
def tobit_tie_lanes(log_non_tie: Array, stretch: float, y: Any, eta: Any) -> tuple[Any, Any, Any]:
    """η (y − η / 2) / σ² − f, and its slopes in η and in the stretch, which is 1 / σ."""
    (f, slope), product = lookup_lanes(log_non_tie, stretch * eta), eta * (y - 0.5 * eta)
    by_eta = stretch * (stretch * (y - eta) - slope)
    return stretch * stretch * product - f, by_eta, 2 * stretch * product - slope * eta


class MeasuredStep(NamedTuple):
    """With z = (y − η) / σ, log P is log φ(z) / σ for an exact y, and log Φ(z) for a bound."""

    cells: Cells
    variance: Variable
    log_cdf: Array

    @step_kernel
    def forward(self) -> float:
        cells, variance = self.cells, self.variance.value[0]
        inverse_sd, rounding = 1 / math.sqrt(variance), ROUNDING**2 / variance
        log_height = math.log(inverse_sd) - LOG_ROOT_TWO_PI - rounding / 2
        log_likelihood = by_log_sd = splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            z = (load(cells.known, k) - load(cells.eta.value, k)) * inverse_sd
            log_p, by_z, is_exact = log_height - 0.5 * z * z, 0.0 - z, load(cells.known[1], k)
            if total(load(cells.is_observed, k) - is_exact):
                below, slope = lookup_lanes(self.log_cdf, z)
                log_p = where_positive(is_exact, log_p, below)
                by_z = where_positive(is_exact, by_z, slope)
            log_likelihood = log_likelihood + put(cells, k, log_p, -inverse_sd * by_z)
            by_log_sd = by_log_sd + if_observed(cells, k, is_exact * (rounding - 1) - by_z * z)
        self.variance.slope[0] += total(by_log_sd) / (2 * variance)
        return total(log_likelihood)
