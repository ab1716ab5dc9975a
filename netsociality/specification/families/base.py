"""The interface of a family.

A pair's observation y is zero unless the pair is a tie, and then y is the tie's weight. Most pairs
are zeros, so a family splits log P(y | η) into f(η), which every pair has, and g(y, η), which only
a tie adds. Each method gets the draw too, for any parameters that the family has of its own.

A family's module also holds its `step` for the general sampler, and the kernels that
`likelihood.pairwise.densities` describes for the linear-time backends. Those read its parameters
from an array of *settings*.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pair_values import PairValues
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.lanes import load, splat, store, where_positive
from netsociality.numerics.links import LINKS, AnyLink
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.density import Density
from netsociality.specification.part import Part

SHIFT, OWN, STRETCH, FIRST_CUT = range(4)
"""Places in the settings: what is taken off every η, a family's one parameter, what η is then
multiplied by in f, and any cuts."""


class ZeroCurve(NamedTuple):
    """f(η) = scale × table(stretch × η − shift), for a table that `numerics.links.lookup` reads."""

    table: Array
    shift: float = 0.0
    scale: float = 1.0
    stretch: float = 1.0


class Standard(NamedTuple):
    """How measurements are put in the units that the priors are for."""

    unit: float
    lowest: float = 0.0
    """The weights that are fitted are (y − lowest) / unit."""
    origin: float = 0.0
    """The mean of those, which the family adds to every η."""


class Guess(NamedTuple):
    """What a fit starts from, found as if all pairs had the same η."""

    successes: Array
    """What each tie adds to the total whose mean, for each trial, is the link's mean of η."""
    parameters: Sequence[float] = ()
    """Each on its scale."""
    dispersion: float = 1.0
    """The variance of those totals, as a multiple of the link's."""
    unit: float = 1.0
    """What one unit of the link's η is in the model's."""


class Cells(NamedTuple):
    """Some cells of a `PairGrid`, for a family's step. It is a field of that step, as `cells`.

    The step's `forward` calls `put` for each vector of cells, and adds to the slopes of its own
    parameters. It returns the sum of log P(y | η).
    """

    in_use: Array
    """One number: how many, which is a whole number of vectors."""
    is_observed: Array
    known: Array
    """A row for each of the family's `known`."""
    eta: Variable
    log_p: Array


@inlined
def if_observed(cells: Cells, first: int, values: Any) -> Any:
    """Zero in the other cells, whatever they held."""
    return where_positive(load(cells.is_observed, first), values, splat(0.0))


@inlined
def put(cells: Cells, first: int, log_p: Any, slope: Any) -> Any:
    """Record log P(y | η) and its slope in η, for the cells from `first`. Returns the former."""
    log_p = if_observed(cells, first, log_p)
    store(cells.log_p, first, log_p)
    store(cells.eta.slope, first, if_observed(cells, first, slope))
    return log_p


class Family(Part, ABC):
    has_weights: ClassVar[bool] = True
    has_zeros: ClassVar[bool] = True
    """Whether a zero has a chance of its own. If not, it is a value like any other."""
    is_measured: ClassVar[bool] = False
    """Whether a tie's weight is any real number, in a unit that the user chose."""
    cost: ClassVar[int] = 1
    """Of scoring a pair, as a multiple of a binary tie's."""
    most_nodes_with_reciprocity: ClassVar[int] = 3000
    reads: ClassVar[tuple[str, ...]] = ()
    """Any arrays of the terms that it needs beside η."""
    note: ClassVar[str] = ""
    """What the summary says about the ties."""
    link_name: str = "probit"
    trials: PairValues | None = None
    origin: float = 0.0
    """A known part of every η, in fitting alone."""

    @property
    def title(self) -> str:
        return self.kind

    @property
    def link(self) -> AnyLink:
        return LINKS[self.link_name]

    @property
    def zero_link(self) -> AnyLink:
        """The link whose f, shifted and scaled, is this family's."""
        return self.link

    def at(self, rows: Array, cols: Array) -> Self:
        """The family of just these pairs. Call it before any method that takes their η."""
        return self

    def of_slice(self, nodes: Array) -> Self:
        """For some nodes of one slice of a stack, which are numbered afresh from zero."""
        return self

    def for_one_trial(self) -> Self:
        return self

    def without_cap(self) -> Family:
        """That of the arcs that would have been named, had there been no `max_nominations`."""
        return self

    def with_typical_trials(self) -> Self:
        """For the pairs that had none."""
        return self

    @abstractmethod
    def log_zero(self, eta: Array, draw: Draw) -> Array:
        """f(η) = log P(y = 0), as a new array."""

    @abstractmethod
    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        """g(y, η) = log P(y) − f(η), for ties with these weights. Binary ties have weight one."""

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        """f + g = log P(y), for ties with these weights."""
        return self.log_zero(eta, draw) + self.log_ratio(weights, eta, draw)

    @abstractmethod
    def mean(self, eta: Array, draw: Draw) -> Array:
        """E y"""

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        """P(y ≠ 0)"""
        return -np.expm1(self.log_zero(eta, draw))

    def at_least(self, counts: Array, eta: Array, draw: Draw) -> Array:
        """P(y ≥ count), in a family of counts."""
        raise NotImplementedError

    def doubt(self, weights: Array, draws: Iterable[tuple[Array, Draw]], n_pairs: int) -> str:
        """Why the family does not suit these ties, given draws with their η. Or nothing."""
        return ""

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        """Of what is a pair's own, on the scale of η, for draws of its rows and of μ."""
        return np.zeros(len(level))

    def require_zeros(self, subject: str, remedy: str) -> None:
        """Refuse a question about who is tied, if the family has no answer to it."""

    # Replicates. A family defines `draw_weights`, or else `sample` and no `zero_curve`.

    def zero_curve(self, draw: Draw) -> ZeroCurve | None:
        """With this, replicates can skip the zeros. The chance of a tie must rise with η."""
        return None

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """A draw of each y, given that it is not zero."""
        raise NotImplementedError

    def sample(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """A draw of each y."""
        tied = rng.random(len(eta)) < self.tie_chance(eta, draw)
        weights = self.draw_weights(eta[tied], draw, rng)
        y = np.zeros(len(eta), weights.dtype)
        y[tied] = weights
        return y

    # Fitting

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        """For the general sampler. `parameters` are its own, in the user's units."""
        raise NotImplementedError

    def inputs(self, density: Density) -> list[Variable]:
        """What `step` needs of the arrays that it `reads`. They follow its `parameters`."""
        return []

    def twin_slope(self, tape: Tape, parameters: list[Variable]) -> Variable | None:
        """For `Density.twin_slope`. Any value is exact."""
        return None

    def standard(self, weights: Array, n_pairs: int) -> Standard:
        """For a family that `is_measured`, from the ties and the number of observed pairs."""
        raise NotImplementedError

    def with_origin(self, origin: float) -> Self:
        return self

    def n_densities(self, weights: Array, n_pairs: int) -> int:
        """How many terms of the likelihood are densities, and so depend on the unit."""
        return 0

    def tally(self, weights: Array, n_pairs: int) -> tuple[Array, Array]:
        """What `fill_settings` needs of the ties: by default each weight, and its count."""
        return np.unique_counts(weights)

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        """What its step needs to know of the pairs that `at` was given."""
        return [y]

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        """From the weights of the ties, and the number of observed pairs."""
        return Guess(weights, [each.mean for each in self.parameters()])

    def are_greatest(self, weights: Array) -> Array:
        """Whether no weight could be higher."""
        return np.zeros(len(weights), bool)

    def outcomes(self, weights: Array) -> Array:
        """Each tie's y as its kernels take it."""
        return weights

    def log_constant(self, weights: Array) -> float:
        """What its kernels leave out of Σ g over these ties, since no parameter changes it."""
        return 0.0
