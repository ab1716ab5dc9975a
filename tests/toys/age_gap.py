"""A toy term: ties depend on how far apart two nodes are in age."""

from dataclasses import dataclass

import numpy as np

from netsociality.specification.terms.base import Term


@dataclass(frozen=True)
class AgeGap(Term):
    ages: np.ndarray

    kind = "age gap"

    def rows(self, pairs):
        return ["per_decade"]

    def at(self, pairs, rows, cols):
        decades = np.abs(self.ages[rows] - self.ages[cols]) / 10

        def add(draw, eta):
            eta += draw["per_decade"] * decades

        return add

    def stored(self):
        return {"ages": self.ages}
