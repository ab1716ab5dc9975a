"""The log posterior of one chain of the general sampler, which each part adds itself to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network
from netsociality.graphs.pair_grid import PairGrid
from netsociality.numerics.grouping import Grouped
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Operand, Tape, as_variable, blank
from netsociality.numerics.variances import VarianceLaw
from netsociality.specification.pair_steps import AddMultiple, Ends, SumOfEnds
from netsociality.specification.part import NormalParameter

_START_SD = 0.2  # how far apart the chains start


class Reported(NamedTuple):
    """Rows of the summary, and the function that gives their draws from those of a variable."""

    rows: Sequence[str]
    variable: Variable
    transform: Callable[[Array], Array]


class Density:
    """A part puts its unknowns on `tape`, adds to η, and says what a draw is to record."""

    grid: PairGrid
    eta: Variable
    """Both come from `visit`. A model whose likelihood has a short cut needs neither."""

    def __init__(
        self,
        network: Network,
        rng: np.random.Generator,
        level: float,
        has_effects: bool,
        is_measured: bool = False,
    ) -> None:
        self.network, self.pairs, self.rng = network, network.pairs, rng
        self.level = level
        """A guess at the η of a typical pair."""
        self.level_mean: Operand = 0.0
        """The prior mean of the unknown that stands for a μ."""
        self.has_effects = has_effects
        """Whether δ accounts for degree, so that no other term should start by doing so."""
        self.is_measured = is_measured
        self.tape = Tape()
        self.reported: list[Reported] = []
        self.arrays: dict[str, Variable] = {}
        """Each of the model's arrays, flattened."""
        self.groups: dict[str, Any] = {}
        """For each kind of unseen groups, the arrays that their own step keeps up to date."""
        self.priors: list[Any] = []
        """The `ModePrior` of each mode's effects."""
        self.stretched: list[tuple[Variable, float, int]] = []
        self.stretched_logs: list[tuple[Variable, float]] = []
        """With their powers, and the former with how many of their values are free."""
        self.by_effect = as_variable(np.zeros(self.pairs.n_effects))
        """What each effect adds to the η of its pairs."""
        self.half_levels = as_variable(np.zeros(self.pairs.n_nodes // self.pairs.n_members))
        """By slice, the part of that which all its effects share."""
        self._half_offsets: Variable | None = None
        self.thetas: list[Variable] = []
        """The θ of each of the `parameters` so far."""
        self.twin_slope: Variable | None = None
        """Where returned arcs make the errors in a node's two effects alike: the second's slope."""
        self._pair_steps: list[Step] = []
        self._absorbed: Variable | None = None

    # Unknowns. One move of the sampler multiplies η by a factor, and so each of these by the factor
    # to its `power`. Any power is exact, and the right one makes that move useful.

    def near(self, start: Array | float) -> Array:
        """A start that differs a little from chain to chain."""
        return self.rng.normal(start, _START_SD, np.size(start))

    def normal(
        self,
        start: Array | float,
        mean: Operand,
        log_variance: Operand,
        power: float = 1.0,
    ) -> Variable:
        """Normal unknowns, one for each value that the chains start near."""
        result = self.tape.normal(self.near(start), mean, log_variance)
        if power:
            self.stretched.append((result, power, result.size))
        return result

    def centred_normal(
        self, start: Array, mean: Variable, log_variance: Operand, groups: Grouped
    ) -> Variable:
        """Normal unknowns whose residuals sum to zero in each group."""
        tape, start = self.tape, self.near(start)

        def of_a_group(own_start: Array, own_mean: Variable) -> Variable:
            result = tape.normal(own_start, own_mean, log_variance, sum_to_zero=True)
            self.stretched.append((result, 1.0, result.size - 1))
            return result

        if len(groups.sizes) == 1:
            return of_a_group(start, mean)
        in_order = tape.take(mean, groups.order)
        means = map(in_order.part, groups.starts.tolist(), groups.sizes.tolist())
        each = [
            own if own.size == 1 else of_a_group(start[members], own)
            for members, own in zip(groups.members(), means, strict=True)
            if own.size
        ]
        return tape.take(tape.join(each), np.argsort(groups.order))

    def log_variances(self, start: Array | float, law: VarianceLaw, power: float = 1.0) -> Variable:
        """The logs of unknown variances. `power` is that of their sds."""
        result = self.tape.log_variance(np.exp(self.near(np.log(start))), law)
        self.stretched_logs.append((result, 2 * power))
        return result

    def log_variance(
        self, row: str, start: float, law: VarianceLaw, power: float = 1.0
    ) -> Variable:
        """One of those, which the summary reports."""
        self.report([row], result := self.log_variances(start, law, power), np.exp)
        return result

    def parameters(
        self, parameters: Iterable[NormalParameter], starts: Sequence[float] = ()
    ) -> list[Variable]:
        """Each in the user's units, and reported. `starts` are on the parameters' scales."""
        tape, result = self.tape, list[Variable]()
        for k, each in enumerate(parameters):
            standard = (starts[k] - each.mean) / each.unit if len(starts) else 0.0
            x = self.normal(standard, 0.0, 2 * math.log(each.sd), power=each.scale == "linear")
            self.thetas.append(x)
            x = tape.from_scale(each.scale, tape.multiply_add(each.unit, x, each.mean))
            result.append(tape.multiply_add(1.0, x, result[-1]) if each.scale == "log step" else x)
            self.report([each.row], result[-1])
        return result

    def report(
        self,
        rows: Sequence[str],
        variable: Variable,
        transform: Callable[[Array], Array] = np.positive,
    ) -> None:
        self.reported.append(Reported(rows, variable, transform))

    # η

    def visit(self, grid: PairGrid) -> None:
        self.grid, self.eta = grid, blank(grid.size)

    def measure_levels_from(self, height: Variable) -> None:
        """Make the unknown of each μ its excess over a height, which η gains in any case."""
        self.level_mean = self.tape.multiply_add(-1.0, height, self.level_mean)
        self.add_at_each_end(self.tape.multiply_add(0.5, height))

    def add_levels(self, rows: Sequence[str], by_slice: Variable) -> None:
        """η gains a value that is the same throughout a slice: its μ, which is reported."""
        self.report(rows, self.tape.multiply_add(-1.0, self.level_mean, by_slice))
        self.half_levels, pairs = self.tape.multiply_add(0.5, by_slice), self.pairs
        slices = pairs.effect_nodes() // pairs.n_members
        self.add_at_each_end(self.tape.take(self.half_levels, slices))

    def add_group_offsets(self, by_group: Variable) -> None:
        """η gains a value that is the same throughout a group."""
        self._half_offsets, pairs = self.tape.multiply_add(0.5, by_group), self.pairs
        groups = pairs.node_groups()[pairs.effect_nodes()]
        self.add_at_each_end(self.tape.take(self._half_offsets, groups))

    def half_level(self, position: int, groups: Grouped) -> Variable:
        """For some members, half of the μ of their group in one slice."""
        of_slice = self.half_levels.part(position)
        if self._half_offsets is None:
            return of_slice
        return self.tape.take(
            self.tape.multiply_add(1.0, of_slice, self._half_offsets), groups.groups
        )

    def add_at_each_end(self, by_effect: Variable) -> None:
        """η gains a value for each of the pair's two effects. One number may serve them all."""
        self.by_effect = self.tape.multiply_add(1.0, by_effect, self.by_effect)

    def add_multiple(self, coefficient: Operand, by_cell: Array) -> None:
        """η gains the coefficient × a known value, given at `grid.rows` and `grid.cols`."""
        self.add_step(AddMultiple(as_variable(coefficient), np.asarray(by_cell, float), self.eta))

    def let_effects_absorb(self, by_member: Variable) -> None:
        """Make each effect's unknown δ + this, which has a value for each effect of the members.

        It must sum to zero in each role. Where a term adds as much to a node's pairs on average,
        that sum is what the ties pin. In δ itself, the term could move only with all of δ.
        """
        if (pairs := self.pairs.of_members).n_groups > 1:  # and so it must in each group
            tape, roles = self.tape, pairs.effect_roles()
            sets = Grouped(2 * pairs.node_groups()[pairs.effect_nodes()] + roles)
            totals = tape.take(tape.add_up(by_member, sets.groups), sets.groups)
            by_member = tape.multiply_add(-1 / sets.sizes[sets.groups], totals, by_member)
        self._absorbed = self.tape.multiply_add(1.0, by_member, self._absorbed or 0.0)

    def member_means(self, by_cell: Array) -> Array:
        """Of a known value over the pairs of each effect of the members, less its role's mean."""
        grid, pairs, seen = self.grid, self.pairs.of_members, self.grid.is_observed
        first, second = pairs.ends(np.arange(pairs.n_effects))
        ends = np.append(
            first[grid.rows[seen] % pairs.n_nodes], second[grid.cols[seen] % pairs.n_nodes]
        )
        totals = np.bincount(
            ends, np.tile(by_cell[seen] - by_cell[seen].mean(), 2), pairs.n_effects
        )
        means, roles = (
            totals / np.maximum(np.bincount(ends, None, pairs.n_effects), 1),
            pairs.effect_roles(),
        )
        return means - (np.bincount(roles, means) / np.bincount(roles))[roles]

    def with_absorbed(self, x: Variable, role: int, members: Array) -> Variable:
        """x plus what these members' effects in one of a node's roles have absorbed."""
        if self._absorbed is None:
            return x
        own = self.tape.take(self._absorbed, members + role * self.pairs.n_members)
        return self.tape.multiply_add(1.0, own, x)

    def without_absorbed(self, by_effect: Variable) -> Variable:
        if self._absorbed is None:
            return by_effect
        pairs = self.pairs
        roles, nodes = np.divmod(np.arange(pairs.n_effects), pairs.n_nodes)
        own = self.tape.take(self._absorbed, roles * pairs.n_members + nodes % pairs.n_members)
        return self.tape.multiply_add(-1.0, own, by_effect)

    def add_step(self, step: Step) -> None:
        """One that adds to `eta` in a way of its own."""
        self._pair_steps.append(step)

    def ends(self, of_owners: Variable, of_partners: Variable, places: Array) -> Ends:
        """For a step. `places` says where each effect's values lie: a row for each dimension."""
        grid = self.grid
        owner = self.tape.take(of_owners, places[:, grid.owner_effects])
        partner = self.tape.take(of_partners, places[:, grid.partner_effects])
        sizes = len(places), len(grid.owner_effects), len(grid.partner_effects)
        return Ends(grid.runs, owner, partner, *sizes)

    def member_places(self, dimensions: int) -> Array:
        """The `places` of a table that has a row for each member."""
        members = self.pairs.effect_nodes() % self.pairs.n_members
        return members * dimensions + np.arange(dimensions)[:, None]

    def add_pair_steps(self) -> None:
        """They build η, and so come after every unknown of a term."""
        ends = self.ends(self.by_effect, self.by_effect, np.arange(self.pairs.n_effects)[None])
        self.tape.steps += [SumOfEnds(ends, self.eta), *self._pair_steps]
