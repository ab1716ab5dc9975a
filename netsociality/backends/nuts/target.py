"""A model's parts, put together as the log density that one chain samples."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import listed_ties
from netsociality.graphs.pair_grid import PairGrid
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.tape.tape import Program
from netsociality.specification.density import Density
from netsociality.specification.families.base import Cells
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

LOG_LIKELIHOOD = "log_likelihood"


class Observed:
    """What is known of every cell. The chains share it."""

    def __init__(self, specification: Specification) -> None:
        self.specification, self.grid = specification, PairGrid(specification.network)
        grid, ties = self.grid, listed_ties(specification.network)
        family = specification.family.at(grid.rows, grid.cols)
        self.known = np.array(family.known(grid.y, grid.is_observed), float)
        self.is_observed = grid.is_observed.astype(float)
        self.log_constant = family.at(ties.rows, ties.cols).log_constant(ties.y)

        count, trials = int(grid.is_observed.sum()), 1.0
        if family.trials is not None:
            trials = float(family.trials.at(grid.rows, grid.cols)[grid.is_observed].mean())
        self.guess = family.guess(ties.y, count, trials)
        mean = (self.guess.successes.sum() + 0.5) / (count * trials + 1)
        self.level = float(family.link.quantile(mean))


class Target:
    def __init__(self, observed: Observed, rng: np.random.Generator) -> None:
        self.observed, model, grid = observed, observed.specification, observed.grid
        self.density = density = Density(
            model.network, grid, rng, observed.level, model.has_effects
        )
        for term in model.terms:
            term.add_to(density)
        known = np.array([grid.size]), observed.is_observed, observed.known
        self.cells = Cells(*known, density.eta, aligned_zeros((grid.size,)))
        own = density.parameters(model.family.parameters(), observed.guess.parameters)
        self.likelihood = model.family.step(density.tape, self.cells, own)
        self.program = Program(density.finish(self.likelihood))
        self._reported = [each.variable.value for each in density.reported]
        self._arrays = [density.arrays[name].value for name in model.arrays()]

    @cached_property
    def rows(self) -> list[str]:
        """The model's own, and then those that only show how the chains are doing."""
        model = self.observed.specification
        reported = [row for each in self.density.reported for row in each.rows]
        may_have_modes = [LOG_LIKELIHOOD] * bool(model.find(LatentTerm))
        return [*dict.fromkeys(model.rows() + reported), *may_have_modes]

    def record(self, arrays: Array) -> Array:
        """Write the arrays as the tape last left them. Returns what `as_rows` needs."""
        np.concatenate(self._arrays, out=arrays)
        log_likelihood = self.cells.log_p.sum() + self.observed.log_constant
        return np.concatenate([*self._reported, [log_likelihood]])

    def as_rows(self, records: Array) -> Array:
        """A column for each of `rows`, from a row of `record` for each draw."""
        columns, start = {LOG_LIKELIHOOD: records[:, -1]}, 0
        for rows, variable, transform in self.density.reported:
            values = transform(records[:, start : (start := start + variable.size)])
            columns |= dict(zip(rows, values.T, strict=True))
        return np.transpose([columns[row] for row in self.rows])
