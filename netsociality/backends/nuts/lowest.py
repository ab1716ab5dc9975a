"""Capped nominations, for a step that scores each cell by itself.

The cutoffs' sum of hazards joins the arcs that a sender named. Which of them is the lowest is drawn
before such a step, and forgotten after it. That arc then has its hazard, and the others none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.target import Target
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.links import lookup_with_slope
from netsociality.specification.families.base import Cells
from netsociality.specification.terms.cutoffs import Cutoffs, SumOfHazards


class AddHazards(NamedTuple):
    """log P gains log hazard(η), in the cells that the last row of `known` marks."""

    cells: Cells
    log_hazard: Array

    @step_kernel
    def forward(self) -> None:
        cells = self.cells
        for k in between(0, cells.in_use[0]):
            if cells.known[-1, k]:
                value, slope = lookup_with_slope(self.log_hazard, cells.eta.value[k])
                cells.log_p[k] += value
                cells.eta.slope[k] += slope


class LowestArcs:
    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        model, self._rng, self._given = target.observed.specification, rng, target.likelihood.cells
        self._sums: SumOfHazards = target.density.groups[Cutoffs.kind]
        self._named = target.density.grid.cells_of(
            *model.term(Cutoffs).named_by_the_full(model.network)
        )
        known = np.pad(self._given.known, [(0, 1), (0, 0)])
        self._cells = cells = self._given._replace(known=known)
        self.steps = [
            target.likelihood._replace(cells=cells),
            AddHazards(cells, self._sums.log_hazard),
        ]

    def hold(self) -> None:
        """Take up the state of the tape, which has just been run."""
        known, bounds = self._cells.known, self._sums.bounds
        known[:-1], known[-1] = self._given.known, 0
        levels = np.arange(len(bounds) - 1) + self._rng.random(len(bounds) - 1)
        lowest = np.cumsum(self._sums.shares).searchsorted(levels)  # each sender's sum to one
        known[-1, self._named[np.clip(lowest, bounds[:-1], bounds[1:] - 1)]] = 1

    def give_way(self, change: Array) -> None:
        """The cutoffs stay as they are."""
