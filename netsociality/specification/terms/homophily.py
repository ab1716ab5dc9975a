"""Homophily: γₖ for each attribute k whose category the two nodes share.

The attributes that a pair shares are its *pattern*, a number whose bit k stands for attribute k.
The sum of a pattern's γ is its *offset*.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.attributes import Categories, combined
from netsociality.graphs.pairs import Pairs
from netsociality.specification.density import Density
from netsociality.specification.part import Fields, NormalParameter
from netsociality.specification.terms.base import AddToEta, Block, BlockTerm, Side


@dataclass(frozen=True)
class Homophily(BlockTerm):
    categories: Categories
    coefficient_sd: float
    """Each γ ~ N(0, this²)."""

    kind = "homophily"

    def parameters(self) -> list[NormalParameter]:
        names = self.categories.names
        return [NormalParameter(f"homophily[{name}]", sd=self.coefficient_sd) for name in names]

    def input_names(self) -> set[str]:
        return set(self.categories.names)

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        patterns = shared_pattern(self.categories.codes, rows, cols)

        def add(draw: Draw, eta: Array) -> None:
            eta += self._offsets(pairs, draw).take(patterns)

        return add

    def add_to(self, density: Density) -> None:
        gammas, grid = density.parameters(self.parameters()), density.grid
        for gamma, codes in zip(gammas, self.categories.codes, strict=True):
            density.add_multiple(gamma, codes[grid.rows] == codes[grid.cols])

    def of_slice(self, position: int, nodes: Array) -> Homophily:
        return replace(self, categories=self.categories.of(nodes))

    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        """A pattern's groups share at least its attributes. Pairs that share more are dropped."""
        codes, (first, second) = self.categories.codes, pairs.sides()
        members = pattern_members(len(codes))
        for pattern, offset in enumerate(self._offsets(pairs, draw)):
            groups = combined(codes[members[pattern] > 0])
            yield Block(
                Side(first, groups[first], offset / 2),
                None if second is None else Side(second, groups[second], offset / 2),
                keep=partial(self._has_pattern, pattern),
            )

    def _offsets(self, pairs: Pairs, draw: Draw) -> Array:
        gamma = np.array([draw[name] for name in self.rows(pairs)])
        return pattern_members(len(gamma)) @ gamma

    def _has_pattern(self, pattern: int, rows: Array, cols: Array) -> Array:
        return shared_pattern(self.categories.codes, rows, cols) == pattern

    def stored(self) -> Fields:
        names, codes = self.categories.names, self.categories.codes
        return {"names": names, "codes": codes, "coefficient_sd": self.coefficient_sd}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(Categories(tuple(fields["names"]), fields["codes"]), fields["coefficient_sd"])


def shared_pattern(codes: Array, rows: Array, cols: Array) -> Array:
    """For each pair, bit k says whether it shares attribute k."""
    bits = np.zeros(len(rows), np.uint8)
    for k, row in enumerate(codes):
        bits |= (row[rows] == row[cols]).view(np.uint8) << k
    return bits


def pattern_members(attributes: int) -> Array:
    """A 0/1 matrix with a row for each pattern and a column for each attribute."""
    return ((np.arange(2**attributes)[:, None] >> np.arange(attributes)) & 1).astype(float)
