"""A toy term: ties depend on how far apart two nodes are in age."""

from dataclasses import dataclass

import numpy as np

from netsociality.specification.part import NormalParameter
from netsociality.specification.terms.base import Term


@dataclass(frozen=True, eq=False)
class AgeGap(Term):
    ages: np.ndarray

    kind = "age gap"

    def parameters(self):
        return [NormalParameter("per_decade", sd=1)]

    def decades(self, rows, cols):
        return np.abs(self.ages[rows] - self.ages[cols]) / 10

    def at(self, pairs, rows, cols):
        decades = self.decades(rows, cols)

        def add(draw, eta):
            eta += draw["per_decade"] * decades

        return add

    def add_to(self, density):
        (per_decade,) = density.parameters(self.parameters())
        density.add_multiple(per_decade, self.decades(density.grid.rows, density.grid.cols))

    def stored(self):
        return {"ages": self.ages}
