"""The interface of a prior of the node effects."""

from __future__ import annotations

from netsociality.graphs.pairs import Pairs
from netsociality.specification.part import Part
from netsociality.specification.terms.base import ArrayParameter


class EffectPrior(Part):
    """Only a backend needs its density. Given a draw of δ, η does not depend on it."""

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        """Any that it has beside δ."""
        return {}
