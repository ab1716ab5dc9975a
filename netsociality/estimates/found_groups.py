"""Which of the groups in a chain's draws are findings.

Every draw has groups, even where the network has none: they then follow their prior. So a group of
the consensus counts as *found* only if the draws agree on it.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.estimates.chains import Chains
from netsociality.estimates.consensus import UNMATCHED, Overlaps, consensus, renumbered, vote
from netsociality.graphs.network import Network, member_degrees
from netsociality.graphs.pairs import Pairs

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_LABELS = 200, 24, 3_000_000
# The least `distinctness`. It is higher for a handful of nodes, which chance often brings together.
_DISTINCT, _HANDFUL_DISTINCT, _HANDFUL = 0.25, 0.5, 10
_BELONGS = 1 / 3  # a stray node that is in some community this often joins its likeliest
_ATTRACTS = 0.9  # the least chance that a community's strength is positive
_NEARLY_ALL = 0.9  # of the nodes with ties. One such group is the network, and no community
_SIZEABLE = 0.05  # of the nodes


class FoundCommunities(NamedTuple):
    numbers: Array
    """Each node's set, from the largest."""
    certainty: Array
    """The share of the draws that put the node there."""
    rest: int | None
    """The set of the nodes that are in no community, if there are any."""
    repel: bool
    """Whether some clear group has fewer ties inside than outside."""

    @property
    def total(self) -> int:
        return int(self.numbers.max()) + (self.rest is None)


_COMMUNITIES: WeakKeyDictionary[Chains, FoundCommunities] = WeakKeyDictionary()


def _some_draws(array: Array) -> Array:
    """Spread evenly over all chains."""
    draws = array.reshape(-1, array.shape[2])
    count = min(_MOST_DRAWS, max(_FEWEST_DRAWS, _MOST_LABELS // draws.shape[1]))
    return draws[evenly_spaced(len(draws), count)]


def _compare_with_consensus(labellings: Array) -> tuple[Array, Overlaps]:
    labellings = np.array([renumbered(labels) for labels in labellings])
    reference = consensus(labellings)
    return reference, Overlaps.of(labellings, reference)


def _is_distinct(overlaps: Overlaps, sizes: Array) -> Array:
    return overlaps.distinctness() >= np.where(sizes > _HANDFUL, _DISTINCT, _HANDFUL_DISTINCT)


def _matches_among(overlaps: Overlaps, found: Array) -> Array:
    matches = overlaps.matches()
    matches[~found[matches]] = UNMATCHED
    return matches


def _least_counted(found_sizes: Array, n: int) -> float:
    """The process keeps trying out tiny groups. One counts if it is sizeable, or like one found."""
    return float(min(_SIZEABLE * n, found_sizes.min() / 2))


def communities_in(samples: Chains, network: Network) -> FoundCommunities:
    if samples not in _COMMUNITIES:
        _COMMUNITIES[samples] = _find_communities(samples, member_degrees(network) > 0)
    return _COMMUNITIES[samples]


def _find_communities(samples: Chains, has_ties: Array) -> FoundCommunities:
    """An isolate drifts from group to group, and would blur them all. So it is in no community."""
    n, labellings = len(has_ties), _some_draws(samples.arrays["community"])
    if not has_ties.any():
        return FoundCommunities(np.zeros(n, int), np.ones(n), 0, False)
    reference, overlaps = _compare_with_consensus(labellings[:, has_ties])
    sizes = np.bincount(reference)
    is_positive = _some_draws(samples.arrays["community_strength"])[:, has_ties] > 0
    attracts = np.bincount(reference, is_positive.mean(axis=0)) / sizes
    is_clear = _is_distinct(overlaps, sizes) & (sizes > 1)
    repel = bool(np.sum(is_clear & (attracts <= 1 - _ATTRACTS)) > 1)
    found = is_clear & (attracts >= _ATTRACTS)
    if found.sum() == 1 and sizes[found][0] > _NEARLY_ALL * len(reference):
        found[:] = False

    # From here on, all that is not found is one group, with the label of an unmatched one.
    matches, labels = _matches_among(overlaps, found), np.full(n, UNMATCHED)
    belongs = np.mean(matches != UNMATCHED, axis=0) >= _BELONGS
    of_strays = np.where(belongs, vote(matches, reference)[0], UNMATCHED)
    labels[has_ties] = np.where(found[reference], reference, of_strays)
    agreements = np.zeros(n)
    for drawn, matched in zip(labellings, matches, strict=True):
        match_of = np.full(int(drawn.max()) + 1, UNMATCHED)
        match_of[drawn[has_ties]] = matched
        agreements += match_of[drawn] == labels

    numbers = renumbered(labels)
    numbers = np.argsort(np.argsort(-np.bincount(numbers), kind="stable"))[numbers]
    rest = next(iter(numbers[labels == UNMATCHED].tolist()), None)
    return FoundCommunities(numbers, agreements / len(labellings), rest, repel)


def count_communities(samples: Chains, network: Network) -> None:
    """Set the row `communities`. A draw's group counts if it could be one, and lies in those found.

    So a draw that splits or merges them has more or fewer. A network without any counts as one.
    """
    found, strengths = communities_in(samples, network), samples.arrays["community_strength"]
    counts, tied = np.ones(strengths.shape[:2]), np.flatnonzero(member_degrees(network))
    if found.total:
        numbers = found.numbers[tied]
        is_inside = numbers != found.rest
        found_sizes = np.unique(numbers[is_inside], return_counts=True)[1]
        least = max(2, _least_counted(found_sizes, len(tied)))
        for draw in np.ndindex(counts.shape):
            labels = samples.arrays["community"][draw][tied]
            sizes = np.bincount(labels)
            supporters = np.bincount(labels, is_inside & (strengths[draw][tied] > 0))
            counts[draw] = max(1, int(np.sum((sizes >= least) & (2 * supporters > sizes))))
    _set_row(samples, "communities", counts)


def _pools(pairs: Pairs) -> list[Array]:
    """The nodes that may share a tier."""
    roles = pairs.effect_roles()[: pairs.n_nodes]
    return [np.flatnonzero(roles == role) for role in np.unique(roles)]


def tiers_in(samples: Chains, pairs: Pairs) -> Array:
    """Each node's tier. A node whose own group is not found joins its likeliest that is."""
    numbers, labellings = np.full(pairs.n_nodes, -1), _some_draws(samples.arrays["tier"])
    for nodes in _pools(pairs):
        reference, overlaps = _compare_with_consensus(labellings[:, nodes])
        sizes = np.bincount(reference)
        found = _is_distinct(overlaps, sizes)
        found[sizes.argmax()] = True
        likeliest = vote(_matches_among(overlaps, found), np.full(len(nodes), sizes.argmax()))[0]
        own = np.where(found[reference], reference, likeliest)
        numbers[nodes] = numbers.max() + 1 + renumbered(own)
    return numbers


def count_tiers(samples: Chains, pairs: Pairs) -> None:
    """Set the row `tiers`. Where one is found, a draw's tiers are mere slices of it."""
    numbers, labels = tiers_in(samples, pairs), samples.arrays["tier"]
    counts = np.zeros(labels.shape[:2])
    for nodes in _pools(pairs):
        sizes = np.unique(numbers[nodes], return_counts=True)[1]
        if len(sizes) == 1:
            counts += 1
            continue
        least = _least_counted(sizes, len(nodes))
        for draw in np.ndindex(counts.shape):
            counts[draw] += np.count_nonzero(np.bincount(labels[draw][nodes]) >= least)
    _set_row(samples, "tiers", counts)


def _set_row(samples: Chains, name: str, by_stored_draw: Array) -> None:
    row = samples.scalars[name]
    row[:] = np.repeat(by_stored_draw, samples.stride, axis=1)[:, : row.shape[1]]
