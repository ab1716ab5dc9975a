"""A chain for a stack: exact Metropolis–Hastings, with proposals from the variational sites.

A sweep moves each member's effects together, then each slice's μ, then the globals with the effects
in tow, and then draws what has a closed form. No step slows as the slices grow alike, where one
that moved a single effect would crawl.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.stacks.frame import Frame
from netsociality.backends.collapsed.stacks.likelihood import ChainLikelihood
from netsociality.backends.collapsed.stacks.moves import MeanPrior, Proposals
from netsociality.estimates.coupled import NormalSites
from netsociality.numerics.banded import Band, NodeNormals
from netsociality.numerics.normal_fit import Normal

_START_SDS, _TAIL_DEGREES = 1.5, 6.0
_TARGET_ACCEPTANCE = 0.4
_WHOLE, _RUNS, _WALK = range(3)
_MEMBER_MOVES = (_WHOLE, _RUNS, _RUNS, _WALK)


class Guide(NamedTuple):
    normal: Normal
    """Near the posterior of the globals."""
    sites: NormalSites
    gap_precision: Array
    gap_pull: Array
    """With `gap_precision`, a normal prior on the rows' means."""
    mu_sds: Array
    blocks: list[Array]
    """The globals that move together. The intercepts only follow."""
    moves: int
    """How many blocks move in a sweep."""


class _Steps:
    """Lengths that warm-up tunes, by Robbins–Monro, until they are accepted often enough."""

    def __init__(self, lengths: Array, longest: float) -> None:
        self.lengths, self._longest, self._tries = lengths, longest, 0

    def adapt(self, accepted: Array | bool) -> None:
        self._tries += 1
        growth = np.exp(2 / (self._tries + 3) ** 0.6 * (accepted - _TARGET_ACCEPTANCE))
        self.lengths = np.minimum(self.lengths * growth, self._longest)


class _Given(NamedTuple):
    """What the globals make of the effects' prior, and of its product with the sites."""

    values: Array
    prior: Band
    centre: Array
    normals: NodeNormals
    slope: Array
    log_constant: float
    """The globals' log prior, and the normalising constant of the effects'."""


class Chain:
    def __init__(self, frame: Frame, guide: Guide, rng: np.random.Generator) -> None:
        self.frame, self.coupling, self.guide, self.rng = frame, frame.coupling, guide, rng
        self.sweeps, self.mu_weights = 0, frame.mu_weights()
        self.whitening = np.linalg.inv(guide.normal.root)
        start = _START_SDS * rng.uniform(-1, 1, self.coupling.size)
        self.given = given = self._given(guide.normal.at(start))
        noise = rng.standard_normal(frame.shape)
        x = given.centre + given.normals.from_noise(given.slope, noise)[0]
        self.likelihood = ChainLikelihood(frame, x, self.coupling.split(given.values).parameters)
        self._draw_variances()

        n = frame.shape[1]
        self.member_steps = [
            _Steps(np.ones(n), 1),
            _Steps(np.ones(n), 1),
            _Steps(np.full(n, 0.7), 5),
        ]
        self.mu_steps = _Steps(2 * guide.mu_sds, 3)
        self.block_steps = [_Steps(np.ones(1), 1) for _ in guide.blocks]

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        adapt, drawn = warmup_left > 0, []
        for vector in vectors:
            self._move_members(_MEMBER_MOVES[self.sweeps % len(_MEMBER_MOVES)], adapt)
            self._move_mu(adapt)
            self._move_globals(adapt)
            self._draw_intercepts()
            self._draw_variances()
            self.sweeps += 1
            means = self.likelihood.x.mean(axis=1)
            vector[:] = self.frame.pairs.by_effect(self.likelihood.x - means[:, None])
            drawn.append((self.given.values, self.mu_weights @ means, self.variances))
        rows = self.coupling.scalars(*map(np.array, zip(*drawn, strict=True)))
        scalars.T[:] = list(rows.values())

    def _given(self, values: Array) -> _Given:
        coupling, sites = self.coupling, self.guide.sites
        (prior, log_determinant), centre = coupling.precision(values), coupling.centre(values)
        slope = sites.slope_at(centre, coupling.split(values).parameters)
        constant = coupling.log_prior(values)[0] - self.frame.shape[1] * log_determinant / 2
        return _Given(values, prior, centre, NodeNormals(prior, sites.information), slope, constant)

    def _set_intercepts(self, intercepts: Array) -> None:
        given, values = self.given, self.given.values.copy()
        self.coupling.split(values).intercepts[:] = intercepts
        centre = self.coupling.centre(values)
        slope = given.slope - self.guide.sites.information * (centre - given.centre)
        self.given = given._replace(values=values, centre=centre, slope=slope)

    def _try(self, rows: Array, run_starts: Array, values: Array, thresholds: Array) -> Array:
        """Returns which moves were accepted. The thresholds lack only their random part."""
        pull = self.mean_precision @ self.likelihood.x.mean(axis=1) - self.guide.gap_pull
        reach = 2 * self.frame.pairs.effects_per_node - 1
        prior = MeanPrior(self.mean_precision, reach, pull, np.zeros(len(pull)))
        thresholds = thresholds - self.rng.standard_exponential(thresholds.shape)
        proposals = Proposals(
            rows, run_starts, values, thresholds, np.zeros(thresholds.shape, bool)
        )
        self.likelihood.try_moves(prior, proposals)
        return proposals.accepted

    def _move_members(self, kind: int, adapt: bool) -> None:
        """Given the rest, a run of effects has a normal prior × sites, with mean m and some noise.

        new = m + √(1 − step²) (old − m) + step × noise keeps that normal (Neal, 1999), so only the
        likelihood's ratio to the sites decides. A walk, new = old + step × noise, frees an effect
        from a tail that is heavier than its site.
        """
        given, length, steps = self.given, self.frame.shape[0], self.member_steps[kind]
        runs = [range(length)] if kind == _WHOLE else self.coupling.covariance.runs(self.rng)
        rows, run_starts = np.concatenate(runs), np.cumsum([0, *map(len, runs)])
        residual, information = self.likelihood.x - given.centre, given.normals.information[rows]
        old, pull = residual[rows], given.prior.times(residual)[rows]
        within = Band(given.prior.matrix[np.ix_(rows, rows)], given.prior.reach)
        noise = steps.lengths * self.rng.standard_normal(old.shape)
        site_slope = given.slope[rows] - information * old
        if kind == _WALK:
            change = NodeNormals(within, information).from_noise(np.zeros_like(old), noise)[0]
            cost = change * (pull + within.times(change) / 2)
        else:
            towards_mean = (1 - np.sqrt(1 - steps.lengths**2)) * (site_slope - pull)
            change = NodeNormals(within, information).from_noise(towards_mean, noise)[0]
            cost = change * (site_slope - information * change / 2)
        thresholds = np.add.reduceat(cost, run_starts[:-1])
        accepted = self._try(rows, run_starts, self.likelihood.x[rows] + change, thresholds)
        if adapt:
            steps.adapt(accepted.mean(axis=0))

    def _move_mu(self, adapt: bool) -> None:
        """A slice's effects rise with their intercepts, which leaves their prior as it is."""
        frame, steps = self.frame, self.mu_steps
        rows, slices = np.arange(frame.shape[0]), frame.pairs.n_slices
        change = (
            steps.lengths * self.rng.uniform(0.7, 1.3, slices) * self.rng.choice([-1, 1], slices)
        )
        values = self.likelihood.x + frame.rows_of_mu(change)[:, None]
        run_starts = frame.pairs.effects_per_node * np.arange(slices + 1)
        accepted = self._try(rows, run_starts, values, np.zeros((slices, 1)))[:, 0]
        intercepts = self.coupling.split(self.given.values).intercepts
        self._set_intercepts(intercepts + frame.rows_of_mu(change * accepted))
        if adapt:
            steps.adapt(accepted)

    def _log_prior(self, given: _Given, residual: Array, x: Array) -> float:
        means = x.mean(axis=1)
        of_means = means @ (self.guide.gap_pull - self.mean_precision @ means / 2)
        return given.log_constant + of_means - np.vdot(residual, given.prior.times(residual)) / 2

    def _move_globals(self, adapt: bool) -> None:
        """The effects keep their standard noise under prior × sites (Murray and Adams, 2010).

        So they stay where the ties hold them, and follow the prior where they do not.
        """
        guide, likelihood, residual = (
            self.guide,
            self.likelihood,
            self.likelihood.x - self.given.centre,
        )
        noise, log_jacobian = self.given.normals.to_noise(self.given.slope, residual)
        current = likelihood.current() + self._log_prior(self.given, residual, likelihood.x)
        current += log_jacobian
        for turn in range(self.sweeps * guide.moves, (self.sweeps + 1) * guide.moves):
            block, steps = (
                each[turn % len(guide.blocks)] for each in (guide.blocks, self.block_steps)
            )
            old = self.whitening[block] @ (self.given.values - guide.normal.mean)
            new, log_ratio = _student_step(self.rng, old, steps.lengths[0])
            trial = self._given(self.given.values + guide.normal.root[:, block] @ (new - old))
            residual, log_jacobian = trial.normals.from_noise(trial.slope, noise)
            x = trial.centre + residual
            proposed = likelihood.of_trial(x, self.coupling.split(trial.values).parameters)
            proposed += self._log_prior(trial, residual, x) + log_jacobian
            if accepted := bool(proposed - current + log_ratio > -self.rng.standard_exponential()):
                likelihood.accept_trial(x)
                self.given, current = trial, proposed
            if adapt:
                steps.adapt(accepted)

    def _draw_intercepts(self) -> None:
        """They are N(the rows' means, Σ / members), since the covariates are centred."""
        nothing, n = np.zeros((self.frame.shape[0], 1)), self.frame.shape[1]
        noise = self.rng.standard_normal(nothing.shape) / math.sqrt(n)
        deviation = NodeNormals(self.given.prior, nothing).from_noise(nothing, noise)[0]
        self._set_intercepts(self.likelihood.x.mean(axis=1) + deviation[:, 0])

    def _draw_variances(self) -> None:
        """Those in μ's prior."""
        levels, mu = self.coupling.levels, self.mu_weights @ self.likelihood.x.mean(axis=1)
        self.variances = levels.variances_given(mu[None], self.rng.random((levels.n_variances, 1)))[
            0
        ]
        of_mu = self.mu_weights.T @ levels.precision_given(self.variances) @ self.mu_weights
        self.mean_precision = of_mu + self.guide.gap_precision


def _student_step(rng: np.random.Generator, old: Array, step: float) -> tuple[Array, float]:
    """A proposal that keeps a standard Student's t, and the log ratio of its two directions."""
    power = (_TAIL_DEGREES + len(old)) / 2
    variance = (_TAIL_DEGREES + old @ old) / 2 / rng.standard_gamma(power)
    new = math.sqrt(1 - step**2) * old + step * math.sqrt(variance) * rng.standard_normal(len(old))
    return new, power * math.log((_TAIL_DEGREES + new @ new) / (_TAIL_DEGREES + old @ old))
