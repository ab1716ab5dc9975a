"""What terms, families and priors of the effects have in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from netsociality.graphs.pairs import Pairs
from netsociality.priors import HalfCauchy, InverseGamma, VariancePrior

Fields: TypeAlias = dict[str, Any]


class NormalParameter(NamedTuple):
    """A parameter of the likelihood. On its scale it is mean + unit × θ, where θ ~ N(0, sd²)."""

    row: str
    scale: str = "linear"
    """As `numerics.scales` names them."""
    mean: float = 0.0
    unit: float = 1.0
    sd: float = 2.0


class Part:
    """One piece of a model. A subclass that names its `kind` can be saved and loaded."""

    kind: ClassVar[str]
    """Its name in a saved file, and in a backend's list of what it can fit."""
    unit_powers: ClassVar[Mapping[str, float]] = {}
    """By how their names start, its rows and arrays that are not in η's unit, but in this power."""

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    def rows(self, pairs: Pairs) -> list[str]:
        """The names of its scalar parameters, which are rows of the summary."""
        return [each.row for each in self.parameters()]

    def parameters(self) -> list[NormalParameter]:
        """Those of its rows that enter the likelihood, and have a normal prior of their own."""
        return []

    def unit_power(self, name: str) -> float:
        return next((x for start, x in self.unit_powers.items() if name.startswith(start)), 1)

    def features(self) -> set[str]:
        """What a backend must support to fit it."""
        return {self.kind}

    def input_names(self) -> set[str]:
        """The node attributes that it was made from, which no score may overwrite."""
        return set()

    def stored(self) -> Fields:
        """Its data and settings, as JSON values and arrays.

        The keys are part of the file format. Spell them out, so that no renaming can change it.
        """
        return {}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(**fields)


_KINDS: dict[str, type[Part]] = {}


class UnknownPart(Exception):
    """A file names a kind of part that no class has."""


def store(part: Part) -> Fields:
    return {"kind": part.kind, "fields": part.stored()}


def restore(stored: Fields) -> Any:
    if stored["kind"] not in _KINDS:
        raise UnknownPart(stored["kind"])
    return _KINDS[stored["kind"]].from_stored(stored["fields"])


def store_variance_prior(prior: VariancePrior) -> Fields:
    if isinstance(prior, HalfCauchy):
        return {"scale": prior.scale}
    return {"shape": prior.shape, "scale": prior.scale}


def restore_variance_prior(fields: Fields) -> VariancePrior:
    return InverseGamma(**fields) if "shape" in fields else HalfCauchy(**fields)


def variance_features(prior: VariancePrior) -> set[str]:
    return {"half-cauchy"} if isinstance(prior, HalfCauchy) else set()
