"""A toy family of counts: a tie has the chance Φ(η), and its weight is 1 + Poisson."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netsociality.numerics.links import PROBIT
from netsociality.specification.families.base import Family, ZeroCurve


@dataclass(frozen=True)
class Hurdle(Family):
    has_tables: bool = False

    kind = "hurdle"

    def rows(self, pairs):
        return ["log_rate"]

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

    def stored(self):
        return {"has_tables": self.has_tables}
