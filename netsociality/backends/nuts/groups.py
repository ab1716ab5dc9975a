"""Unseen groups, and gaps in the attributes, have steps of their own between the gradient steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from netsociality.backends.nuts.classes.step import ClassGroups
from netsociality.backends.nuts.communities.step import CommunityGroups
from netsociality.backends.nuts.gaps.step import GapGroups
from netsociality.backends.nuts.target import Observed, Target
from netsociality.backends.nuts.tiers import TierGroups
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.communities import Communities
from netsociality.specification.terms.gaps import Gaps


class Groups(Protocol):
    """What the chains share."""

    work: int
    """Of one step, in pair visits."""

    def start(self, target: Target, rng: np.random.Generator) -> Callable[[], None]:
        """One chain's step. It finds the tape just run, and may change the value of any unknown."""

    def finish(self, samples: Chains) -> None:
        """Fill in any row that only all the draws together can give."""

    def is_final(self, samples: Chains) -> bool:
        """Whether these draws show that a longer run would not help."""


_BY_PART: dict[str, Callable[[Observed, Run], Groups]] = {
    Communities.kind: CommunityGroups,
    Classes.kind: ClassGroups,
    MixturePrior.kind: TierGroups,
    Gaps.kind: GapGroups,
}


def groups_of(observed: Observed, run: Run) -> list[Groups]:
    parts = observed.specification.features()
    return [kind(observed, run) for part, kind in _BY_PART.items() if part in parts]
