"""The likelihood of classes without sociality, which the blocks' counts give in linear time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.target import Observed
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.links import PROBIT, lookup_with_slope
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.terms.classes import Classes, ClassInputs


class ByBlocks(Observed):
    work = 0

    def add_to(self, density: Density) -> Array:
        inputs: ClassInputs = self.specification.term(Classes).add_unknowns(density)
        log_p = np.zeros(inputs.levels.size)
        tables = PROBIT.log_odds, PROBIT.log_non_tie
        density.tape.steps.append(_BlockStep(inputs.levels, inputs.counts, *tables, log_p))
        return log_p


class _BlockStep(NamedTuple):
    """A block has log P = ties × g(level) + pairs × f(level)."""

    levels: Variable
    counts: Array
    log_odds: Array
    log_non_tie: Array
    log_p: Array

    @step_kernel
    def forward(self) -> float:
        total = 0.0
        for block, level in enumerate(self.levels.value):
            ties, pairs = self.counts[0, block], self.counts[1, block]
            g, g_slope = lookup_with_slope(self.log_odds, level)
            f, f_slope = lookup_with_slope(self.log_non_tie, level)
            self.log_p[block] = ties * g + pairs * f
            self.levels.slope[block] += ties * g_slope + pairs * f_slope
            total += self.log_p[block]
        return total
