"""Unknown values of node attributes. They are unknowns of the model, and each draw fills them in.

The attributes have a simple joint model, which `backends.nuts.gaps.attribute_model` describes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.attributes import Covariates
from netsociality.graphs.gaps import Attribute
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.tape.tape import blank
from netsociality.specification.density import Density
from netsociality.specification.part import Fields, NormalParameter
from netsociality.specification.terms.base import AddToEta, ArrayParameter, SeparableTerm, Term

FILLED = "filled"


@dataclass(frozen=True, eq=False)
class Gaps(SeparableTerm):
    """It adds nothing to η itself."""

    attributes: Sequence[Attribute]
    """All that the model reads, with those that have gaps first."""

    kind = "gaps"
    unit_powers: ClassVar = {FILLED: 0}

    @classmethod
    def of(cls, attributes: Sequence[Attribute]) -> Self:
        return cls(sorted(attributes, key=lambda each: not each.is_gap.any()))

    @property
    def incomplete(self) -> list[Attribute]:
        return [each for each in self.attributes if each.is_gap.any()]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            FILLED: ArrayParameter({"node": pairs.n_members, "attribute": len(self.incomplete)})
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        return lambda draw, eta: None

    def by_effect(self, draw: Draw) -> float:
        return 0.0

    def add_to(self, density: Density) -> None:
        """They are drawn between the gradient steps."""
        density.arrays[FILLED] = blank(density.pairs.n_members * len(self.incomplete))

    def covariates(self, columns: Covariates, members: Array, filled: Array) -> Covariates:
        """Those of one mode, as a draw has filled them in."""
        values = columns.values.copy()
        for attribute, drawn in zip(self.incomplete, filled[members].T, strict=False):
            own, gaps = columns_of(attribute, columns), attribute.is_gap[members]
            given = drawn[gaps, None]
            if attribute.is_discrete:
                given = by_category(attribute.values[members], values[:, own])[
                    given[:, 0].astype(int)
                ]
            values[np.ix_(gaps, own)] = given
        return replace(columns, values=values)

    def stored(self) -> Fields:
        keys = ("name", "arguments", "values", "is_discrete", "is_gap")
        return {"attributes": [{key: getattr(x, key) for key in keys} for x in self.attributes]}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls([Attribute(**each) for each in fields["attributes"]])


def columns_of(attribute: Attribute, columns: Covariates) -> Array:
    """Those of the covariates that were made from it."""
    is_own = [name == attribute.name for name in columns.attributes]
    return np.flatnonzero(is_own) if "covariates" in attribute.arguments else np.zeros(0, int)


def by_category(codes: Array, values: Array) -> Array:
    """The value, or the row of values, that the nodes of each category have."""
    is_known = ~np.isnan(codes)
    table = np.zeros((int(codes[is_known].max(initial=0)) + 1, *values.shape[1:]))
    table[codes[is_known].astype(int)] = values[is_known]
    return table


class PairInputs(NamedTuple):
    """Where the general sampler's step for the gaps reads a coefficient, and writes its values."""

    coefficient: Variable
    by_cell: Array


@dataclass(frozen=True, eq=False)
class GappedPairTerm(Term):
    """Homophily or a difference, in an attribute that has gaps."""

    name: str
    column: int
    """Of a draw's `filled`."""

    def values(self, first: Array, second: Array) -> Array:
        """From the attribute at the pairs' two ends."""
        raise NotImplementedError

    def input_names(self) -> set[str]:
        return {self.name}

    def features(self) -> set[str]:
        return {Gaps.kind}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        ends, (row,) = np.array([rows, cols]) % pairs.n_members, self.rows(pairs)

        def add(draw: Draw, eta: Array) -> None:
            eta += draw[row] * self.values(*draw[FILLED][:, self.column].take(ends))

        return add

    def add_to(self, density: Density) -> None:
        (row,), (coefficient,) = self.rows(density.pairs), density.parameters(self.parameters())
        density.groups[row] = inputs = PairInputs(coefficient, np.zeros(density.grid.size))
        density.add_multiple(*inputs)


@dataclass(frozen=True, eq=False)
class GappedHomophily(GappedPairTerm):
    coefficient_sd: float

    kind = "homophily with gaps"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter(f"homophily[{self.name}]", sd=self.coefficient_sd)]

    def values(self, first: Array, second: Array) -> Array:
        return first == second

    def stored(self) -> Fields:
        return {"name": self.name, "column": self.column, "coefficient_sd": self.coefficient_sd}


@dataclass(frozen=True, eq=False)
class GappedDifference(GappedPairTerm):
    numbers: Array | None
    """Of each category, if the attribute is discrete."""
    centre: float
    unit: float

    kind = "difference with gaps"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter(f"difference[{self.name}]", unit=1 / self.unit)]

    def values(self, first: Array, second: Array) -> Array:
        if self.numbers is not None:
            first, second = self.numbers[first.astype(int)], self.numbers[second.astype(int)]
        return np.abs(first - second) - self.centre

    def stored(self) -> Fields:
        numbers = {"numbers": self.numbers, "centre": self.centre, "unit": self.unit}
        return {"name": self.name, "column": self.column, **numbers}
