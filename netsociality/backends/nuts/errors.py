"""Counts with reciprocity, as the communities' step sees them.

Each dyad's two λ have a mean that is normal about η, with the precision p. If its error stayed
fixed as a community changed η, a large count would forbid the change. If λ stayed fixed, a small
error variance would. So λ takes the share of the change that its posterior mean would, and the
error gives way by the rest. That shift has a unit Jacobian, so any share is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.target import Target
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.compiler.lanes import load, store
from netsociality.numerics.links import Link, lookup_lanes
from netsociality.specification.families.base import Cells, if_observed

_COUNT, _TRIALS, _SHARE, _RATE, _ERROR = range(5)


class YieldingCounts(NamedTuple):
    """log P(y | λ) − p error² / 4, with λ = rate + share × η and error = error − (1 − share) η.

    The right sides are rows of `known`.
    """

    cells: Cells
    precision: Array
    log_non_tie: Array
    has_trials: int

    @step_kernel
    def forward(self) -> None:
        cells, known, p = self.cells, self.cells.known, self.precision[0]
        for k in in_lanes(cells.in_use[0]):
            eta, share, y = load(cells.eta.value, k), load(known[_SHARE], k), load(known[_COUNT], k)
            rate = load(known[_RATE], k) + share * eta
            f, by_f = lookup_lanes(self.log_non_tie, rate)
            log_p, slope = f + y * rate, by_f + y
            if self.has_trials:
                (g, by_g), failures = (
                    lookup_lanes(self.log_non_tie, 0.0 - rate),
                    load(known[_TRIALS], k) - y,
                )
                log_p, slope = y * g + failures * f, failures * by_f - y * by_g
            error = load(known[_ERROR], k) - (1.0 - share) * eta
            store(cells.log_p, k, if_observed(cells, k, log_p) - p / 4 * error * error)
            store(
                cells.eta.slope,
                k,
                if_observed(cells, k, slope) * share + p / 2 * error * (1.0 - share),
            )


class YieldingErrors:
    def __init__(self, target: Target) -> None:
        self._of_dyads = next(each for each in target.program.unknowns if each.follows_mean)
        self._given, link = target.likelihood.cells, target.observed.specification.family.link
        known = np.zeros((_ERROR + 1, self._given.eta.size))
        known[: len(self._given.known)] = self._given.known
        cells = self._given._replace(
            known=known, eta=target.density.eta, log_p=np.zeros(known.shape[1])
        )
        self.step = YieldingCounts(cells, np.ones(1), link.log_non_tie, int(isinstance(link, Link)))
        self.steps = [self.step]
        self._is_scored = cells.is_observed.reshape(2, -1).any(axis=0)

    def hold(self) -> None:
        """Take up the state of the tape, which has just been run."""
        normals, known, eta = self._of_dyads, self.step.cells.known, self.step.cells.eta.value
        self.step.precision[0] = p = math.exp(-normals.log_variance.value[0])
        known[_SHARE] = share = np.tile(np.where(self._is_scored, p * normals.sd**2, 1), 2)
        known[_RATE] = self._given.eta.value - share * eta
        known[_ERROR] = np.tile(normals.residual, 2) + (1 - share) * eta

    def give_way(self, change: Array) -> None:
        """To a change of η in each cell, which is the same for both arcs of a dyad."""
        residual = self._of_dyads.residual
        residual -= ((1 - self.step.cells.known[_SHARE]) * change)[: len(residual)]
