"""A μ for each layer or snapshot.

Both priors say that some *increments* of μ are independent and normal. For layers the increments
are the μ themselves, and in time they are the first μ and then its steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.variances import InverseGammaLaw, VarianceLaw
from netsociality.priors import VariancePrior, law_of
from netsociality.specification.density import Density
from netsociality.specification.part import (
    Fields,
    restore_variance_prior,
    store_variance_prior,
    variance_features,
)
from netsociality.specification.terms.base import AddToEta, Term
from netsociality.specification.terms.intercept import Intercept

STEP_VARIANCE = "mu_step_variance"
_STEP_PRIOR = InverseGammaLaw(2, 0.02)  # a step of 0.14 changes a sparse density by about a third
_START_STEP_VARIANCE = 0.1


@dataclass(frozen=True)
class Levels(Term):
    """Each μ ~ N(0, its own σ²), as in a fit of that layer alone."""

    variance_prior: VariancePrior
    names: tuple[str, ...]

    kind = "levels"
    unit_powers: ClassVar = {"sigma2": 2, STEP_VARIANCE: 2}

    @property
    def mu_rows(self) -> list[str]:
        return [f"mu[{name}]" for name in self.names]

    def rows(self, pairs: Pairs) -> list[str]:
        return [*self.mu_rows, *(f"sigma2[{name}]" for name in self.names)]

    def features(self) -> set[str]:
        return super().features() | variance_features(self.variance_prior)

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        slices, names = rows // pairs.n_members, self.mu_rows

        def add(draw: Draw, eta: Array) -> None:
            eta += np.array([draw[name] for name in names]).take(slices)

        return add

    def add_to(self, density: Density) -> None:
        density.add_levels(self.mu_rows, density.tape.join(self._unknown_levels(density)))

    def _unknown_levels(self, density: Density) -> list[Variable]:
        return [self._unknown_level(density, f"sigma2[{name}]") for name in self.names]

    def _unknown_level(self, density: Density, variance_row: str) -> Variable:
        law, level = law_of(self.variance_prior), density.level
        log_variance = density.log_variance(variance_row, 1 + level**2, law)
        return density.normal(level, density.level_mean, log_variance)

    def of_slice(self, position: int, nodes: Array) -> Intercept:
        return Intercept(self.variance_prior, self.mu_rows[position])

    # The prior

    def increments(self) -> Array:
        """The matrix that takes the μ to their increments."""
        return np.eye(len(self.names))

    def _variances(self) -> tuple[list[VarianceLaw], Array]:
        """Their laws, and which of them each increment has.

        A law is for one normal variable, whose square stands for the sum of those that share it.
        """
        return [law_of(self.variance_prior)] * len(self.names), np.arange(len(self.names))

    def log_marginal(self, squares: Array) -> tuple[float, Array]:
        """The log density of increments with these squares, and each one's expected precision."""
        laws, shared = self._variances()
        sums = np.bincount(shared, squares).tolist()
        values, slopes = np.transpose(
            [law.log_marginal(x) for law, x in zip(laws, sums, strict=True)]
        )
        return float(values.sum()), -2 * slopes[shared]

    def variances_given(self, mu: Array, levels: Array) -> Array:
        """For rows of μ, these quantiles of the variances. `levels` has a row for each variance."""
        laws, shared = self._variances()
        firsts = np.flatnonzero(np.diff(shared, prepend=-1))
        sums = np.add.reduceat(self._increments_of(mu) ** 2, firsts, axis=1).T
        return np.transpose(
            [law.quantile_given(*x) for law, *x in zip(laws, sums, levels, strict=True)]
        )

    def _increments_of(self, mu: Array) -> Array:
        return mu

    @property
    def n_variances(self) -> int:
        return len(self._variances()[0])

    def precision(self, of_increments: Array) -> Array:
        """Of the μ."""
        return self.increments().T * of_increments @ self.increments()

    def stored(self) -> Fields:
        return {"variance_prior": store_variance_prior(self.variance_prior), "names": self.names}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(restore_variance_prior(fields["variance_prior"]), tuple(fields["names"]))


class WalkingLevels(Levels):
    """The first μ ~ N(0, σ²), and each later one is the last plus a normal step."""

    kind = "walking levels"

    def rows(self, pairs: Pairs) -> list[str]:
        return [*self.mu_rows, "sigma2", STEP_VARIANCE]

    def _unknown_levels(self, density: Density) -> list[Variable]:
        levels = [self._unknown_level(density, "sigma2")]
        log_variance = density.log_variance(STEP_VARIANCE, _START_STEP_VARIANCE, _STEP_PRIOR)
        for _ in self.names[1:]:
            levels.append(density.normal(density.level, levels[-1], log_variance))
        return levels

    def increments(self) -> Array:
        return np.eye(len(self.names)) - np.eye(len(self.names), k=-1)

    def _increments_of(self, mu: Array) -> Array:
        return np.diff(mu, prepend=0)

    def _variances(self) -> tuple[list[VarianceLaw], Array]:
        steps = len(self.names) - 1
        of_steps = InverseGammaLaw(_STEP_PRIOR.shape + (steps - 1) / 2, _STEP_PRIOR.scale)
        return [law_of(self.variance_prior), of_steps], np.minimum(np.arange(steps + 1), 1)
