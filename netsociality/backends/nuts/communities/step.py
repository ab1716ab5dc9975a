"""The communities' step of a sweep, and where they start."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.driver import in_turn
from netsociality.backends.nuts.communities.moves import (
    Communities,
    merge_or_split,
    update_memberships,
    update_strengths,
)
from netsociality.backends.nuts.gains import Dyads, Partners, dyads_of, score_whole
from netsociality.backends.nuts.rescoring import rescoring_for
from netsociality.backends.nuts.target import EveryPair, Observed, Target
from netsociality.backends.partitions.restaurant import draw_concentration
from netsociality.backends.partitions.starts import first_partitions
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    update_strength_prior,
)
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.estimates.found_communities import communities_in, count_communities
from netsociality.graphs.attributes import combined
from netsociality.graphs.embeddings import member_ties
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel, for_types_of
from netsociality.specification.terms import communities as term
from netsociality.specification.terms.communities import CommunityInputs

_MERGES_OR_SPLITS = 2
_PASSES = 12  # over the pairs, in a typical step
_INFORMATION_OF_A_PAIR = 0.3  # about its η, roughly


class _CellEnds(NamedTuple):
    """The two members of each cell, and whether they are tied there."""

    first: Array
    second: Array
    is_tie: Array


class CommunityGroups:
    def __init__(self, observed: Observed, run: Run) -> None:
        assert isinstance(observed, EveryPair)
        self._network, grid = observed.specification.network, observed.grid
        self.work = _PASSES * grid.size
        self._n = n = self._network.pairs.n_members
        self._partitions = first_partitions(self._network, run.seed.spawn(1)[0])
        self._partners, ties = Partners.of(grid, n), member_ties(self._network)
        self._ties = ties + ties.T
        self._ends = _CellEnds(grid.rows % n, grid.cols % n, grid.y != 0)

    def start(self, target: Target, rng: np.random.Generator) -> Callable[[], None]:
        """Each of the first few chains has a first partition of its own."""
        n, labels = self._n, in_turn(self._partitions, rng).astype(np.int64)
        groups = Communities(
            labels,
            np.bincount(labels, minlength=n),
            np.full(n, term.PRIOR_MEAN),
            np.array([term.PRIOR_MEAN, 0.25, 1.0]),
            self._ties.indptr.astype(np.int64),
            self._ties.indices.astype(np.int64),
            by_slot=np.zeros(n),
            members=np.zeros(n, np.int64),
            sides=np.zeros(n, np.int64),
            dyad_gains=np.zeros(target.density.grid.size),
        )
        inputs = target.density.groups[term.Communities.kind]
        rescoring = rescoring_for(target, rng)
        dyads, calls = dyads_of(target, self._partners, rescoring.steps if rescoring else None)
        to_move, to_show = (rng, dyads, groups, inputs), (dyads, groups, self._ends, inputs)
        move, show = for_types_of(_update, *to_move), for_types_of(_publish, *to_show)
        show(*to_show)

        def update(kept_alive: object = calls) -> None:
            move(*to_move)
            show(*to_show)

        def update_rescored() -> None:
            assert rescoring is not None
            rescoring.hold()
            before = inputs.by_cell()
            update()
            rescoring.give_way(inputs.by_cell() - before)

        return update_rescored if rescoring else update

    def finish(self, samples: Chains) -> None:
        if (groups := self._network.groups) is not None:
            # Nodes of two groups may share a label, and so a strength, but never a community.
            for labels in samples.arrays["community"].reshape(-1, self._n):
                labels[:] = combined(np.array([labels, groups[: self._n]]))
        count_communities(samples, self._network)

    def is_final(self, samples: Chains) -> bool:
        return communities_in(samples, self._network).is_final


@bare_kernel
def _update(
    rng: np.random.Generator, dyads: Dyads, groups: Communities, inputs: CommunityInputs
) -> None:
    """The gradient step has moved γ̄, and every strength with it."""
    values, mean, eta = groups.values, inputs.scaled_mean[0] * inputs.mean_unit[0], dyads.whole.eta
    for slot in between(0, len(groups.strengths)):
        groups.strengths[slot] += mean - values[MEAN_STRENGTH]
    values[MEAN_STRENGTH] = mean
    for cell in between(0, len(eta.value)):
        eta.value[cell] -= mean * inputs.inside[cell] + inputs.beyond_mean[cell]
    score_whole(dyads)

    update_memberships(rng, dyads, groups)
    update_strengths(rng, dyads, groups)
    for _ in range(_MERGES_OR_SPLITS):
        merge_or_split(rng, dyads, groups)
    update_strength_prior(rng, groups.sizes, groups.strengths, values)
    count = 0
    for size in groups.sizes:
        count += size > 0
    pools = (len(groups.labels), 0)
    values[CONCENTRATION] = draw_concentration(rng, values[CONCENTRATION], count, pools)


@bare_kernel
def _publish(dyads: Dyads, groups: Communities, ends: _CellEnds, inputs: CommunityInputs) -> None:
    """Show the communities to the tape, and to the record of the draw."""
    labels, mean = groups.labels, groups.values[MEAN_STRENGTH]
    pairs_inside = ties_inside = ties = 0.0
    for cell in between(0, len(inputs.inside)):
        slot = labels[ends.first[cell]]
        inputs.inside[cell] = inside = 1.0 if slot == labels[ends.second[cell]] else 0.0
        inputs.beyond_mean[cell] = inside * (groups.strengths[slot] - mean)
        pairs_inside += inside * dyads.whole.is_observed[cell]
        ties_inside, ties = ties_inside + inside * ends.is_tie[cell], ties + ends.is_tie[cell]
    inputs.mean_unit[0] = 1 / math.sqrt(term.PRIOR_SD**-2 + _INFORMATION_OF_A_PAIR * pairs_inside)
    inputs.scaled_mean[0] = mean / inputs.mean_unit[0]
    for member in between(0, len(labels)):
        inputs.labels[member] = labels[member]
        inputs.strengths[member] = groups.strengths[labels[member]]
    inputs.rows[1], inputs.rows[2] = groups.values[STRENGTH_VARIANCE], groups.values[CONCENTRATION]
    inputs.rows[3] = ties_inside / max(ties, 1.0)
