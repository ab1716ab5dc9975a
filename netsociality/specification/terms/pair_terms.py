"""Terms that read a known number for each pair: pair covariates, and exposure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pair_values import PairValues
from netsociality.graphs.pairs import Pairs
from netsociality.specification.density import Density
from netsociality.specification.part import Fields, NormalParameter
from netsociality.specification.terms.base import AddToEta, PairTerm

_NEVER_WATCHED = -1000.0  # whose exponential is zero, while a table can still be read there


@dataclass(frozen=True, eq=False)
class PairCovariate(PairTerm):
    """β (x − centre). The effect of one `unit` of x is N(0, 2²)."""

    name: str
    centre: float
    """Zero for a covariate that is mostly zero, which leaves most pairs as they are."""
    unit: float

    kind = "pair covariate"
    comes_first = True

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter(f"pair[{self.name}]", unit=1 / self.unit)]

    def centred(self, rows: Array, cols: Array) -> Array:
        return self.values.at(rows, cols) - self.centre

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        x, (row,) = self.centred(rows, cols), self.rows(pairs)

        def add(draw: Draw, eta: Array) -> None:
            eta += draw[row] * x

        return add

    def add_to(self, density: Density) -> None:
        (beta,), grid = density.parameters(self.parameters()), density.grid
        density.add_multiple(beta, x := self.centred(grid.rows, grid.cols))
        density.let_effects_absorb(density.tape.multiply_add(beta, density.member_means(x)))

    def stored(self) -> Fields:
        numbers = {"centre": self.centre, "unit": self.unit}
        return {"values": self.values.stored(), "name": self.name, **numbers}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        values = PairValues.from_stored(fields["values"])
        return cls(values, fields["name"], fields["centre"], fields["unit"])


class Difference(PairCovariate):
    """The covariate is how far apart the two nodes are in an attribute."""

    kind = "difference"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter(f"difference[{self.name}]", unit=1 / self.unit)]

    def features(self) -> set[str]:
        return {PairCovariate.kind}

    def input_names(self) -> set[str]:
        return {self.name}


class Exposure(PairTerm):
    """The log of how long each pair was watched, which makes the rest of η the log of a rate."""

    kind = "exposure"

    @property
    def common(self) -> float:
        return math.log(self.values.common or 1)

    def logs(self, rows: Array, cols: Array) -> Array:
        exposure = self.values.at(rows, cols)
        return np.log(exposure, out=np.full(len(rows), _NEVER_WATCHED), where=exposure > 0)

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        logs = self.logs(rows, cols)

        def add(draw: Draw, eta: Array) -> None:
            eta += logs

        return add

    def add_to(self, density: Density) -> None:
        density.add_multiple(1.0, self.logs(density.grid.rows, density.grid.cols))

    def stored(self) -> Fields:
        return {"values": self.values.stored()}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(PairValues.from_stored(fields["values"]))
