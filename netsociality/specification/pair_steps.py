"""The steps that build η at every cell of a `PairGrid`, and that several terms share."""

from __future__ import annotations

from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.graphs.pair_grid import Runs
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, store, total
from netsociality.numerics.tape.steps import Variable


class Ends(NamedTuple):
    """Some values of each run's owner, and of each partner. One dimension follows another."""

    runs: Runs
    owner: Variable
    partner: Variable
    dimensions: int
    n_runs: int
    n_partners: int


@inlined
def span_of(ends: Ends, run: int) -> tuple[int, int, int]:
    """A run's first cell, its first partner, and its length."""
    cell = ends.runs.first_cell[run]
    return cell, ends.runs.first_partner[run], ends.runs.first_cell[run + 1] - cell


@inlined
def _gap(ends: Ends, dimension: int, run: int, partner: int) -> Any:
    own = ends.owner.value[dimension * ends.n_runs + run]
    return load(ends.partner.value, dimension * ends.n_partners + partner) - own


@inlined
def squared_distance(ends: Ends, run: int, partner: int) -> Any:
    """From a run's owner to the lanes of partners that start at this one."""
    square = splat(0.0)
    for d in between(0, ends.dimensions):
        gap = _gap(ends, d, run, partner)
        square = square + gap * gap
    return square


@inlined
def add_pulls(ends: Ends, pulls: Array) -> None:
    """Each end's slope gains the cell's pull × the way to the other end."""
    by_partner = ends.partner.slope
    for run in between(0, ends.n_runs):
        cell, partner, length = span_of(ends, run)
        for d in between(0, ends.dimensions):
            at, by_own = d * ends.n_partners + partner, splat(0.0)
            for k in in_lanes(length):
                slope = _gap(ends, d, run, partner + k) * load(pulls, cell + k)
                store(by_partner, at + k, load(by_partner, at + k) - slope)
                by_own = by_own + slope
            ends.owner.slope[d * ends.n_runs + run] += total(by_own)


class SumOfEnds(NamedTuple):
    """η = owner + partner. It comes first, and every other step adds to it."""

    ends: Ends
    eta: Variable

    @step_kernel
    def forward(self) -> None:
        ends = self.ends
        for run in between(0, ends.n_runs):
            (cell, partner, length), own = span_of(ends, run), ends.owner.value[run]
            for k in in_lanes(length):
                store(self.eta.value, cell + k, load(ends.partner.value, partner + k) + own)

    @step_kernel
    def backward(self) -> None:
        ends = self.ends
        for run in between(0, ends.n_runs):
            (cell, partner, length), by_own = span_of(ends, run), splat(0.0)
            for k in in_lanes(length):
                slope = load(self.eta.slope, cell + k)
                store(
                    ends.partner.slope, partner + k, load(ends.partner.slope, partner + k) + slope
                )
                by_own = by_own + slope
            ends.owner.slope[run] += total(by_own)


class AddProducts(NamedTuple):
    """η += Σ over the dimensions of owner × partner"""

    ends: Ends
    eta: Variable

    @step_kernel
    def forward(self) -> None:
        ends, eta = self.ends, self.eta.value
        for run in between(0, ends.n_runs):
            cell, partner, length = span_of(ends, run)
            for d in between(0, ends.dimensions):
                own, at = ends.owner.value[d * ends.n_runs + run], d * ends.n_partners + partner
                for k in in_lanes(length):
                    product = load(ends.partner.value, at + k) * own
                    store(eta, cell + k, load(eta, cell + k) + product)

    @step_kernel
    def backward(self) -> None:
        ends, by_partner = self.ends, self.ends.partner.slope
        for run in between(0, ends.n_runs):
            cell, partner, length = span_of(ends, run)
            for d in between(0, ends.dimensions):
                own, at = ends.owner.value[d * ends.n_runs + run], d * ends.n_partners + partner
                by_own = splat(0.0)
                for k in in_lanes(length):
                    slope = load(self.eta.slope, cell + k)
                    store(by_partner, at + k, load(by_partner, at + k) + slope * own)
                    by_own = by_own + slope * load(ends.partner.value, at + k)
                ends.owner.slope[d * ends.n_runs + run] += total(by_own)


class AddMultiple(NamedTuple):
    """η += coefficient × x, for a known x in each cell."""

    coefficient: Variable
    x: Array
    eta: Variable

    @step_kernel
    def forward(self) -> None:
        coefficient, eta = self.coefficient.value[0], self.eta.value
        for cell in in_lanes(len(eta)):
            store(eta, cell, load(eta, cell) + load(self.x, cell) * coefficient)

    @step_kernel
    def backward(self) -> None:
        slope = splat(0.0)
        for cell in in_lanes(len(self.x)):
            slope = slope + load(self.eta.slope, cell) * load(self.x, cell)
        self.coefficient.slope[0] += total(slope)


class AddTaken(NamedTuple):
    """η += x[places], for a place in each cell."""

    x: Variable
    places: Array
    eta: Variable

    @step_kernel
    def forward(self) -> None:
        for cell in between(0, len(self.places)):
            self.eta.value[cell] += self.x.value[self.places[cell]]

    @step_kernel
    def backward(self) -> None:
        for cell in between(0, len(self.places)):
            self.x.slope[self.places[cell]] += self.eta.slope[cell]
