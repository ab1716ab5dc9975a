"""The mathematics of the priors that a variance can have. `priors` has what a user writes."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from netsociality._common import Array


class VarianceLaw(ABC):
    """The distribution of the variance v of some normal variables with mean zero."""

    @abstractmethod
    def log_density(self, log_variance: float) -> tuple[float, float]:
        """The log density of log v, and its slope."""

    @abstractmethod
    def log_marginal(self, square: float) -> tuple[float, float]:
        """The log density of x ~ N(0, v) with v integrated out, and its slope in `square`, x²."""

    @abstractmethod
    def quantile_given(self, square: Array, level: Array) -> Array:
        """Quantiles of v, given the square of one such x."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array: ...

    @abstractmethod
    def given_zero_sum(self) -> VarianceLaw:
        """The law of τ² once the joint prior is conditioned on Σδ = 0, as in the paper."""


@dataclass(frozen=True)
class InverseGammaLaw(VarianceLaw):
    shape: float
    scale: float

    def log_density(self, log_variance: float) -> tuple[float, float]:
        pull = self.scale * math.exp(-log_variance)
        value = self.shape * (math.log(self.scale) - log_variance) - math.lgamma(self.shape)
        return value - pull, pull - self.shape

    def log_marginal(self, square: float) -> tuple[float, float]:
        shape, scale = self.shape + 0.5, self.scale + square / 2
        value = self.shape * math.log(self.scale) - shape * math.log(scale)
        value += math.lgamma(shape) - math.lgamma(self.shape) - math.log(2 * math.pi) / 2
        return value, -shape / scale / 2

    def quantile_given(self, square: Array, level: Array) -> Array:
        return (self.scale + square / 2) / special.gammainccinv(self.shape + 0.5, level)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale / rng.standard_gamma(self.shape, size)

    def given_zero_sum(self) -> InverseGammaLaw:
        """The condition weighs τ² by 1/τ."""
        return InverseGammaLaw(self.shape + 0.5, self.scale)


@dataclass(frozen=True)
class HalfCauchyLaw(VarianceLaw):
    """√v is half-Cauchy."""

    scale: float

    def log_density(self, log_variance: float) -> tuple[float, float]:
        ratio = log_variance - 2 * math.log(self.scale)
        value = ratio / 2 - np.logaddexp(0, ratio) - math.log(math.pi)
        return value, -math.tanh(ratio / 2) / 2

    def log_marginal(self, square: float) -> tuple[float, float]:
        x = square / (2 * self.scale**2)
        scaled = float(_scaled_exp1(x))
        value = math.log(scaled / self.scale) - math.log(2 * math.pi**3) / 2
        return value, (1 - 1 / (x * scaled)) / (2 * self.scale**2)

    def quantile_given(self, square: Array, level: Array) -> Array:
        # P(variance < v) = E₁(x + step) / E₁(x), where step = square / 2v. Bisect on log step.
        x = square / (2 * self.scale**2) + 1e-300
        target = np.log(level * _scaled_exp1(x))
        log_step, width = np.full(len(x), -28.0), 32.0
        for _ in range(18):
            width, step = width / 2, np.exp(log_step)
            log_step += width * np.sign(np.log(_scaled_exp1(x + step)) - step - target)
        return square / 2 / np.exp(log_step)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return (self.scale * rng.standard_cauchy(size)) ** 2

    def given_zero_sum(self) -> HalfCauchyLaw:
        """Left as it is: a weight of 1/τ would make this prior improper at zero."""
        return self


def _scaled_exp1(x: Array | float) -> Array:
    """eˣ E₁(x), without overflow."""
    near = np.minimum(x, 500.0)
    return np.where(near < 500, np.exp(near) * special.exp1(near), (x + 1) / (x * (x + 2)))
