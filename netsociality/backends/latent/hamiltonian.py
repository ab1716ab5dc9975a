"""Hamiltonian Monte Carlo for the positions, δ and globals, given their priors' variances."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.driver import Sampler
from netsociality.backends.latent.forces import DELTA, GLOBALS, PairGrid, pair_forces
from netsociality.backends.latent.shared import VARIANCE_PRIOR, draw_variance, effect_prior
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

_TARGET_ACCEPTANCE, _TARGET_STRETCH_ACCEPTANCE = 0.75, 0.35
_MEMORY = 50


@bare_kernel
def _leapfrog(
    pairs: PairGrid,
    precision: Array,
    steps: Array,
    leaps: int,
    position: Array,
    momentum: Array,
    force: Array,
    rows: Array,
) -> tuple[float, float]:
    """A trajectory for the log density log L(q) − precision × q² / 2 − p² / 2.

    Each leap kicks the momentum, p += step × (force − precision × q), and then moves the position,
    q += step × p. The first and the last kick are halves.

    Returns the final log L, and the change in the other two terms.
    """
    change = log_likelihood = 0.0
    for leap in range(leaps + 1):
        if leap:
            log_likelihood = pair_forces(pairs, position, force, rows, leap == leaps)
        kick = 0.5 if leap == 0 or leap == leaps else 1.0
        for k in range(position.shape[0]):
            for i in range(position.shape[1]):
                q, p = position[k, i], momentum[k, i]
                kicked = p + kick * steps[k, i] * (force[k, i] - precision[k, i] * q)
                moved = q + steps[k, i] * kicked if leap < leaps else q
                change += (p * p - kicked * kicked + precision[k, i] * (q * q - moved * moved)) / 2
                position[k, i], momentum[k, i] = moved, kicked
    return log_likelihood, change


class Block(NamedTuple):
    """Coordinates that are normal, with variance `unit` times one that has the given prior."""

    prior: InverseGammaLaw
    place: tuple[Any, ...]
    unit: float = 1.0


class HamiltonianChain(ABC):
    """A subclass supplies the start, the latent terms' variances, and what to record."""

    leaps: ClassVar[int]
    """The mean number of leapfrog steps in a trajectory."""

    def __init__(
        self, specification: Specification, pairs: PairGrid, start: Array, rng: np.random.Generator
    ) -> None:
        self.specification, self.pairs, self.rng = specification, pairs, rng
        self.n, self.dimensions = specification.network.n_nodes, specification.term(LatentTerm).size
        shape = (self.dimensions + 2, pairs.signs.shape[1])
        self.position, self.force, self._trial, self._trial_force = (
            aligned_zeros(shape) for _ in range(4)
        )
        self.precision = np.zeros(shape)
        """Of each coordinate's prior. Coordinates that stay at zero are not part of the model."""
        self._rows = aligned_zeros((2, shape[1]))
        self.position[:, : start.shape[1]] = start
        self.log_likelihood = pair_forces(pairs, self.position, self.force, self._rows, True)
        self._update_variances()
        self._free = self.precision > 0
        self._curvature = np.full(shape, self.n / 8)
        self._curvature[GLOBALS] *= self.n
        self._log_step = self._mean_log_step = math.log(0.05)
        self._log_stretch, self._adapted = -math.log(self.n) / 2, 0

    @abstractmethod
    def latent_block(self) -> Block:
        """The coordinates in which the latent term of η is linear."""

    @abstractmethod
    def latent_arrays(self) -> list[Array]: ...

    def update_other_variances(self) -> list[float]:
        return []

    def stretched(self) -> list[Block]:
        blocks = [Block(VARIANCE_PRIOR, np.s_[GLOBALS, :1]), self.latent_block()]
        if self.specification.has_effects:
            blocks.append(Block(effect_prior(self.specification), np.s_[DELTA, : self.n]))
        return blocks

    def _update_variances(self) -> list[float]:
        others, variances = self.update_other_variances(), []
        for prior, place, unit in self.stretched():
            variances.append(draw_variance(self.rng, prior, self.position[place] / math.sqrt(unit)))
            self.precision[place] = 1 / (variances[-1] * unit)
        return [variances[0], *others, *variances[1:]]

    def _move(self, log_step: float) -> float:
        """One trajectory. Returns its chance of acceptance."""
        rng, trial, force = self.rng, self._trial, self._trial_force
        steps = self._free * (math.exp(log_step) * rng.uniform(0.6, 1.2))
        steps /= np.sqrt(self._curvature + self.precision)
        trial[:], force[:] = self.position, self.force
        leaps = round(self.leaps * rng.uniform(0.5, 1.5))
        momentum = rng.standard_normal(trial.shape)
        log_likelihood, change = _leapfrog(
            self.pairs, self.precision, steps, leaps, trial, momentum, force, self._rows
        )
        return self._decide(log_likelihood, change)

    def _decide(self, log_likelihood: float, change: float) -> float:
        """Take the trial or leave it. Returns its chance of acceptance."""
        gain = log_likelihood - self.log_likelihood + change
        if gain > -self.rng.standard_exponential():
            self.position, self._trial = self._trial, self.position
            self.force, self._trial_force = self._trial_force, self.force
            self.log_likelihood = log_likelihood
        return 0.0 if math.isnan(gain) else math.exp(min(gain, 0))

    def _stretch(self) -> float:
        """Scale η as a whole, with the variances integrated out: given them it can only creep."""
        rng, change = self.rng, 0.0
        step = math.exp(self._log_stretch) * math.copysign(
            rng.uniform(0.7, 1.3), rng.random() - 0.5
        )
        self._trial[:] = self.position
        for prior, place, unit in self.stretched():
            values = self._trial[place]
            half_square = float(np.vdot(values, values)) / unit / 2
            ratio = (prior.scale + half_square * math.exp(2 * step)) / (prior.scale + half_square)
            change += values.size * step - (prior.shape + values.size / 2) * math.log(ratio)
            values *= math.exp(step)
        height = pair_forces(self.pairs, self._trial, self._trial_force, self._rows, True)
        return self._decide(height, change)

    def _adapt(self, acceptance: float, stretch_acceptance: float) -> None:
        # The variance of the gradient is the curvature. Unlike that of the position, it does not
        # grow as the configuration turns about.
        self._adapted += 1
        rate = max(1 / _MEMORY, 4 / (self._adapted + 20))
        slope = self.force - self.precision * self.position
        square = np.minimum(slope**2, 10 * (self._curvature + self.precision))
        square[:DELTA] = self.pooled(square[:DELTA])
        self._curvature += rate * (square - self.precision - self._curvature)
        np.maximum(self._curvature, 1e-3, out=self._curvature)
        self._log_step += 4 * rate * (acceptance - _TARGET_ACCEPTANCE)
        self._log_stretch += 4 * rate * (stretch_acceptance - _TARGET_STRETCH_ACCEPTANCE)
        self._mean_log_step += rate * (self._log_step - self._mean_log_step)

    def pooled(self, squares: Array) -> Array:
        """Share what is learnt about the curvature between coordinates that are alike."""
        return squares

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        for scalar_row, vector_row in zip(scalars, vectors, strict=True):
            if warmup_left:
                self._adapt(self._move(self._log_step), self._stretch())
            else:
                self._move(self._mean_log_step)
                self._stretch()
            variances = self._update_variances()
            scalar_row[:] = self.position[GLOBALS, 0], *variances, self.log_likelihood
            delta = self.position[DELTA, : self.n]
            effects = [delta - delta.sum() / self.n] if self.specification.has_effects else []
            np.concatenate(effects + self.latent_arrays(), axis=None, out=vector_row)


def hamiltonian_sampler(
    specification: Specification, start: Callable[[np.random.Generator], HamiltonianChain]
) -> Sampler:
    work = 20_000 + 2 * specification.pairs.count * (4 + specification.term(LatentTerm).size)
    return Sampler.of(specification, start, work, monitors=["log_likelihood"])
