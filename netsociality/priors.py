"""Priors of the sociality model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from netsociality._common import (
    MAX_DRAWN_VALUES,
    Array,
    Seed,
    check_choice,
    check_count,
    check_positive,
    generator,
)
from netsociality.numerics.links import LINKS
from netsociality.numerics.variances import HalfCauchyLaw, InverseGammaLaw, VarianceLaw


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


@dataclass(frozen=True)
class DirichletProcess:
    """A prior that puts the nodes into tiers of sociability, and infers how many there are.

    Each δᵢ is N(its tier's mean, τ²), so τ² is the variance within a tier. The tiers' means are
    N(0, 1). A node joins a tier in proportion to its size, or starts one in proportion to the
    concentration, which is Gamma(1, 1). It is fitted by MCMC.

    Examples
    --------
    >>> prior = ns.Prior(delta=ns.DirichletProcess())
    >>> post = ns.SocialityModel(nx.star_graph(20), prior=prior).fit(seed=1)
    >>> post.partition()[-1]
    {0}
    """


VariancePrior: TypeAlias = InverseGamma | HalfCauchy


def law_of(prior: VariancePrior) -> VarianceLaw:
    if isinstance(prior, HalfCauchy):
        return HalfCauchyLaw(prior.scale)
    return InverseGammaLaw(prior.shape, prior.scale)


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
    delta : DirichletProcess, optional
        Draws the δᵢ from a mixture of normals, in place of one.

    Examples
    --------
    >>> ns.Prior.paper(1) == ns.Prior()
    True
    """

    sigma2: VariancePrior = _DEFAULT
    tau2: VariancePrior = _DEFAULT
    coefficient_sd: float = 2.0
    delta: DirichletProcess | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.delta, DirichletProcess | None):
            raise TypeError(
                f"delta must be DirichletProcess(), or None for a normal prior, not {self.delta!r}."
            )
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
        check_choice("link", link, LINKS)
        size = check_count("size", size, 1, MAX_DRAWN_VALUES)
        return LINKS[link].cdf(draw_eta(self, size, generator(seed)))


def draw_eta(prior: Prior, size: int, rng: np.random.Generator) -> Array:
    """Of μ + δᵢ + δⱼ."""
    variance = law_of(prior.sigma2).draw(rng, size) + 2 * law_of(prior.tau2).draw(rng, size)
    if prior.delta:  # the two ends share a tier with chance 1 / (1 + concentration)
        same_tier = rng.random(size) * (1 + rng.standard_exponential(size)) < 1
        variance += np.where(same_tier, 4.0, 2.0)
    return rng.normal(0, np.sqrt(variance))


def check_prior(prior: object) -> Prior:
    """A model's argument, or the default for None."""
    if isinstance(prior, DirichletProcess):
        raise TypeError("prior must be a Prior. For tiers, pass Prior(delta=DirichletProcess()).")
    if not isinstance(prior, Prior | None):
        raise TypeError(
            f"prior must be a Prior, such as Prior(tau2=InverseGamma(2, 1)), not {prior!r}."
        )
    return prior or Prior()
