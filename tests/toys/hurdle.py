"""A toy family of counts: a tie has the chance Φ(η), and its weight is 1 + Poisson."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.links import PROBIT, lookup_with_slope
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.families.base import Cells, Family, Guess, ZeroCurve
from netsociality.specification.part import NormalParameter


@dataclass(frozen=True)
class Hurdle(Family):
    has_tables: bool = False

    kind = "hurdle"

    def parameters(self):
        return [NormalParameter("log_rate", sd=1)]

    def rate(self, eta, draw):
        return np.exp(draw["log_rate"] + eta / 2)

    def log_zero(self, eta, draw):
        return special.log_ndtr(-eta)

    def log_ratio(self, weights, eta, draw):
        rate = self.rate(eta, draw)
        log_weight = (weights - 1) * np.log(rate) - rate - special.gammaln(weights)
        return special.log_ndtr(eta) + log_weight - self.log_zero(eta, draw)

    def mean(self, eta, draw):
        return special.ndtr(eta) * (1 + self.rate(eta, draw))

    def draw_weights(self, eta, draw, rng):
        return 1 + rng.poisson(self.rate(eta, draw))

    def zero_curve(self, draw):
        return ZeroCurve(PROBIT.log_non_tie) if self.has_tables else None

    def guess(self, weights, n_pairs, mean_trials):
        return Guess(np.ones(len(weights)), [0.0])

    def step(self, tape, cells, parameters):
        return HurdleStep(cells, parameters[0], PROBIT.log_tie)

    def stored(self):
        return {"has_tables": self.has_tables}


class HurdleStep(NamedTuple):
    cells: Cells
    log_rate: Variable
    log_cdf: np.ndarray

    @step_kernel
    def forward(self):
        cells, total = self.cells, 0.0
        for k in range(cells.in_use[0]):
            y, eta = cells.known[0, k], cells.eta.value[k]
            sign = 1.0 if y else -1.0
            log_p, slope = lookup_with_slope(self.log_cdf, sign * eta)
            log_rate, surprise = self.log_rate.value[0] + eta / 2, 0.0
            if y:
                log_p += (y - 1) * log_rate - math.exp(log_rate) - math.lgamma(y)
                surprise = y - 1 - math.exp(log_rate)
            cells.log_p[k] = cells.is_observed[k] * log_p
            cells.eta.slope[k] = cells.is_observed[k] * (sign * slope + surprise / 2)
            self.log_rate.slope[0] += cells.is_observed[k] * surprise
            total += cells.log_p[k]
        return total
