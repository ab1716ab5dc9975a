"""Moves of a stack's effects, with Σ held: of each member's together, and of each slice's.

Given the rest, a run of a member's effects has a normal prior × sites. With its mean m, and noise
from it, the proposal m + √(1 − step²) (old − m) + step × noise keeps that normal (Neal, 1999). So
only the ratio of the likelihood to the sites decides, and no step slows as the slices grow alike.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.stacks.state import ChainState, Steps
from netsociality.numerics.banded import Band, NodeNormals


class RunMove:
    """A long series is cut into runs, since one poor proposal spoils all that move with it."""

    first_step, longest_step = 1.0, 1.0

    def __init__(self, state: ChainState) -> None:
        self.state = state
        self.steps = Steps(np.full(state.frame.shape[1], self.first_step), self.longest_step)

    def __call__(self) -> Array:
        """Returns the share of each member's runs that moved."""
        state, given, runs = self.state, self.state.given, self._runs()
        rows, run_starts = np.concatenate(runs), np.cumsum([0, *map(len, runs)])
        residual, (information, slope) = state.x - given.centre, self._sites()
        within = Band(given.prior.matrix[np.ix_(rows, rows)], given.prior.reach)
        normals = NodeNormals(within, information[rows])
        site_slope = (slope - information * residual)[rows]
        noise = self.steps.lengths * state.rng.standard_normal(site_slope.shape)
        change, cost = self._propose(normals, site_slope, -given.prior.times(residual)[rows], noise)
        thresholds = np.add.reduceat(cost, run_starts[:-1])
        return state.try_moves(rows, run_starts, state.x[rows] + change, thresholds).mean(axis=0)

    def _runs(self) -> list[range]:
        return self.state.coupling.covariance.runs(self.state.rng)

    def _sites(self) -> tuple[Array, Array]:
        """Their information, and their slope where x is its prior mean."""
        normals, slope = self.state.with_sites(self.state.given)
        return normals.information, slope

    def _propose(
        self, normals: NodeNormals, site_slope: Array, prior_slope: Array, noise: Array
    ) -> tuple[Array, Array]:
        """Each effect's change, and its part of what the likelihood must gain."""
        towards_mean = (1 - np.sqrt(1 - self.steps.lengths**2)) * (site_slope + prior_slope)
        change = normals.from_noise(towards_mean, noise)[0]
        return change, change * (site_slope - normals.information * change / 2)


class WholeMove(RunMove):
    """Runs alone could not shift a series whose snapshots are all alike."""

    def _runs(self) -> list[range]:
        return [range(self.state.frame.shape[0])]


class PriorMove(WholeMove):
    """Without sites. An effect that the ties bound on one side roams as far as its prior."""

    def _sites(self) -> tuple[Array, Array]:
        return np.zeros(self.state.frame.shape), np.zeros(self.state.frame.shape)


class Walk(RunMove):
    """new = old + step × noise, which frees an effect from a tail that is heavier than its site."""

    first_step, longest_step = 0.7, 5.0

    def _propose(
        self, normals: NodeNormals, site_slope: Array, prior_slope: Array, noise: Array
    ) -> tuple[Array, Array]:
        change = normals.from_noise(np.zeros_like(noise), noise)[0]
        return change, change * (normals.prior.times(change) / 2 - prior_slope)


class MuMove:
    """Each slice's effects rise with their intercepts, which leaves their prior as it is."""

    def __init__(self, state: ChainState) -> None:
        self.state, self.steps = state, Steps(2 * state.guide.mu_sds, 3)

    def __call__(self) -> Array:
        state, frame, slices = self.state, self.state.frame, self.state.frame.pairs.n_slices
        uniform = state.rng.uniform(-0.6, 0.6, slices)  # steps of nearly one length do best
        change = self.steps.lengths * (uniform + np.copysign(0.7, uniform))
        values = state.x + frame.rows_of_mu(change)[:, None]
        run_starts = frame.pairs.effects_per_node * np.arange(slices + 1)
        accepted = state.try_moves(
            np.arange(len(values)), run_starts, values, np.zeros((slices, 1))
        )[:, 0]
        intercepts = state.coupling.split(state.given.values).intercepts
        state.set_intercepts(intercepts + frame.rows_of_mu(change * accepted))
        return accepted
