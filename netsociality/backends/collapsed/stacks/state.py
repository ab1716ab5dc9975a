"""Where a stack's chain stands, and the parts of its density that every move needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.stacks.frame import Frame
from netsociality.backends.collapsed.stacks.kernel import MeanPrior, Proposals
from netsociality.backends.collapsed.stacks.likelihood import ChainLikelihood
from netsociality.estimates.coupled import NormalSites
from netsociality.numerics.banded import Band, NodeNormals
from netsociality.numerics.normal_fit import Normal

_START_SDS, _TARGET_ACCEPTANCE = 1.5, 0.4


def row_means(x: Array) -> Array:
    """In a small network, `mean` spends most of its time on its options."""
    return np.add.reduce(x, axis=1) / x.shape[1]


class Guide(NamedTuple):
    """From a short variational fit. It shapes the proposals, and so changes no result."""

    normal: Normal
    """Near the posterior of the globals."""
    sites: NormalSites
    gap_precision: Array
    gap_pull: Array
    """With `gap_precision`, a normal prior on the rows' means."""
    mu_sds: Array


class Steps:
    """Lengths that warm-up tunes, by Robbins–Monro, until they are accepted often enough."""

    def __init__(self, lengths: Array | float, longest: float) -> None:
        self.lengths, self._longest, self._tries = np.asarray(lengths), longest, 0

    def adapt(self, accepted: Array | bool) -> None:
        self._tries += 1
        growth = np.exp(2 / (self._tries + 3) ** 0.6 * (accepted - _TARGET_ACCEPTANCE))
        self.lengths = np.minimum(self.lengths * growth, self._longest)


class Given(NamedTuple):
    """Some values of the globals, and the prior of the effects that they make."""

    values: Array
    prior: Band
    centre: Array
    log_constant: float
    """The globals' log prior, and the normalising constant of the effects'."""


class ChainState:
    def __init__(self, frame: Frame, guide: Guide, rng: np.random.Generator) -> None:
        self.frame, self.coupling, self.guide, self.rng = frame, frame.coupling, guide, rng
        self._mu_weights = frame.mu_weights()
        self.given = self.under(
            guide.normal.at(_START_SDS * rng.uniform(-1, 1, self.coupling.size))
        )
        normals, slope = self.with_sites(self.given)
        x = self.given.centre + normals.from_noise(slope, rng.standard_normal(frame.shape))[0]
        self.likelihood = ChainLikelihood(
            frame, x, self.coupling.split(self.given.values).parameters
        )
        self.draw_variances()

    @property
    def x(self) -> Array:
        return self.likelihood.x

    @property
    def mu(self) -> Array:
        return self._mu_weights @ row_means(self.x)

    def under(self, values: Array) -> Given:
        prior, log_determinant = self.coupling.precision(values)
        constant = self.coupling.log_prior(values)[0] - self.frame.shape[1] * log_determinant / 2
        return Given(values, prior, self.coupling.centre(values), constant)

    def with_sites(self, given: Given) -> tuple[NodeNormals, Array]:
        """Prior × sites, as a normal of x − centre, and its slope."""
        sites = self.guide.sites
        slope = sites.slope_at(given.centre, self.coupling.split(given.values).parameters)
        return NodeNormals(given.prior, sites.information), slope

    def log_prior(self, given: Given, x: Array) -> float:
        """Of the effects and the globals together."""
        means, residual = row_means(x), x - given.centre
        of_means = means @ (self.guide.gap_pull - self._mean_precision @ means / 2)
        return given.log_constant + of_means - np.vdot(residual, given.prior.times(residual)) / 2

    def try_moves(self, rows: Array, run_starts: Array, values: Array, thresholds: Array) -> Array:
        """Returns which were accepted. `Proposals` has the arguments, but for the random part."""
        pull = self._mean_precision @ row_means(self.x) - self.guide.gap_pull
        reach = 2 * self.frame.pairs.effects_per_node - 1
        prior = MeanPrior(self._mean_precision, reach, pull, np.zeros(len(pull)))
        thresholds = thresholds - self.rng.standard_exponential(thresholds.shape)
        proposals = Proposals(
            rows, run_starts, values, thresholds, np.zeros(thresholds.shape, bool)
        )
        self.likelihood.try_moves(prior, proposals)
        return proposals.accepted

    def set_intercepts(self, intercepts: Array) -> None:
        values = self.given.values.copy()
        self.coupling.split(values).intercepts[:] = intercepts
        self.given = self.given._replace(values=values, centre=self.coupling.centre(values))

    def draw_intercepts(self) -> None:
        """They are N(the rows' means, Σ / members), since the covariates are centred."""
        nothing, n = np.zeros((self.frame.shape[0], 1)), self.frame.shape[1]
        noise = self.rng.standard_normal(nothing.shape) / math.sqrt(n)
        deviation = NodeNormals(self.given.prior, nothing).from_noise(nothing, noise)[0]
        self.set_intercepts(row_means(self.x) + deviation[:, 0])

    def draw_variances(self) -> None:
        """Those in μ's prior."""
        levels = self.coupling.levels
        self.variances = levels.variances_given(
            self.mu[None], self.rng.random((levels.n_variances, 1))
        )[0]
        of_mu = self._mu_weights.T @ levels.precision_given(self.variances) @ self._mu_weights
        self._mean_precision = of_mu + self.guide.gap_precision
