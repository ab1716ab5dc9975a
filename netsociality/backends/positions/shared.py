"""The parameters that all nodes share, and the moves that all nodes make together.

Single nodes cannot change the map's size or the effects' spread, since their neighbours hold them.
So each step also takes part of a Newton step in these *joint coordinates*:

    μ,  log decay,  log of a stretch of all positions,  the same of each role's effects,
    and the family's parameters.

A stretch takes its prior's sd along, so that only the likelihood and that sd's own prior feel it.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array, Draws
from netsociality.backends.positions.effects_prior import ModePrior
from netsociality.backends.positions.information import TieSample, family_draw
from netsociality.backends.positions.likelihood import Likelihood, Shared, Slopes
from netsociality.backends.positions.node_factors import NodeFactors
from netsociality.priors import law_of
from netsociality.specification.assembly import normal_prior
from netsociality.specification.model import Specification
from netsociality.specification.part import NormalParameter
from netsociality.specification.terms.intercept import Intercept
from netsociality.specification.terms.positions import DECAY, SPREAD

MU, LOG_DECAY, STRETCH, FIRST_ROLE = range(4)
_LONGEST_STEP, _LONGEST_STEP_OF_MU = 0.1, 0.3
_FOLLOWING = 0.2
"""A prior's variance follows its factors slowly. The steps' noise scatters the means, and where
most nodes have few ties, a variance that kept up with that would feed it without end."""
_PRIOR_INFORMATION, _PRIOR_INFORMATION_OF_TAU = 1.0, 10.0
_TIES_FOR_INFORMATION, _TIES_FOR_DRAWS, _DRAWS_FOR_INFORMATION = 20_000, 500, 8


def _prior_slope(parameter: NormalParameter, value: float) -> float:
    return (parameter.mean - value) / parameter.sd**2


class SharedParameters:
    def __init__(self, model: Specification, start: Shared, spread: float) -> None:
        self._family, self._pairs, prior = model.family, model.pairs, normal_prior(model)
        self._sigma2_law = law_of(model.term(Intercept).variance_prior)
        self.mu, self.own = start.mu, start.family.copy()
        self.log_decay, self.log_spread = math.log(start.decay), math.log(spread)
        self._modes = [
            ModePrior(prior, self._pairs, *x) for x in prior.with_covariates(self._pairs)
        ]

    @property
    def values(self) -> Shared:
        return Shared(self.mu, math.exp(self.log_decay), self.own)

    def joint_slopes(self, draw: Array, slopes: Slopes) -> Array:
        """Of the log posterior, in the joint coordinates."""
        positions = slice(-self._pairs.effects_per_node)
        by_stretch = np.einsum("nk,nk", draw[:, positions], slopes.by_node[:, positions])
        result = [
            slopes.by_mu + 2 * self.mu * self._sigma2_law.log_marginal(self.mu**2)[1],
            slopes.by_decay * self.values.decay + _prior_slope(DECAY, self.log_decay),
            by_stretch + _prior_slope(SPREAD, self.log_spread),
        ]
        for mode in self._modes:
            by_role = np.einsum("nk,nk->k", mode.residuals(draw), mode.effects(slopes.by_node))
            result.extend(by_role + mode.prior_slopes_in_stretch())
        own = list(map(_prior_slope, self._family.parameters(), self.own))
        return np.append(result, slopes.by_family + own)

    def add_prior_slopes(self, draw: Array, by_node: Array) -> None:
        positions = slice(-self._pairs.effects_per_node)
        by_node[:, positions] -= draw[:, positions] * math.exp(-2 * self.log_spread)
        for mode in self._modes:
            by_node[mode.members, -mode.roles :] -= mode.residuals(draw) @ mode.precision

    def information(self, draw: Array, likelihood: Likelihood) -> Array:
        """In the joint coordinates, with a rough figure for that of the priors."""
        sample, by_role = TieSample(likelihood, draw, self.values, _TIES_FOR_INFORMATION), []
        for mode in self._modes:
            residuals = np.zeros((len(draw), mode.roles))
            residuals[mode.members] = mode.residuals(draw)
            ends = [residuals[sample.ties.rows, 0], residuals[sample.ties.cols, -1]]
            by_role += ends if mode.roles > 1 else [ends[0] + ends[1]]
        matrix = sample.information(by_role)
        of_priors = np.full(len(matrix), _PRIOR_INFORMATION)
        of_priors[FIRST_ROLE : FIRST_ROLE + len(by_role)] = _PRIOR_INFORMATION_OF_TAU
        return matrix + np.diag(of_priors)

    def move(self, newton_step: Array, pace: float, factors: NodeFactors) -> None:
        """Take part of a step in the joint coordinates, and let the priors follow the factors."""
        step, following = pace * newton_step, pace * _FOLLOWING
        step /= max(1, *np.abs(step[1:]) / _LONGEST_STEP, abs(step[MU]) / _LONGEST_STEP_OF_MU)
        self.mu += step[MU]
        self.log_decay += step[LOG_DECAY]
        self.log_spread += step[STRETCH]
        factors.stretch_positions(math.exp(step[STRETCH]))
        place = FIRST_ROLE
        for mode in self._modes:
            # Without roles, the one mean stands at both ends of a pair.
            self.mu += mode.centre(factors) * (1 if self._pairs.roles else 2)
            mode.stretch(factors, step[place : (place := place + mode.roles)])
            mode.follow(factors, following)
        self.own = self.own + step[place:]

        count = len(factors.mean) * factors.dimensions
        slope = factors.sum_of_squares() * math.exp(-2 * self.log_spread) - count
        slope += _prior_slope(SPREAD, self.log_spread)
        self.log_spread += min(following * slope / (2 * count + _PRIOR_INFORMATION), _LONGEST_STEP)

    def log_density(self, factors: NodeFactors) -> float:
        """The priors' part of the ELBO, but for a constant."""
        count = len(factors.mean) * factors.dimensions
        value = -factors.sum_of_squares() * math.exp(-2 * self.log_spread) / 2
        value -= count * (self.log_spread + math.log(2 * math.pi) / 2)
        parameters = DECAY, SPREAD, *self._family.parameters()
        for each, x in zip(parameters, (self.log_decay, self.log_spread, *self.own), strict=True):
            value -= ((x - each.mean) / each.sd) ** 2 / 2
        value += self._sigma2_law.log_marginal(self.mu**2)[0]
        return value + sum(mode.log_density(factors) for mode in self._modes)

    def draws(
        self, factors: NodeFactors, likelihood: Likelihood, size: int, rng: np.random.Generator
    ) -> tuple[Draws, Array]:
        """Of the summary's rows, and the stretches of the positions and roles that go with each.

        They are normal in the joint coordinates, but that μ keeps to the ridge where that bends.
        """
        some = (factors.fresh_draw(rng) for _ in range(_DRAWS_FOR_INFORMATION))
        information = np.mean([self.information(draw, likelihood) for draw in some], axis=0)
        zeros, covariance = np.zeros(len(information)), np.linalg.inv(information)
        steps = rng.multivariate_normal(zeros, covariance, size, method="cholesky").T
        sample = TieSample(likelihood, factors.fresh_draw(rng), self.values, _TIES_FOR_DRAWS)
        mu = self.mu + steps[MU] - sample.beyond_slopes(steps[LOG_DECAY], steps[STRETCH])
        own = self.own[:, None] + steps[len(steps) - len(self.own) :]
        given_positions = rng.normal(0, (2 * len(factors.mean) * factors.dimensions) ** -0.5, size)
        result = {
            "mu": mu,
            "sigma2": self._sigma2_law.quantile_given(mu**2, rng.random(size)),
            DECAY.row: np.exp(self.log_decay + steps[LOG_DECAY]),
            SPREAD.row: np.exp(self.log_spread + steps[STRETCH] + given_positions),
        }
        for mode in self._modes:
            result |= mode.draws(factors, size, rng)
        return result | family_draw(self._family, own), np.exp(
            steps[STRETCH : len(steps) - len(own)]
        ).T

    def centres(self) -> Array:
        """The prior mean of each effect."""
        by_node = np.zeros((self._pairs.n_nodes, self._pairs.effects_per_node))
        for mode in self._modes:
            by_node[mode.members] = -mode.residuals(by_node)
        return by_node.T.ravel()
