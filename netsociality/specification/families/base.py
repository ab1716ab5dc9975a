"""The interface of a family.

A pair's observation y is zero unless the pair is a tie, and then y is the tie's weight. Most pairs
are zeros, so a family splits log P(y | η) into f(η), which every pair has, and g(y, η), which only
a tie adds. Each method gets the draw too, for any parameters that the family has of its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from netsociality._common import Array, Draw
from netsociality.specification.part import Part


class TieTables(NamedTuple):
    """log P(y ≠ 0) and f, as the tables of η that `numerics.links.lookup` reads."""

    log_tie: Array
    log_non_tie: Array


class Family(Part, ABC):
    has_weights: ClassVar[bool] = True
    note: ClassVar[str] = ""
    """What the summary says about the ties."""

    @property
    def title(self) -> str:
        return self.kind

    @abstractmethod
    def log_zero(self, eta: Array, draw: Draw) -> Array:
        """f(η) = log P(y = 0), as a new array."""

    @abstractmethod
    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        """g(y, η) = log P(y) − f(η), for ties with these weights. Binary ties have weight one."""

    @abstractmethod
    def mean(self, eta: Array, draw: Draw) -> Array:
        """E y"""

    @abstractmethod
    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """A draw of each y, given that it is not zero."""

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        """P(y ≠ 0)"""
        return -np.expm1(self.log_zero(eta, draw))

    def tie_tables(self, draw: Draw) -> TieTables | None:
        """With these, replicates can skip the zeros. The chance of a tie must rise with η."""
        return None
