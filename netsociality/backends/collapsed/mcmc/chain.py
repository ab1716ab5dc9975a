"""A chain of the collapsed sampler: where it starts, and how it keeps within the expansion's range.

A model with unseen groups subclasses `Plan` and `Chain`, to add the state of its groups.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.forms import BINARY, Form, form_of
from netsociality.backends.collapsed.likelihood.layout import PlainCells
from netsociality.backends.collapsed.likelihood.state import RHO, Hyperprior, State, Structure
from netsociality.backends.collapsed.mcmc.effect_moves import Sites
from netsociality.backends.collapsed.mcmc.joint_moves import Tuning
from netsociality.backends.collapsed.mcmc.sweeps import plain_sweeps, quick_sweeps, thorough_sweeps
from netsociality.backends.collapsed.vi.correlated import Correlated
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.optimise import first_point, follow, summit
from netsociality.backends.collapsed.vi.point import Point, split_globals
from netsociality.backends.driver import Sampler
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.scales import from_scales
from netsociality.specification.model import Specification

_START_SDS = 2.0
_SDS_BELOW, _SDS_ABOVE = 7.5, 5.0  # proposals seldom go further, and a wider range is slower
_LOOSE_WIDTH, _TIGHT_CORRELATION = 0.65, 0.5
_HANDFUL, _FEW_EFFECTS = 15, 1000
_THOROUGH_COST = 8  # in quick sweeps, roughly


class Moves(NamedTuple):
    sweeps: Callable[..., bool]
    tuning: Tuning


class Plan:
    """What the chains share. It rests on a short variational fit."""

    def __init__(self, specification: Specification, run: Run, form: Form | None = None) -> None:
        self.form = form or form_of(specification)
        self.layout = layout = self.form.layout(specification)
        elbo, gain = Elbo(self.form.quick(layout, run.threads), Point), 0.01 + 1e-6 * layout.size
        self.best = summit(elbo, first_point(elbo), layout.n_globals, gain)
        self.sd = np.sqrt(self.best.variance)
        self.rank = layout.rank.astype(np.uint32)
        self.structure = Structure(
            np.append(0, np.cumsum(layout.counts)),
            isinstance(layout.prior, Correlated),
            layout.design,
            layout.members,
            Hyperprior.of(layout.sigma2),
            Hyperprior.of(layout.prior.tau2),
            layout.location_sds**-2,
        )
        self.sites, self.tuning = self.form.propose(self.best)

    @property
    def sweep_work(self) -> int:
        layout = self.layout
        visits = 12 * layout.size + layout.listed_visits()
        return visits * len(layout.members) + layout.design.size

    @property
    def is_plain(self) -> bool:
        is_binary = self.form is BINARY and not self.layout.attributes
        return is_binary and not (self.structure.correlated or self.tuning.is_promising)

    def start(self, moves: Moves, rng: np.random.Generator) -> Chain:
        return Chain(self, moves, rng)

    def describe(self, start: Callable[[np.random.Generator], Chain]) -> Sampler:
        """What the driver needs to know of chains that make quick sweeps."""
        return Sampler.of(self.layout.specification, start, self.sweep_work)

    def quick(self) -> Sampler:
        moves = Moves(partial(_plainly if self.is_plain else quick_sweeps, self.sites), self.tuning)
        return self.describe(partial(self.start, moves))

    def thorough(self) -> Sampler:
        every_joint_move = self.tuning._replace(worthwhile=np.zeros_like(self.tuning.worthwhile))
        sampler = self.describe(partial(self.start, Moves(thorough_sweeps, every_joint_move)))
        return replace(sampler, sweep_work=_THOROUGH_COST * sampler.sweep_work)

    def sampler(self) -> Sampler:
        thorough = self.thorough()
        return replace(thorough if _is_hard(self.best) else self.quick(), fallback=thorough)


def sampler_with_groups(
    model: Specification,
    stand_in: Specification,
    start: Callable[[np.random.Generator], Chain],
    sweep_work: int,
    count_groups: Callable[[Chains], None],
    monitors: Sequence[str] = (),
) -> Sampler:
    """A sweep records the groups' rows after all those of the stand-in, which has no groups."""
    sampler, first = Sampler.of(model, start, sweep_work, monitors), stand_in.rows()

    def finish(samples: Chains) -> None:
        samples.scalars = {name: samples.scalars[name] for name in sampler.scalar_names}
        count_groups(samples)

    names = [*first, *(name for name in sampler.scalar_names if name not in first)]
    return replace(sampler, scalar_names=names, finish=finish)


def _plainly(
    sites: Sites, rng: Any, model: Any, structure: Structure, tuning: Tuning, *chain: Any
) -> bool:
    """A quick sweep that has no use for the tuning, and no homophily."""
    model = model._replace(cells=PlainCells(*model.cells))
    return plain_sweeps(sites, rng, model, structure, *chain)


def _is_hard(best: Point) -> bool:
    """Whether the ties leave τ or some effect loose, or ρ binds a small network's roles tightly."""
    size, correlation = best.layout.size, best.correlation
    if best.layout.joins_twins:  # the stand-ins allow for the likelihood's share of it
        variances = best.layout.prior.conditional_variance(best.variance, correlation)
        correlation = correlation + best.twin_information * np.sqrt(
            variances.reshape(2, -1).prod(0)
        )
    bound = size <= _FEW_EFFECTS and np.abs(correlation).max(initial=0) > _TIGHT_CORRELATION
    return bool(size <= _HANDFUL or best.width > _LOOSE_WIDTH or bound)


class Chain:
    groups: Any = None
    """The state of any unseen groups, for `update_groups`."""

    def __init__(self, plan: Plan, moves: Moves, rng: np.random.Generator) -> None:
        self.plan, self.moves, self.rng, self.sweeps = plan, moves, rng, 0
        self.state = self._starting_state()
        self.tuning = Tuning(*(array.copy() for array in moves.tuning))
        self._set_range(*self._first_range())

    def _first_range(self) -> tuple[float, float]:
        plan, mean, x = self.plan, self.plan.best.effects[0], self.state.x
        low = min(np.min(mean - _SDS_BELOW * plan.sd), np.min(x - _START_SDS * plan.sd))
        high = max(np.max(mean + _SDS_ABOVE * plan.sd), np.max(x + _START_SDS * plan.sd))
        return low, high

    def _starting_state(self) -> State:
        """About two sds from the variational optimum, so that chains start apart."""
        plan, rng, layout, best = self.plan, self.rng, self.plan.layout, self.plan.best
        sds = np.minimum(np.diag(best.working.response[2]) ** -0.5, 0.5)
        start = best.x + follow(best, _START_SDS * sds * rng.standard_normal(len(sds)))
        x = start[: layout.size] + _START_SDS * plan.sd * rng.uniform(-1, 1, layout.size)
        coefficients, parameters, scales = split_globals(layout, start[3 * layout.size :].copy())
        variances = np.array([1.0, 1.0, 0.0, 1 / best.mu_precision])
        variances[: len(layout.roles)] = np.exp(scales[: len(layout.roles)])
        variances[RHO] = np.tanh(scales[-1]) if plan.structure.correlated else 0
        centre, offsets = coefficients @ layout.design, layout.offsets(parameters)
        moments, settings = np.zeros(0), np.zeros(layout.n_settings)
        return State(x, centre, coefficients, parameters, offsets, variances, moments, settings)

    def _likelihood(self, low: float, high: float) -> Any:
        """For effects in [low, high]."""
        plan, offsets = self.plan, self.state.offsets
        low, high = low + offsets.min(), high + offsets.max()
        return plan.form.likelihood_on(plan.layout, low, high, self.state.parameters)

    def _shape_of_moments(self) -> tuple[int, int, int]:
        return self.model.cells.patterns, self.model.cells.size, len(self.model.expansion.signs)

    def _set_range(self, low: float, high: float) -> None:
        state, self.x_range, self.model = self.state, (low, high), self._likelihood(low, high)
        self.state = state._replace(moments=aligned_zeros(self._shape_of_moments()))
        self.is_new_range = True
        self.trial = State(*(aligned_zeros(array.shape) for array in self.state))
        self.before = State(*(aligned_zeros(array.shape) for array in self.state))

    def _save(self) -> None:
        for saved, array in zip(self.before, self.state, strict=True):
            saved[...] = array

    def _start_over(self) -> None:
        """Go back to the saved state, with more room than the failed sweeps had."""
        self.state = self.before
        low, high = self.x_range
        low, high = min(low, self.state.x.min()), max(high, self.state.x.max())
        self._set_range(low - (high - low) / 6, high + (high - low) / 6)

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        plan, stream = self.plan, self.rng.bit_generator.state
        while True:
            self._save()
            tuning = Tuning(*map(np.copy, self.tuning))
            given = (self.rng, self.model, plan.structure)
            chain = (tuning, self.state, self.trial, self.groups, plan.rank)
            stage = (self.sweeps, self.is_new_range, warmup_left > 0)
            if self.moves.sweeps(*given, *chain, *stage, scalars, vectors):
                break
            # The same random numbers replay in a wider range, so the range never shapes the chain.
            self._start_over()
            self.rng.bit_generator.state = stream
        self.tuning, self.sweeps, self.is_new_range = tuning, self.sweeps + len(scalars), False
        self._in_the_users_units(scalars)

    def _in_the_users_units(self, scalars: Array) -> None:
        """The slopes follow μ, σ² and the scales, and the parameters follow the slopes."""
        layout = self.plan.layout
        bounds = np.cumsum(
            [2 + layout.n_scales, len(layout.design) - 1, len(self.state.parameters)]
        )
        _, slopes, parameters, _ = np.split(scalars, bounds, axis=1)
        slopes[:] = layout.regression.user_betas(slopes)
        if parameters.size:
            scales = (each.scale for each in layout.parameters)
            parameters.T[:] = from_scales(scales, layout.on_their_scales(parameters).T)
