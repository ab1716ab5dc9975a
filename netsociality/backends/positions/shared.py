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

from netsociality._common import Array, Draw, Draws
from netsociality.backends.positions.effects_prior import ModePrior
from netsociality.backends.positions.likelihood import Likelihood, Shared, Slopes
from netsociality.backends.positions.node_factors import NodeFactors
from netsociality.numerics.scales import from_scales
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
_MOST_TIES, _NUDGE = 20_000, 1e-3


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
        """Fisher's, in the joint coordinates: Σ I(η) z zᵀ over all pairs, for η's slopes z.

        A tie stands for 1 / its chance of pairs like it, so a sample of the ties estimates that.
        """
        from scipy.linalg import block_diag

        stride = len(likelihood.ties.rows) // _MOST_TIES + 1
        ties = likelihood.ties.where(np.arange(0, len(likelihood.ties.rows), stride))
        (mu, decay, _), dimensions = self.values, draw.shape[1] - self._pairs.effects_per_node
        squares = np.sum((draw[ties.rows, :dimensions] - draw[ties.cols, :dimensions]) ** 2, axis=1)
        term = -decay * np.log1p(squares)
        z = [np.ones(len(term)), term, -2 * decay * squares / (1 + squares)]
        for mode in self._modes:
            residuals = np.zeros((len(draw), mode.roles))
            residuals[mode.members] = mode.residuals(draw)
            ends = [residuals[ties.rows, 0], residuals[ties.cols, -1]]
            z += ends if mode.roles > 1 else [ends[0] + ends[1]]
        eta = mu + draw[ties.rows, dimensions] + draw[ties.cols, -1] + term
        eta = np.maximum(eta, self._family.zero_link.negligible)

        # In each of these families I(η) = −f′ × the slope of log E y, which its own do not change.
        family, own, slopes = self._family, self._family_draw(self.own), np.array(z)
        falls = family.log_zero(eta, own) - family.log_zero(eta + _NUDGE, own)
        rises = np.log(family.mean(eta + _NUDGE, own) / family.mean(eta, own))
        weights = falls * rises / _NUDGE**2 / family.tie_chance(eta, own)
        nudged = (self._family_draw(self.own + x) for x in _NUDGE * np.eye(len(self.own)))
        scores = (family.log_tie(ties.y, eta, x) - family.log_tie(ties.y, eta, own) for x in nudged)
        matrix = block_diag(slopes * weights @ slopes.T, *(x @ x / _NUDGE**2 for x in scores))
        of_priors = np.full(len(matrix), _PRIOR_INFORMATION)
        of_priors[FIRST_ROLE : len(z)] = _PRIOR_INFORMATION_OF_TAU
        return np.asarray(stride * matrix + np.diag(of_priors))

    def _family_draw(self, own: Array) -> Draw:
        parameters = self._family.parameters()
        values = from_scales((each.scale for each in parameters), own)
        return {each.row: value for each, value in zip(parameters, values, strict=True)}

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
        self, factors: NodeFactors, information: Array, size: int, rng: np.random.Generator
    ) -> tuple[Draws, Array]:
        """Of the summary's rows, and the stretches of the positions and roles that go with each."""
        zeros, covariance = np.zeros(len(information)), np.linalg.inv(information)
        steps = rng.multivariate_normal(zeros, covariance, size, method="cholesky").T
        mu, own = self.mu + steps[MU], self.own[:, None] + steps[len(steps) - len(self.own) :]
        given_positions = rng.normal(0, (2 * len(factors.mean) * factors.dimensions) ** -0.5, size)
        result = {
            "mu": mu,
            "sigma2": self._sigma2_law.quantile_given(mu**2, rng.random(size)),
            DECAY.row: np.exp(self.log_decay + steps[LOG_DECAY]),
            SPREAD.row: np.exp(self.log_spread + steps[STRETCH] + given_positions),
        }
        for mode in self._modes:
            result |= mode.draws(factors, size, rng)
        return result | self._family_draw(own), np.exp(steps[STRETCH : len(steps) - len(own)]).T

    def centres(self) -> Array:
        """The prior mean of each effect."""
        by_node = np.zeros((self._pairs.n_nodes, self._pairs.effects_per_node))
        for mode in self._modes:
            by_node[mode.members] = -mode.residuals(by_node)
        return by_node.T.ravel()
