"""The interface of a prior of the node effects."""

from __future__ import annotations

from abc import ABC, abstractmethod

from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.part import Part
from netsociality.specification.terms.base import ArrayParameter


class EffectPrior(Part, ABC):
    """Only a backend needs its density. Given a draw of δ, η does not depend on it."""

    @abstractmethod
    def unknown_effects(self, density: Density) -> Variable:
        """For the general sampler: δ, with this prior."""

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        """Any that it has beside δ."""
        return {}
