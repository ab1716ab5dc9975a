"""The community model's backend: the collapsed sampler, with a step for the communities."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.state import Communities, Scratch
from netsociality.backends.collapsed.groups.communities.step import publish
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import Likelihood, likelihood_on
from netsociality.backends.collapsed.mcmc.chain import Chain, GroupPlan, Moves
from netsociality.backends.collapsed.mcmc.joint_moves import SHIFT_HOMOPHILY
from netsociality.backends.driver import CHAINS, Sampler, in_turn, sampling_backend
from netsociality.backends.partitions.leiden import leiden_partitions
from netsociality.backends.run import Run
from netsociality.estimates.found_communities import communities_in, count_communities
from netsociality.graphs.attributes import Categories
from netsociality.numerics.compiler.lanes import WIDTH, aligned_zeros
from netsociality.specification.model import Specification
from netsociality.specification.terms import communities as term
from netsociality.specification.terms.homophily import Homophily

_MERGE_SPLIT_SHARE, _MERGE_SPLIT_NODES = 0.2, 500
"""A sweep's merges and splits visit this share of the nodes, and up to so many more."""
_SPARE_SLOTS = 16
_STRENGTH_MARGIN = 1.0
_COST = 3  # of a sweep, in sweeps of the model with homophily


class CommunityPlan(GroupPlan):
    """The variational fit is of a stand-in: homophily in the groups that Leiden finds."""

    def __init__(self, specification: Specification, run: Run) -> None:
        self.specification = specification
        self.partitions = leiden_partitions(specification.network, CHAINS, run.seed.spawn(1)[0])
        homophily = Homophily(Categories(("leiden",), self.partitions[0][None]), term.PRIOR_SD)
        terms = [homophily if isinstance(t, term.Communities) else t for t in specification.terms]
        super().__init__(replace(specification, terms=tuple(terms)), run)
        self.tuning = self.tuning.without(SHIFT_HOMOPHILY)
        # An effect's likelihood moves with its community, so only a site's width stays true.
        self.sites = self.sites._replace(walk_period=1)

    def start(self, moves: Moves, rng: np.random.Generator) -> Chain:
        return _CommunityChain(self, moves, rng)

    def describe(self, start: Callable[[np.random.Generator], Chain]) -> Sampler:
        work = _COST * self.sweep_work + 100 * merge_split_effort(self.layout.pairs.n_nodes)
        sampler = Sampler.of(self.specification, start, int(work), monitors=[term.TIES_INSIDE])
        network = self.specification.network
        return replace(
            sampler,
            finish=lambda samples: count_communities(samples, network),
            is_final=lambda samples: not communities_in(samples, network).total,
        )


def merge_split_effort(nodes: int) -> float:
    return _MERGE_SPLIT_SHARE * nodes + min(3 * nodes, _MERGE_SPLIT_NODES)


class _CommunityChain(Chain):
    plan: CommunityPlan
    groups: Communities

    def _starting_state(self) -> State:
        """Each of the first few chains has a Leiden partition of its own."""
        state, layout = super()._starting_state(), self.plan.layout
        n = layout.pairs.n_nodes
        self.labels = np.empty(layout.size, np.int32)
        self.labels[layout.rank] = in_turn(self.plan.partitions, self.rng)[
            layout.pairs.effect_nodes()
        ]
        sizes = np.bincount(self.labels[:n])
        self.strengths = np.full(len(sizes), state.parameters[0])
        mean_cost = 2 * (sizes @ sizes) / n + 1
        self.values = np.array([state.parameters[0], 0.25, 1.0, 0.0, mean_cost])
        self.slots = 2 * len(sizes) + _SPARE_SLOTS
        return state._replace(parameters=np.zeros(0), offsets=np.zeros(2 * layout.size))

    def _likelihood(self, low: float, high: float) -> Likelihood:
        """Also lays out the saved communities for the kernels, in `self.slots` slots."""
        layout, n, slots = self.plan.layout, self.plan.layout.pairs.n_nodes, self.slots
        used = self.strengths[self.labels]
        low, high = low + min(used.min(), 0), high + max(used.max() + _STRENGTH_MARGIN, 0)
        model, roles = likelihood_on(layout, low, high), len(layout.roles)
        subsets = np.repeat([0, 1], [roles, roles * slots])
        own = layout.cells.own.copy()
        cells = layout.cells._replace(own=own, size=len(subsets), subset=subsets, offset_stride=2)
        model = model._replace(ties=_own(model.ties), listed=_own(model.listed), cells=cells)
        self.groups = Communities(
            self.labels.copy(),
            np.bincount(self.labels[:n], minlength=slots),
            np.pad(self.strengths, (0, slots - len(self.strengths))),
            self.values.copy(),
            free=np.zeros(slots + 1, np.int64),
            first_member=np.zeros(slots, np.int32),
            next_member=np.zeros(n, np.int32),
            merge_split_effort=float(merge_split_effort(n)),
            scratch=_scratch(model, n),
        )
        publish(model, self.state.offsets, self.groups)
        return model

    def _save(self) -> None:
        super()._save()
        groups = self.groups
        self.labels, self.strengths = groups.labels.copy(), groups.strengths.copy()
        self.values = groups.values.copy()

    def _start_over(self) -> None:
        if self.groups.sizes.min() == 0:  # there was a free slot, so the range was too small
            super()._start_over()
        else:
            self.state, self.slots = self.before, 2 * self.slots
            self._set_range(*self.x_range)


def _own(pairs: PairList) -> PairList:
    """With patterns that one chain may rewrite."""
    return pairs._replace(patterns=np.zeros(len(pairs.partners), np.uint8))


def _scratch(model: Likelihood, n: int) -> Scratch:
    def places(size: int) -> Array:
        return np.zeros(size, np.uint32)

    roles, ends = model.cells.flip + 1, len(model.ties.partners)
    return Scratch(
        members=places(n),
        parted=places(n),
        place=places(roles * n),
        tie_etas=np.zeros(ends // 2 + WIDTH),
        listed_etas=np.zeros(len(model.listed.partners) // 2 + WIDTH),
        own_etas=np.zeros(n + WIDTH),
        moments=aligned_zeros((roles, len(model.expansion.signs))),
        side=np.zeros(n, np.uint8),
        weights=np.zeros(n),
        starts=places(n + 1),
        neighbours=places(ends),
        queue=places(n),
    )


def sampler(specification: Specification, run: Run) -> Sampler:
    return CommunityPlan(specification, run).sampler()


fit = sampling_backend(sampler)
