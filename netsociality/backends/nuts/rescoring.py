"""What scores the cells while a step between the gradient steps changes their η."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.errors import YieldingErrors
from netsociality.backends.nuts.lowest import LowestArcs
from netsociality.backends.nuts.target import Target
from netsociality.numerics.tape.steps import Step
from netsociality.specification.families.dyads.counts import CountDyads
from netsociality.specification.terms.cutoffs import Cutoffs


class Rescoring(Protocol):
    steps: list[Step]
    """They share their `cells`, and score each by itself."""

    def hold(self) -> None:
        """Take up the state of the tape, which has just been run."""

    def give_way(self, change: Array) -> None:
        """To a change of η in each cell, which is the same for both arcs of a dyad."""


def rescoring_for(target: Target, rng: np.random.Generator) -> Rescoring | None:
    """None where the family's own step will do."""
    if isinstance(target.observed.specification.family, CountDyads):
        return YieldingErrors(target)
    return LowestArcs(target, rng) if Cutoffs.kind in target.density.groups else None
