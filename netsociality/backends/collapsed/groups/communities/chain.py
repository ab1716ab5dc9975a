"""The backend of a model with communities: where its chains start, and the room that they need."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.forms import PAIRWISE
from netsociality.backends.collapsed.groups.communities import likelihood
from netsociality.backends.collapsed.groups.communities.likelihood import CommunityLikelihood
from netsociality.backends.collapsed.groups.communities.state import Communities, Habits, Scratch
from netsociality.backends.collapsed.groups.communities.sweeps import community_sweeps
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.mcmc.chain import Chain, Moves, Plan, sampler_with_groups
from netsociality.backends.driver import CHAINS, DRAWS, WARMUP, Sampler, in_turn, sampling_backend
from netsociality.backends.partitions.starts import first_partitions
from netsociality.backends.partitions.tie_sizes import tie_sizes
from netsociality.backends.run import Run
from netsociality.estimates.found_communities import communities_in, count_communities
from netsociality.specification.model import Specification
from netsociality.specification.terms import communities as term

_MERGE_SPLIT_SHARE, _MERGE_SPLIT_NODES, _SEARCH_NODES = 0.01, 24, 100
"""A sweep's merges and splits fit this share of the nodes with ties, and up to so many more."""
_FEW_NODES, _RAREST_FULL = 50, 16
_SEARCH_SHARE = 0.6  # of warm-up
_WORK_OF_AN_EFFECT, _WORK_OF_A_VISIT, _WORK_OF_A_FITTED_NODE = 120, 3, 800
# A large network gets shorter chains, as no length would take them through all its partitions.
_WORK_OF_A_CHAIN, _LEAST_LENGTH = 1.5e9, 0.12
_MOST_WORK_TO_GO_ON = 1e9
_SWEEPS_AT_ONCE = 20  # a lack of room voids them all
_SPARE_SLOTS, _FEWEST_CELLS = 32, 64
_ROOM_BELOW, _ROOM_ABOVE, _MORE_ROOM = 3.0, 4.0, 0.12  # the last is a share of the range


class CommunityPlan(Plan):
    """The variational fit is of the same model without communities."""

    layout: PairwiseLayout

    def __init__(self, specification: Specification, run: Run) -> None:
        self.specification = specification
        self.partitions = first_partitions(specification.network, run.seed.spawn(1)[0])
        terms = tuple(x for x in specification.terms if not isinstance(x, term.Communities))
        super().__init__(replace(specification, terms=terms), run, PAIRWISE)
        layout = self.layout
        pair_data, n = layout.fewest_pairs.pair_data, layout.pairs.n_nodes
        outcomes = pair_data.outcomes[: pair_data.starts[TIES, -1]]
        self.tie_sizes = tie_sizes(outcomes, specification.network).astype(np.float32)
        nodes = np.repeat(np.arange(layout.size) % n, np.diff(pair_data.starts[TIES]))
        self.node_sizes = np.bincount(nodes, self.tie_sizes, n) / max(len(nodes), 1)
        self.tied_nodes = np.flatnonzero(self.node_sizes).astype(np.int32)
        self.full_period = min(round(n / max(len(self.tied_nodes), _FEW_NODES)) or 1, _RAREST_FULL)

    @property
    def sweep_work(self) -> int:
        layout, effort = self.layout, merge_split_effort(len(self.tied_nodes))
        of_effects = _WORK_OF_AN_EFFECT * layout.size * len(layout.members)
        return int(
            of_effects + _WORK_OF_A_VISIT * layout.listed_visits() + _WORK_OF_A_FITTED_NODE * effort
        )

    def sampler(self) -> Sampler:
        start = partial(_CommunityChain, self, Moves(community_sweeps, self.tuning))
        model, work = self.specification, self.sweep_work
        count = partial(count_communities, network=model.network)
        length = np.clip(_WORK_OF_A_CHAIN / work / (WARMUP + DRAWS), _LEAST_LENGTH, 1)
        # A chain keeps near its first good partition, so more chains beat longer ones.
        cuts = 2 if length > 2 * _LEAST_LENGTH else 1
        return replace(
            sampler_with_groups(
                model, self.layout.specification, start, work, count, [term.TIES_INSIDE]
            ),
            draws=int(round(length * DRAWS / cuts, -1)),
            warmup=int(length * WARMUP / cuts),
            chains=cuts * CHAINS,
            most_work_to_go_on=_MOST_WORK_TO_GO_ON,
            is_final=lambda samples: communities_in(samples, model.network).is_final,
        )


def merge_split_effort(nodes: int, most_more: int = _MERGE_SPLIT_NODES) -> float:
    return _MERGE_SPLIT_SHARE * nodes + min(nodes, most_more)


class _CommunityChain(Chain):
    plan: CommunityPlan
    groups: Communities
    model: CommunityLikelihood

    def _starting_state(self) -> State:
        """Each of the first few chains has a first partition of its own."""
        state, plan, layout = super()._starting_state(), self.plan, self.plan.layout
        n, labels = layout.pairs.n_nodes, np.empty(layout.size, np.int32)
        labels[layout.rank] = 1 + in_turn(plan.partitions, self.rng)[layout.pairs.effect_nodes()]
        sizes, slots = np.bincount(labels[:n]), 2 * int(labels.max()) + _SPARE_SLOTS
        mean_cost = (sizes @ sizes) / n / 2 + 1
        self.groups = Communities(
            labels,
            strengths=np.zeros(slots),
            sizes=np.bincount(labels[:n], minlength=slots),
            values=np.array([0.0, 1.0, 1.0, 0.5, 0.0, mean_cost, 0.0]),
            free=np.zeros(slots + 1, np.int64),
            first_member=np.zeros(slots, np.int32),
            next_member=np.zeros(n, np.int32),
            tied_nodes=plan.tied_nodes,
            full_period=plan.full_period,
            tie_sizes=plan.tie_sizes,
            node_sizes=plan.node_sizes,
            merge_split_effort=float(merge_split_effort(len(plan.tied_nodes))),
            search_effort=float(merge_split_effort(len(plan.tied_nodes), _SEARCH_NODES)),
            search_sweeps=0,
            habits=Habits(state.x.copy(), np.zeros(layout.size), plan.sites.precision.copy()),
            scratch=Scratch.of(n, layout.size, len(plan.tie_sizes)),
        )
        in_use = np.unique(labels[:, None] * np.int64(layout.cells.size) + layout.cells.own).size
        self.cells = 1 << (max(4 * in_use, _FEWEST_CELLS) - 1).bit_length()
        return state

    def _first_range(self) -> tuple[float, float]:
        x, offsets = self.state.x, self.state.offsets
        return x.min() + offsets.min() - _ROOM_BELOW, x.max() + offsets.max() + _ROOM_ABOVE

    def _likelihood(self, low: float, high: float) -> CommunityLikelihood:
        """Here the range is that of an effect plus any offset and strength."""
        layout, groups = self.plan.layout, self.groups
        return CommunityLikelihood(
            PAIRWISE.likelihood_on(layout, low, high, self.state.parameters),
            groups.labels,
            groups.strengths,
            keys=np.full(self.cells, likelihood.UNUSED),
            used_keys=np.zeros(1, np.int64),
            lacks=np.zeros(4),
            found_cells=np.zeros(layout.cells.patterns, np.int64),
        )

    def _shape_of_moments(self) -> tuple[int, int, int]:
        plain = self.model.plain
        return 1, plain.cells.size + self.cells, len(plain.expansion.signs)

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        if not self.sweeps:
            self.groups = self.groups._replace(search_sweeps=int(_SEARCH_SHARE * warmup_left))
        for start in range(0, len(scalars), _SWEEPS_AT_ONCE):
            rows = slice(start, start + _SWEEPS_AT_ONCE)
            super().advance(scalars[rows], vectors[rows], warmup_left)

    def _save(self) -> None:
        super()._save()
        groups = self.groups
        self.saved_groups = groups._replace(
            labels=groups.labels.copy(),
            strengths=groups.strengths.copy(),
            sizes=groups.sizes.copy(),
            values=groups.values.copy(),
            habits=Habits(*map(np.copy, groups.habits)),
        )

    def _start_over(self) -> None:
        lacks, groups, (low, high) = self.model.lacks, self.saved_groups, self.x_range
        if lacks[likelihood.MORE_SLOTS]:
            groups = groups._replace(
                strengths=_doubled(groups.strengths),
                sizes=_doubled(groups.sizes),
                free=_doubled(groups.free),
                first_member=_doubled(groups.first_member),
            )
        self.cells *= 2 if lacks[likelihood.MORE_CELLS] else 1
        lower, higher = (
            x + _MORE_ROOM * (high - low) * (x > 0)
            for x in lacks[[likelihood.LOWER, likelihood.HIGHER]]
        )
        self.state, self.groups = self.before, groups
        self._set_range(low - lower, high + higher)


def _doubled(by_slot: Array) -> Array:
    return np.pad(by_slot, (0, len(by_slot)))


def sampler(specification: Specification, run: Run) -> Sampler:
    return CommunityPlan(specification, run).sampler()


fit = sampling_backend(sampler)
