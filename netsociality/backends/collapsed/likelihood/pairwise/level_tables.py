"""A cheap estimate of how ordinal ties change with one effect, and a bound on its error.

A level's g costs three lookups and a logarithm. With the cuts held where VI put them, it is one
table for each level. In a large network the cuts hardly move, so that settles nearly every
Metropolis decision, and the rest are made exactly.

The slope of g in η changes by no more than the cuts do. For the probit, that part of it is the mean
of a normal between the two cuts, and for the logit it is the sum of their cdfs.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.links import lookup_in_stack, tabulate
from netsociality.specification.families.base import FIRST_CUT
from netsociality.specification.families.ordinal import Ordinal

FEWEST_TIES = 10_000
_TABLE_ERROR = 1e-6


@by_reference
class LevelTables(NamedTuple):
    tables: Array
    """Of g, for one level after another. Empty where there are none."""
    cuts: Array


def level_tables_of(layout: PairwiseLayout, parameters: Array) -> LevelTables:
    family = layout.family
    if not isinstance(family, Ordinal) or layout.network.n_ties < FEWEST_TIES:
        return LevelTables(np.zeros((0, 4)), np.zeros(0))
    cuts = layout.settings(parameters)[0][FIRST_CUT:][: len(family.levels)]
    draw = dict(zip(family.rows(layout.pairs), cuts[1:], strict=True))

    def of_level(level: float, eta: Array) -> Array:
        return family.log_ratio(np.full(eta.size, level), eta.ravel(), draw).reshape(eta.shape)

    return LevelTables(np.vstack([tabulate(partial(of_level, x)) for x in family.levels]), cuts)


@inlined
def rough_change(level_tables: LevelTables, outcomes: Any, old_eta: Any, new_eta: Any) -> Any:
    """Lanes of the change in g."""
    level = outcomes - float(FIRST_CUT)
    after = lookup_in_stack(level_tables.tables, level, new_eta)[0]
    return after - lookup_in_stack(level_tables.tables, level, old_eta)[0]


@inlined
def greatest_error(level_tables: LevelTables, settings: Array, step: float) -> float:
    """For each tie, when its η moves by `step`."""
    drift = 0.0
    for level in range(len(level_tables.cuts)):
        drift = max(drift, abs(settings[FIRST_CUT + level] - level_tables.cuts[level]))
    return drift * abs(step) + _TABLE_ERROR
