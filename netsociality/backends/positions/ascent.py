"""One start's climb of the ELBO, in three stages.

1. *Unfolding.* The decay is held high, which keeps the map small. Ties then pull like springs, the
   harder the longer they are, and drag any folded part of the map to where it belongs.
2. *Climbing,* with everything free, until the ELBO stops rising.
3. *Cooling.* The steps shorten, so that their noise dies away.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import stop_if_abandoned
from netsociality.backends.positions.likelihood import Likelihood, Shared
from netsociality.backends.positions.node_factors import NodeFactors, Pace
from netsociality.backends.positions.shared import LOG_DECAY, SharedParameters
from netsociality.graphs.embeddings import rough_map
from netsociality.graphs.network import degrees, n_observed
from netsociality.specification.model import Specification
from netsociality.specification.terms.positions import Positions

_STEPS_IN_A_SWEEP, _STEPS_BETWEEN_INFORMATIONS = 30, 10
_UNFOLDING, _UNFOLDING_SWEEPS = Pace(0.2, 0.8, 0.1, 0.2), 4
_CLIMBING, _SWEEPS_COMPARED = Pace(0.2, 0.8, 0.05, 0.3), 2
_COOLING = [Pace(0.2 * x, 0.6, 0.05 * x, 0.3 * x) for x in (1 / 2, 1 / 4, 1 / 8, 1 / 16)]
_START_DECAY, _START_SPREAD, _START_SD = 3.0, 0.7, 0.2  # the decay in units of the link's noise
_PAIRS_FOR_MU = 20_000


class Effort(NamedTuple):
    threads: int
    tol: float
    max_iter: int
    tick: Callable[[], object]
    """Called after each sweep."""


class Ascent:
    def __init__(
        self, model: Specification, likelihood: Likelihood, rng: np.random.Generator
    ) -> None:
        self._likelihood, self._rng = likelihood, rng
        self.factors = _first_factors(model, rng)
        start = _first_shared(model, likelihood, self.factors.fresh_draw(rng), rng)
        self.shared = SharedParameters(model, start, _START_SPREAD)
        self.elbo: list[float] = []
        self.converged = False

    def run(self, effort: Effort) -> None:
        for _ in range(_UNFOLDING_SWEEPS):
            self._sweep(_UNFOLDING, effort, held=LOG_DECAY)
        for sweeps in range(1, effort.max_iter + 1):
            self._sweep(_CLIMBING, effort)
            if sweeps >= 2 * _SWEEPS_COMPARED:
                gain = self._gain_in_a_sweep() / len(self.factors.mean)
                if gain < effort.tol:
                    self.converged = True
                    break
        for pace in _COOLING:
            self._sweep(pace, effort)

    def _gain_in_a_sweep(self) -> float:
        earlier, later = np.reshape(self.elbo[-2 * _SWEEPS_COMPARED :], (2, -1)).mean(axis=1)
        return float(later - earlier) / _SWEEPS_COMPARED

    def _sweep(self, pace: Pace, effort: Effort, held: int | None = None) -> None:
        """Each noise is used twice, with opposite signs, which cancels most of its effect."""
        log_likelihoods, before = [], self._rest_of_elbo()
        for step in range(_STEPS_IN_A_SWEEP):
            stop_if_abandoned()
            if step % _STEPS_BETWEEN_INFORMATIONS == 0:
                draw = self.factors.fresh_draw(self._rng)
                newton = _inverse_without(self.shared.information(draw, self._likelihood), held)
            if step % 2 == 0:
                noise = self._rng.standard_normal(self.factors.mean.shape)
            np.negative(noise, out=noise)
            log_likelihoods.append(self._step(noise, pace, newton, effort.threads))
        self.elbo.append(float(np.mean(log_likelihoods)) + (before + self._rest_of_elbo()) / 2)
        effort.tick()

    def _step(self, noise: Array, pace: Pace, newton: Array, threads: int) -> float:
        draw, shared = self.factors.draw(noise), self.shared
        slopes = self._likelihood.slopes(draw, shared.values, self._rng, threads)
        joint = newton @ shared.joint_slopes(draw, slopes)
        shared.add_prior_slopes(draw, slopes.by_node)
        self.factors.climb(noise, slopes.by_node, pace, threads)
        shared.move(joint, pace.of_shared, self.factors)
        return slopes.value

    def _rest_of_elbo(self) -> float:
        return self.factors.entropy() + self.shared.log_density(self.factors)


def _inverse_without(matrix: Array, held: int | None) -> Array:
    """That of the other coordinates, with zeros for the one that is held."""
    free, result = np.arange(len(matrix)) != held, np.zeros_like(matrix)
    result[np.ix_(free, free)] = np.linalg.inv(matrix[np.ix_(free, free)])
    return result


def _first_factors(model: Specification, rng: np.random.Generator) -> NodeFactors:
    """They are narrow, since a factor that is too wide takes steps that are too long."""
    roles = model.pairs.effects_per_node
    positions = _START_SPREAD * rough_map(model.network, model.term(Positions).size, rng)
    mean = np.pad(positions, [(0, 0), (0, roles)])
    sds = _START_SD / np.sqrt(1 + degrees(model.network) / 2)
    return NodeFactors(mean, sds[:, None, None] * np.eye(mean.shape[1]), roles)


def _first_shared(
    model: Specification, likelihood: Likelihood, draw: Array, rng: np.random.Generator
) -> Shared:
    """With the μ at which this map expects the ties that there are."""
    from scipy.optimize import brentq

    network, link = model.network, model.family.link
    count, decay = n_observed(network), _START_DECAY * link.noise_sd
    guess = model.family.guess(likelihood.ties.y, count, 1.0)
    mean = (guess.successes.sum() + 0.5) / (count + 1)
    rows, cols = model.pairs.at(rng.integers(model.pairs.count, size=_PAIRS_FOR_MU))
    gaps = (draw[rows] - draw[cols])[:, : model.term(Positions).size]
    term, level = -decay * np.log1p(np.sum(gaps**2, axis=1)), float(link.quantile(mean))
    mu = brentq(lambda x: link.mean(x + term).mean() - mean, level - 1, level + 1 - term.min())
    return Shared(mu, decay, np.array(guess.parameters, float))
