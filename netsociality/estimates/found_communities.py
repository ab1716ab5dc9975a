"""The communities that a chain's draws agree on, how sure each node is, and any rival partitions.

A draw gives every node a group. But a node that has no tie inside its group is there by the prior
alone, and that draw counts it as in no community.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse, special

from netsociality._common import Array
from netsociality.estimates.chains import Chains, change_of_mean
from netsociality.estimates.consensus import Consensus, consensus, gap_between_halves
from netsociality.estimates.found_groups import least_counted, set_row, some_draws
from netsociality.estimates.overlaps import NO_GROUP, Labellings, renumbered
from netsociality.estimates.rivals import Rival, rivals
from netsociality.graphs.embeddings import member_ties
from netsociality.graphs.network import Network, kernel_indices, member_degrees
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel

_MOST_DRAWS = 2000
_ATTRACTS = 0.9  # the least chance that a community's strength is positive
_NEARLY_ALL = 0.9  # of the nodes with ties. One such group is the network, and no community
_LABELS_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Division:
    """The nodes in sets, which are numbered from the largest."""

    numbers: Array
    rest: int | None
    """The set of the nodes that are in no community, if there are any."""

    @property
    def total(self) -> int:
        return int(self.numbers.max()) + (self.rest is None)

    @property
    def labels(self) -> Array:
        """Each node's set, or `NO_GROUP`."""
        return np.where(self.numbers == self.rest, NO_GROUP, self.numbers)


@dataclass(frozen=True, eq=False)
class FoundCommunities(Division):
    certainty: Array
    """The share of the draws that have a node in its community. Zero if it has none."""
    repel: bool = False
    """Whether most nodes are in groups that have fewer ties inside than outside."""
    rivals: Sequence[tuple[Division, float]] = ()
    """With the share of the draws that back each."""
    would_move: float = 0.0
    """The share of the nodes with ties that another seed is expected to place otherwise."""

    @property
    def is_final(self) -> bool:
        """Longer chains neither find communities where there are none, nor reconcile rivals."""
        return not self.total or bool(self.rivals)

    def of(self, members: Array) -> FoundCommunities:
        return replace(
            self, numbers=self.numbers[members], certainty=self.certainty[members], rivals=()
        )


def _sets(reference: Array, has_ties: Array) -> tuple[Array, int | None]:
    """The fields of a `Division`, from the groups of the nodes with ties."""
    labels = np.full(len(has_ties), NO_GROUP)
    labels[has_ties] = reference
    numbers = renumbered(labels - NO_GROUP)
    numbers = np.argsort(np.argsort(-np.bincount(numbers), kind="stable"))[numbers]
    return numbers, next(iter(numbers[labels == NO_GROUP].tolist()), None)


def _true_communities(reference: Array, attracts: Array) -> Array:
    """The same with `NO_GROUP` for the others. `attracts` is by node: the chance that γ > 0."""
    groups = reference - NO_GROUP
    sizes = np.bincount(groups)
    is_true = (sizes > 1) & (np.bincount(groups, attracts) >= _ATTRACTS * sizes)
    is_true[0] = False
    if is_true.sum() == 1 and sizes[is_true][0] > _NEARLY_ALL * sizes[1:].sum():
        is_true[:] = False
    return np.where(is_true[groups], reference, NO_GROUP)


def _repel(drawn: Labellings, attracts: Array) -> bool:
    """The strength of a group that holds nearly everyone says nothing, as μ makes up for it."""
    is_part = drawn.sizes[drawn.groups] <= _NEARLY_ALL * len(drawn.groups)
    return bool(np.median(np.mean(is_part & ~attracts.T, axis=1)) >= _ATTRACTS)


def _would_move(labellings: Labellings, best: Consensus, reported: Array, parts: int) -> float:
    """A node moves if its runner-up overtakes, and the chains show how much its lead varies.

    That misses whole groups that shift, which two halves of the chains show, though more roughly.
    """
    runner_up = labellings.vote(best.matches).runner_up
    leads = labellings.credit(best.matches, best.reference)
    leads -= labellings.credit(best.matches, runner_up)
    error_of_two = change_of_mean(leads.T, parts) + 1e-9
    chances = special.ndtr(-np.abs(leads.mean(axis=1)) / error_of_two)
    stays_out = (reported == NO_GROUP) & ~np.isin(runner_up, reported[reported != NO_GROUP])
    of_groups = gap_between_halves(labellings) / np.sqrt(2) if reported.max() != NO_GROUP else 0
    return float(max(np.mean(chances * ~stays_out), of_groups))


def _find_communities(samples: Chains, network: Network) -> FoundCommunities:
    """Isolates take no part, since no draw has them in a community."""
    has_ties = member_degrees(network) > 0
    certainty = np.zeros(len(has_ties))
    if not has_ties.any():
        return FoundCommunities(np.zeros(len(has_ties), int), 0, certainty)
    drawn = Labellings.of(some_draws(samples.arrays["community"], _MOST_DRAWS)[:, has_ties])
    attracts = some_draws(samples.arrays["community_strength"], _MOST_DRAWS)[:, has_ties] > 0
    labellings = _without_strangers(drawn, member_ties(network)[has_ties][:, has_ties])

    def division(rival: Rival) -> Division:
        labels = _true_communities(rival.reference, attracts[rival.backers].mean(axis=0))
        return Division(*_sets(labels, has_ties))

    best = consensus(labellings)
    # By the middle chain, so that one which has lost the communities cannot hide them.
    chance = np.median([x.mean(axis=0) for x in np.array_split(attracts, samples.parts)], axis=0)
    reported = _true_communities(best.reference, chance)
    is_right = drawn.credit(best.matches, best.reference) == 1
    certainty[has_ties] = is_right.mean(axis=1) * (reported != NO_GROUP)
    divisions = [(division(each), each.share) for each in rivals(labellings, best.reference)]
    return FoundCommunities(
        *_sets(reported, has_ties),
        certainty,
        repel=_repel(drawn, attracts),
        rivals=divisions if any(each.total for each, _ in divisions) else (),
        would_move=_would_move(labellings, best, reported, samples.parts),
    )


_FOUND: WeakKeyDictionary[Chains, FoundCommunities] = WeakKeyDictionary()


def communities_in(samples: Chains, network: Network) -> FoundCommunities:
    if samples not in _FOUND:
        _FOUND[samples] = _find_communities(samples, network)
    return _FOUND[samples]


def _without_strangers(drawn: Labellings, ties: sparse.csr_array) -> Labellings:
    """A node that has no tie inside its group is taken out of it."""
    kept = np.zeros_like(drawn.groups)
    _keep_tied_members(*kernel_indices(ties + ties.T), drawn.groups, kept)
    return drawn.with_groups(kept)


@bare_kernel
def _keep_tied_members(starts: Array, neighbours: Array, groups: Array, kept: Array) -> None:
    for node in between(0, len(groups)):
        for k in between(starts[node], starts[node + 1]):
            for draw in between(0, groups.shape[1]):
                is_inside = groups[neighbours[k], draw] == groups[node, draw]
                kept[node, draw] |= groups[node, draw] * is_inside


def count_communities(samples: Chains, network: Network) -> None:
    """Set the row `communities`. A draw's group counts if it could be one, and lies in those found.

    So a draw that splits or merges them has more or fewer. A network without any counts as one.
    """
    division = communities_in(samples, network)
    labels, strengths = samples.arrays["community"], samples.arrays["community_strength"]
    (chains, size, _), tied = strengths.shape, np.flatnonzero(member_degrees(network))
    counts = np.ones((chains, size))
    if division.total:
        is_inside = division.labels[tied] != NO_GROUP
        found_sizes = np.unique(division.numbers[tied][is_inside], return_counts=True)[1]
        least = max(2, least_counted(found_sizes, len(tied)))
        step = max(1, _LABELS_AT_ONCE // len(tied))
        for chain, start in product(range(chains), range(0, size, step)):
            draws = chain, slice(start, start + step)
            groups, draw_of, sizes = Labellings.of(labels[draws][:, tied])
            supports = is_inside[:, None] & (strengths[draws][:, tied].T > 0)
            supporters = np.bincount(groups[supports], minlength=len(draw_of))
            is_counted = (sizes >= least) & (2 * supporters > sizes)
            counts[draws] = np.maximum(np.bincount(draw_of[1:], is_counted[1:]), 1)
    set_row(samples, "communities", counts)
