"""Moves of a stack's globals, most of them with all the effects in tow."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.stacks.state import ChainState, Given, Steps

_TAIL_DEGREES = 6.0


class Trial(NamedTuple):
    given: Given
    x: Array
    log_ratio: float
    """Of the proposal's two directions, with its Jacobian."""


class GlobalMove(ABC):
    def __init__(self, state: ChainState, steps: Steps) -> None:
        self.state, self.steps = state, steps

    @abstractmethod
    def _propose(self, step: float) -> Trial: ...

    def __call__(self) -> bool:
        state, likelihood = self.state, self.state.likelihood
        given, x, gain = self._propose(float(self.steps.lengths))
        gain += state.log_prior(given, x) - state.log_prior(state.given, state.x)
        if moves_effects := x is not state.x:
            gain -= likelihood.current()
            gain += likelihood.of_trial(x, state.coupling.split(given.values).parameters)
        if accepted := bool(gain > -state.rng.standard_exponential()):
            state.given = given
            if moves_effects:
                likelihood.accept_trial(x)
        return accepted


class GuidedMove(GlobalMove):
    """Some globals move along axes of the guide's normal, and those after them follow.

    The effects keep their standard noise under prior × sites (Murray and Adams, 2010). So they stay
    where the ties hold them, and follow the prior where they do not.
    """

    def __init__(self, state: ChainState, block: Array) -> None:
        super().__init__(state, Steps(1.0, 1.0))
        root = state.guide.normal.root
        self._axes, self._whitening = root[:, block], np.linalg.inv(root)[block]

    def _propose(self, step: float) -> Trial:
        state, values = self.state, self.state.given.values
        old = self._whitening @ (values - state.guide.normal.mean)
        new, log_ratio = _student_step(state.rng, old, step)
        given = state.under(values + self._axes @ (new - old))
        (before, slope), (after, new_slope) = state.with_sites(state.given), state.with_sites(given)
        noise, old_jacobian = before.to_noise(slope, state.x - state.given.centre)
        residual, new_jacobian = after.from_noise(new_slope, noise)
        return Trial(given, given.centre + residual, log_ratio + new_jacobian - old_jacobian)


def _student_step(rng: np.random.Generator, old: Array, step: float) -> tuple[Array, float]:
    """A proposal that keeps a standard Student's t, and the log ratio of its two directions."""
    power = (_TAIL_DEGREES + len(old)) / 2
    variance = (_TAIL_DEGREES + old @ old) / 2 / rng.standard_gamma(power)
    new = math.sqrt(1 - step**2) * old + step * math.sqrt(variance) * rng.standard_normal(len(old))
    return new, power * math.log((_TAIL_DEGREES + new @ new) / (_TAIL_DEGREES + old @ old))


class ScaleWalk(GlobalMove):
    """Some of the scales, with the effects held. It needs no likelihood."""

    def __init__(self, state: ChainState, block: Array) -> None:
        super().__init__(state, Steps(state.frame.shape[1] ** -0.5, 2.0))
        self._block = block

    def _propose(self, step: float) -> Trial:
        values = self.state.given.values.copy()
        values[self._block] += step * self.state.rng.standard_normal(len(self._block))
        return Trial(self.state.under(values), self.state.x, 0.0)


class Stretch(GlobalMove):
    """Some slices' effects, their prior means and their τ all grow by one factor.

    That keeps the sign of every η, so it travels where the effects nearly separate the ties from
    the non-ties, as in a star.
    """

    def __init__(self, state: ChainState, rows: Array, log_variances: Array) -> None:
        super().__init__(state, Steps(0.1, 1.0))
        coupling = state.coupling
        self._rows, self._log_variances = rows, log_variances
        self._locations = np.zeros(coupling.size, bool)
        _, _, coefficients, intercepts = coupling.split(self._locations)
        intercepts[rows] = True
        coefficients[:] = np.repeat(coupling.sharing[rows].any(axis=0), len(coupling.design))

    def _propose(self, step: float) -> Trial:
        state, log_factor = self.state, step * self.state.rng.standard_normal()
        values, x = state.given.values.copy(), state.x.copy()
        values[self._log_variances] += 2 * log_factor
        values[self._locations] *= math.exp(log_factor)
        x[self._rows] *= math.exp(log_factor)
        return Trial(
            state.under(values), x, log_factor * (x[self._rows].size + self._locations.sum())
        )


class Lift(GlobalMove):
    """Every μ rises at once. One at a time, a random walk's would hold each other back."""

    def __init__(self, state: ChainState) -> None:
        super().__init__(state, Steps(state.guide.mu_sds.min(), 3.0))

    def _propose(self, step: float) -> Trial:
        state, values = self.state, self.state.given.values.copy()
        state.coupling.split(values).intercepts[:] += (rise := step * state.rng.standard_normal())
        return Trial(state.under(values), state.x + rise, 0.0)
