"""A model's parts, put together as the log density that one chain samples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from netsociality._common import Array
from netsociality.estimates.chains import LOG_LIKELIHOOD
from netsociality.graphs.network import listed_ties, n_observed, observed_pairs
from netsociality.graphs.pair_grid import PairGrid
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.tape.tape import Program
from netsociality.specification.density import Density
from netsociality.specification.families.base import Cells
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm


class Observed(ABC):
    """The ties, in some form that gives their likelihood. The chains share it."""

    work: int
    """Of one gradient, in pair visits."""

    def __init__(self, specification: Specification) -> None:
        self.specification, family = specification, specification.family
        network, ties = specification.network, listed_ties(specification.network)
        self.log_constant = family.at(ties.rows, ties.cols).log_constant(ties.y)
        count = n_observed(network)
        trials = float(family.trials.at(*observed_pairs(network)).mean()) if family.trials else 1.0
        self.guess = family.guess(ties.y, count, trials)
        mean = (self.guess.successes.sum() + 0.5) / (count * trials + 1)
        self.level = float(family.link.quantile(mean)) * self.guess.unit - family.origin

    @abstractmethod
    def add_to(self, density: Density) -> Array:
        """Every part, with the likelihood as the last step. Returns where that leaves its terms."""


class EveryPair(Observed):
    """The form that serves any model."""

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.grid = grid = PairGrid(specification.network)
        family, self.work = specification.family.at(grid.rows, grid.cols), grid.size
        self.known = np.array(family.known(grid.y, grid.is_observed), float)
        self.is_observed = grid.is_observed.astype(float)

    def add_to(self, density: Density) -> Array:
        family, size = self.specification.family, self.grid.size
        density.visit(self.grid)
        own = density.parameters(family.parameters(), self.guess.parameters)
        density.twin_slope = family.twin_slope(density.tape, own)
        for term in sorted(self.specification.terms, key=lambda term: not term.comes_first):
            term.add_to(density)
        known = np.array([size]), self.is_observed, self.known
        cells = Cells(*known, density.eta, aligned_zeros((size,)))
        density.add_pair_steps()
        for term in self.specification.terms:
            term.add_likelihood(
                density, lambda *ends: density.tape.take(density.eta, self.grid.cells_of(*ends))
            )
        density.tape.steps.append(family.step(density.tape, cells, own + family.inputs(density)))
        return cells.log_p


class Target:
    def __init__(self, observed: Observed, rng: np.random.Generator) -> None:
        self.observed, model = observed, observed.specification
        self.density = density = Density(
            model.network, rng, observed.level, model.has_effects, model.family.is_measured
        )
        self._log_likelihoods = observed.add_to(density)
        self.likelihood, self.program = density.tape.steps[-1], Program(density.tape)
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
        log_likelihood = self._log_likelihoods.sum() + self.observed.log_constant
        return np.concatenate([*self._reported, [log_likelihood]])

    def as_rows(self, records: Array) -> Array:
        """A column for each of `rows`, from a row of `record` for each draw."""
        columns, start = {LOG_LIKELIHOOD: records[:, -1]}, 0
        for rows, variable, transform in self.density.reported:
            values = transform(records[:, start : (start := start + variable.size)])
            columns |= dict(zip(rows, values.T, strict=True))
        return np.transpose([columns[row] for row in self.rows])
