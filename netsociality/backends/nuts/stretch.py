"""A random walk that scales all of η at once, with the variances of its parts.

Where latent vectors nearly separate the ties from the non-ties, the data say little about that
scale. It is a long, narrow direction, along which the gradient steps only creep.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.nuts.target import Target
from netsociality.backends.nuts.warmup import StepSize

_ACCEPTANCE = 0.35


class Stretch:
    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self._density, self._program, self._rng = target.density, target.program, rng
        self.step = StepSize(_ACCEPTANCE, 1 / math.sqrt(target.density.pairs.n_effects))

    def __call__(self, log_density: float, is_warming: bool) -> float:
        """From a tape that has just been run, to another. Returns its log density."""
        program, rng = self._program, self._rng
        size = (self.step.trial if is_warming else self.step.settled) * rng.uniform(0.7, 1.3)
        log_factor, z = math.copysign(size, rng.random() - 0.5), program.z.value.copy()

        # The move is in the unknowns themselves, so the Jacobian from z comes off each density.
        gain = program.log_jacobians.sum() - log_density
        for x, power, freedom in self._density.stretched:
            x.value[:] *= math.exp(power * log_factor)
            gain += freedom * power * log_factor
        for log_x, power in self._density.stretched_logs:
            log_x.value[:] += power * log_factor
        program.invert()
        proposed = program.evaluate()
        gain += proposed - program.log_jacobians.sum()

        if is_warming:
            self.step.observe(0.0 if math.isnan(gain) else math.exp(min(gain, 0)))
        if gain > -rng.standard_exponential():
            return proposed
        program.z.value[:] = z
        return program.evaluate()
