"""The collapsed sampler under a Dirichlet-process prior, with a step for the tiers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from netsociality.backends.collapsed.groups.tiers import step  # noqa: F401  (it adds its cases)
from netsociality.backends.collapsed.groups.tiers.state import Tiers
from netsociality.backends.collapsed.mcmc.chain import Chain, Moves, Plan, sampler_with_groups
from netsociality.backends.collapsed.mcmc.joint_moves import FOLLOW, STRETCH_ALL
from netsociality.backends.driver import Sampler
from netsociality.backends.run import Run
from netsociality.estimates.found_tiers import count_tiers
from netsociality.specification.assembly import without_mixture
from netsociality.specification.effect_priors.mixture import MOST_TIERS
from netsociality.specification.model import Specification

_RARER = 6  # narrow tiers make every joint move worthwhile, and each costs a whole likelihood
_MOST_WORK = 5e9  # less than usual, as on a large network no length makes the chains agree


class TierPlan(Plan):
    """The variational fit is of a stand-in: the same model with one tier."""

    is_plain = False

    def __init__(self, specification: Specification, run: Run) -> None:
        self.specification = specification
        super().__init__(without_mixture(specification), run)
        tuning = self.tuning.without(STRETCH_ALL)  # it knows nothing of the tiers' means
        rarer = np.where(tuning.kinds == FOLLOW, 1, _RARER)  # nothing else moves the parameters
        self.tuning = tuning._replace(periods=rarer * tuning.periods)

    def start(self, moves: Moves, rng: np.random.Generator) -> Chain:
        return _TierChain(self, moves, rng)

    def describe(self, start: Callable[[np.random.Generator], Chain]) -> Sampler:
        count, stand_in = partial(count_tiers, pairs=self.layout.pairs), self.layout.specification
        return sampler_with_groups(self.specification, stand_in, start, 2 * self.sweep_work, count)

    def sampler(self) -> Sampler:
        """Chains that disagree on the tiers need more sweeps, and not more thorough ones."""
        first = replace(super().sampler(), fallback=None, most_work=_MOST_WORK)
        return replace(first, fallback=first)


class _TierChain(Chain):
    """It starts with one tier in each pool."""

    groups: Tiers

    def __init__(self, plan: TierPlan, moves: Moves, rng: np.random.Generator) -> None:
        super().__init__(plan, moves, rng)
        n, bounds = plan.layout.pairs.n_nodes, plan.structure.bounds
        pool_bounds, slots = bounds[bounds <= n], min(n, MOST_TIERS)
        pools = np.arange(len(pool_bounds) - 1)
        labels = np.repeat(pools, np.diff(pool_bounds)).astype(np.uint8)
        self.groups = Tiers(
            labels,
            pool_bounds,
            sizes=np.bincount(labels, minlength=slots),
            pools=np.pad(pools, (0, slots - len(pools))),
            means=np.zeros(slots, complex),
            bases=np.zeros(len(pools), complex),
            concentration=np.ones(1),
            information=plan.sites.precision.reshape(-1, n).mean(axis=0),
            sums=np.zeros(slots, complex),
        )

    def _save(self) -> None:
        super()._save()
        changing = ("labels", "sizes", "pools", "means", "bases", "concentration")
        copies = {name: getattr(self.groups, name).copy() for name in changing}
        self.saved_groups = self.groups._replace(**copies)

    def _start_over(self) -> None:
        self.groups = self.saved_groups
        super()._start_over()
