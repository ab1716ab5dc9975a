"""Counts, scored only on the level that each falls in.

An ordinal model has a level for each weight that occurs, and no chance for any other. A rival that
had to predict the very count would lose for that alone. So both are scored on the same outcomes:
a level runs from its own weight up to the next level's, the first from 1, and the last has no end.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.specification.families.base import Family
from netsociality.specification.families.dyads.counts import CountDyads
from netsociality.specification.families.ordinal import Ordinal
from netsociality.specification.model import Specification


@dataclass(frozen=True, eq=False)
class InLevels(Family):
    counts: Family
    levels: Array

    def rows(self, pairs: Pairs) -> list[str]:
        return self.counts.rows(pairs)

    def at(self, rows: Array, cols: Array) -> Self:
        return replace(self, counts=self.counts.at(rows, cols))

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return self.counts.log_zero(eta, draw)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return self.log_tie(weights, eta, draw) - self.log_zero(eta, draw)

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        level, starts = self.levels.searchsorted(weights), np.append(1, self.levels[1:])
        is_last, next_level = level == len(starts) - 1, np.minimum(level + 1, len(starts) - 1)
        beyond = self.counts.at_least(starts[next_level], eta, draw)
        chance = self.counts.at_least(starts[level], eta, draw) - np.where(is_last, 0, beyond)
        # Far in a tail that difference is lost to rounding, and the count's own chance is not.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(np.log(chance), self.counts.log_tie(weights, eta, draw))

    def mean(self, eta: Array, draw: Draw) -> Array:
        return self.counts.mean(eta, draw)


def on_the_same_outcomes(rivals: Mapping[str, Specification]) -> dict[str, Specification]:
    """The models of one network, as they are to be scored."""
    _require_like_outcomes(rivals)
    ordinal = next((x.family for x in rivals.values() if isinstance(x.family, Ordinal)), None)
    return {
        name: model
        if ordinal is None or isinstance(model.family, Ordinal)
        else replace(model, family=InLevels(model.family, ordinal.levels))
        for name, model in rivals.items()
    }


def _require_like_outcomes(rivals: Mapping[str, Specification]) -> None:
    for (name, model), (other_name, other) in permutations(rivals.items(), 2):
        first, second = model.family, other.family
        if (first.is_measured, first.has_zeros) != (second.is_measured, second.has_zeros):
            reason = "One gives a density for some weights where the other gives a chance"
        elif isinstance(first, Ordinal) and isinstance(second, CountDyads):
            reason = "Counts with reciprocity cannot be scored on an ordinal model's levels"
        else:
            continue
        raise ValueError(
            f"{name!r} ({first.title}) and {other_name!r} ({second.title}) cannot be compared. "
            f"{reason}. Choose between them with check()."
        )
