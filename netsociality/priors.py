"""Priors of the sociality model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from netsociality._common import (
    MAX_DRAWN_VALUES,
    Array,
    Seed,
    check_choice,
    check_count,
    check_positive,
    generator,
)


@dataclass(frozen=True)
class InverseGamma:
    """An inverse-gamma prior on a variance v, with density ∝ v^(−shape−1) exp(−scale/v).

    Examples
    --------
    >>> ns.InverseGamma(2, 0.5)
    InverseGamma(shape=2.0, scale=0.5)
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        for name in ("shape", "scale"):
            value = check_positive(f"The {name} of InverseGamma", getattr(self, name))
            object.__setattr__(self, name, value)

    def _log_density(self, log_variance: float) -> tuple[float, float]:
        """The log density of the log variance, and its slope."""
        pull = self.scale * math.exp(-log_variance)
        value = self.shape * (math.log(self.scale) - log_variance) - math.lgamma(self.shape)
        return value - pull, pull - self.shape

    def _log_marginal(self, square: float) -> tuple[float, float]:
        """The log density of a normal with this prior on its variance, and its slope in x²."""
        shape, scale = self.shape + 0.5, self.scale + square / 2
        value = self.shape * math.log(self.scale) - shape * math.log(scale)
        value += math.lgamma(shape) - math.lgamma(self.shape) - math.log(2 * math.pi) / 2
        return value, -shape / scale / 2

    def _quantile_given(self, square: Array, level: Array) -> Array:
        """Quantiles of the variance, given the square of one normal draw."""
        return (self.scale + square / 2) / special.gammainccinv(self.shape + 0.5, level)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale / rng.standard_gamma(self.shape, size)

    def _given_zero_sum(self) -> InverseGamma:
        """The paper conditions the joint prior on Σδ = 0, which weighs τ² by 1/τ."""
        return InverseGamma(self.shape + 0.5, self.scale)


@dataclass(frozen=True)
class HalfCauchy:
    """A half-Cauchy prior on a standard deviation: the square root of τ² or σ².

    Unlike `InverseGamma` it keeps mass near zero, so the fit can find that nodes do not differ.

    Examples
    --------
    >>> ns.Prior(tau2=ns.HalfCauchy(1)).tau2
    HalfCauchy(scale=1.0)
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", check_positive("The scale of HalfCauchy", self.scale))

    def _log_density(self, log_variance: float) -> tuple[float, float]:
        ratio = log_variance - 2 * math.log(self.scale)
        value = ratio / 2 - np.logaddexp(0, ratio) - math.log(math.pi)
        return value, -math.tanh(ratio / 2) / 2

    def _log_marginal(self, square: float) -> tuple[float, float]:
        x = square / (2 * self.scale**2)
        scaled = float(_scaled_exp1(x))
        value = math.log(scaled / self.scale) - math.log(2 * math.pi**3) / 2
        return value, (1 - 1 / (x * scaled)) / (2 * self.scale**2)

    def _quantile_given(self, square: Array, level: Array) -> Array:
        # P(variance < v) = E₁(x + step) / E₁(x), where step = square / 2v. Bisect on log step.
        x = square / (2 * self.scale**2) + 1e-300
        target = np.log(level * _scaled_exp1(x))
        log_step, width = np.full(len(x), -28.0), 32.0
        for _ in range(18):
            width, step = width / 2, np.exp(log_step)
            log_step += width * np.sign(np.log(_scaled_exp1(x + step)) - step - target)
        return square / 2 / np.exp(log_step)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return (self.scale * rng.standard_cauchy(size)) ** 2

    def _given_zero_sum(self) -> HalfCauchy:
        """Left as it is: a weight of 1/τ would make this prior improper at zero."""
        return self


def _scaled_exp1(x: Array | float) -> Array:
    """eˣ E₁(x), without overflow."""
    near = np.minimum(x, 500.0)
    return np.where(near < 500, np.exp(near) * special.exp1(near), (x + 1) / (x * (x + 2)))


VariancePrior: TypeAlias = InverseGamma | HalfCauchy

# Shape of both variances, scale of σ², scale of τ².
_PAPER = {
    1: (2, 1 / 3, 1 / 3),
    2: (3, 1 / 3, 1 / 3),
    3: (2, 1 / 2, 1 / 4),
    4: (3, 1 / 2, 1 / 4),
    5: (2, 1, 1),
    6: (3, 2, 2),
}
_DEFAULT = InverseGamma(2, 1 / 3)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Priors for μ ~ N(0, σ²) and δᵢ ~ N(0, τ²). The default is the paper's.

    Parameters
    ----------
    sigma2, tau2 : InverseGamma or HalfCauchy
        Priors of the two variances.
    coefficient_sd : float
        The sd of the normal prior of each homophily coefficient, and of the effect of one
        standard deviation of each covariate.

    Examples
    --------
    >>> ns.Prior.paper(1) == ns.Prior()
    True
    """

    sigma2: VariancePrior = _DEFAULT
    tau2: VariancePrior = _DEFAULT
    coefficient_sd: float = 2.0

    def __post_init__(self) -> None:
        for name in ("sigma2", "tau2"):
            if not isinstance(getattr(self, name), VariancePrior):
                raise TypeError(
                    f"{name} must be InverseGamma(shape, scale) or HalfCauchy(scale), "
                    f"not {getattr(self, name)!r}."
                )
        sd = check_positive("coefficient_sd", self.coefficient_sd)
        object.__setattr__(self, "coefficient_sd", sd)

    @classmethod
    def paper(cls, number: int) -> Prior:
        """Prior 1 to 6 of the paper's sensitivity analysis."""
        check_choice("The prior's number", number, _PAPER)
        shape, sigma2_scale, tau2_scale = _PAPER[number]
        return cls(sigma2=InverseGamma(shape, sigma2_scale), tau2=InverseGamma(shape, tau2_scale))

    def tie_probabilities(
        self, size: int = 100_000, seed: Seed = None, *, link: str = "probit"
    ) -> Array:
        """Prior predictive draws of Φ(μ + δᵢ + δⱼ), with δ unconstrained as in the paper."""
        check_choice("link", link, ("probit", "logit"))
        size, rng = check_count("size", size, 1, MAX_DRAWN_VALUES), generator(seed)
        variance = self.sigma2._draw(rng, size) + 2 * self.tau2._draw(rng, size)
        cdf = special.ndtr if link == "probit" else special.expit
        return cdf(rng.normal(0, np.sqrt(variance)))
