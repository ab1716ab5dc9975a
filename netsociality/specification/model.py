"""A whole model of one network, without labels: what backends fit, and analysis works from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from scipy import sparse

from netsociality.graphs.network import Network, pattern
from netsociality.graphs.pairs import Pairs
from netsociality.specification.families.base import Family
from netsociality.specification.part import NormalParameter, Part
from netsociality.specification.terms.base import ArrayParameter, PairTerm, Term
from netsociality.specification.terms.node_effects import NodeEffects

T = TypeVar("T", bound=Term)


@dataclass(frozen=True, eq=False)
class Specification:
    """Each pair's y comes from `family`, given an η that is the sum of `terms`."""

    name: str
    """Which model class made it, such as "sociality"."""
    network: Network
    terms: tuple[Term, ...]
    family: Family

    @property
    def pairs(self) -> Pairs:
        return self.network.pairs

    @property
    def parts(self) -> tuple[Part, ...]:
        return (*self.terms, self.family)

    def find(self, kind: type[T]) -> T | None:
        return next(iter(self.find_all(kind)), None)

    def find_all(self, kind: type[T]) -> list[T]:
        return [term for term in self.terms if isinstance(term, kind)]

    def term(self, kind: type[T]) -> T:
        """A term that the caller knows to be there."""
        if (found := self.find(kind)) is None:
            raise LookupError(f"The {self.name} model has no {kind.__name__}.")
        return found

    @cached_property
    def exceptions(self) -> sparse.csr_array | None:
        """The pairs at which some `PairTerm` has a value of its own, or None if all are."""
        n = self.pairs.n_nodes
        each: list[Any] = [term.values.exceptions(n) for term in self.find_all(PairTerm)]
        return None if any(x is None for x in each) else sum(each, pattern(n))

    @property
    def has_effects(self) -> bool:
        return self.find(NodeEffects) is not None

    def rows(self) -> list[str]:
        return [row for part in self.parts for row in part.rows(self.pairs)]

    def parameters(self) -> list[NormalParameter]:
        return [each for part in self.parts for each in part.parameters()]

    def arrays(self) -> dict[str, ArrayParameter]:
        """δ, if there is one, comes first."""
        ordered = sorted(self.terms, key=lambda term: not isinstance(term, NodeEffects))
        return {name: each for term in ordered for name, each in term.arrays(self.pairs).items()}

    def member_arrays(self) -> list[str]:
        """Those beside δ that have an entry for each member, which serves it in every slice."""
        arrays = self.arrays().items()
        return [name for name, each in arrays if "node" in each.axes and name != "delta"]

    def array_lengths(self) -> dict[str, int]:
        return {name: each.shape[0] for name, each in self.arrays().items()}

    def unit_powers(self) -> dict[str, float]:
        """For each row and array, the power of η's unit that it is measured in."""
        rows = [(part, name) for part in self.parts for name in part.rows(self.pairs)]
        arrays = [(term, name) for term in self.terms for name in term.arrays(self.pairs)]
        return {name: part.unit_power(name) for part, name in rows + arrays}

    def features(self) -> set[str]:
        """All that a backend must support to fit it."""
        return {self.pairs.kind}.union(*(part.features() for part in self.parts))

    def input_names(self) -> set[str]:
        return {name for part in self.parts for name in part.input_names()}
