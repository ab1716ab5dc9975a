"""The interface of a term of η.

Any `Term` gives prediction, criteria and replicates, the last by visiting every pair. Replicates
take linear time if every term is a `SeparableTerm` or a `PairTerm` with few exceptions, but for at
most one `BlockTerm`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, TypeAlias

from netsociality._common import Array, Draw, plural
from netsociality.graphs.pair_values import PairValues
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.priors import InverseGamma
from netsociality.specification.density import Density
from netsociality.specification.part import Fields, Part

LATENT_VARIANCE_PRIOR = InverseGamma(3, 2)
"""The paper's, for every variance of the distance, class and eigen models."""

AddToEta: TypeAlias = Callable[[Draw, Array], None]
EtaAt: TypeAlias = Callable[[Array, Array], Variable]
"""Gives η on the tape, at some observed pairs."""


class ArrayParameter(NamedTuple):
    """A parameter that is more than one number, and so is stored but not summarised."""

    axes: dict[str, int]
    """The name and length of each axis of one draw."""
    holds_labels: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.axes.values())


class Term(Part, ABC):
    comes_first: ClassVar[bool] = False
    """Whether it changes what the unknowns of μ or δ stand for, and so is added before them."""

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {}

    @abstractmethod
    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        """A function `add(draw, eta)`, which adds the term at the pairs (rows[p], cols[p]) to eta.

        It is called for many draws, so what depends on the pairs alone is worked out here, once.
        """

    @abstractmethod
    def add_to(self, density: Density) -> None:
        """For the general sampler: its unknowns with their priors, and its part of η."""

    def add_likelihood(self, density: Density, eta_at: EtaAt) -> None:
        """Any part of the likelihood that joins several pairs, once all of η is known."""

    def of_slice(self, position: int, nodes: Array) -> Term:
        """For some nodes of one slice of a stack, which are numbered afresh from zero."""
        return self


class SeparableTerm(Term):
    """A term that is a value for one end of the pair, plus a value for the other."""

    @abstractmethod
    def by_effect(self, draw: Draw) -> Array | float:
        """Those values, laid out like δ, or one value for all."""


@dataclass(frozen=True, eq=False)
class PairTerm(Term):
    """A term that reads a known number for each pair."""

    values: PairValues

    @property
    def common(self) -> float:
        """The term at any pair that is not among its values' exceptions."""
        return 0.0

    def of_slice(self, position: int, nodes: Array) -> Term:
        return replace(self, values=self.values.among(nodes))


class Side(NamedTuple):
    """The nodes at one end of a block's pairs. A node may be listed once for each group."""

    nodes: Array
    groups: Array
    share: Array | float
    """What each adds to the term."""


class Block(NamedTuple):
    """The pairs that join a node of `first` to a node of `second` in the same group."""

    first: Side
    second: Side | None
    """None for the pairs within `first`."""
    keep: Callable[[Array, Array], Array] | None = None
    """Which of those pairs belong here, if some belong to another block."""


class BlockTerm(Term):
    """A term that is separable within each of a few blocks of pairs."""

    @abstractmethod
    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        """Every pair lies in exactly one of them."""


@dataclass(frozen=True)
class LatentTerm(Term):
    """A term of the nodes' unseen places, whose priors are fixed."""

    size: int
    """The number of dimensions or classes."""
    longest_path: ClassVar[float] = 12.0
    """For the general sampler, in the sds of single unknowns. The places can turn about freely, and
    a path that mostly turns them would never turn back."""

    def describe(self) -> str:
        return plural(self.size, "factor")

    def stored(self) -> Fields:
        return {"size": self.size}
