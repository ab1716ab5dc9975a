"""The tiers that a chain's draws agree on."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.estimates.chains import Chains
from netsociality.estimates.consensus import consensus
from netsociality.estimates.found_groups import is_distinct, least_counted, set_row, some_draws
from netsociality.estimates.overlaps import UNMATCHED, Labellings, renumbered
from netsociality.graphs.pairs import Pairs

_MOST_DRAWS = 200


def _pools(pairs: Pairs) -> list[Array]:
    """The nodes that may share a tier."""
    roles = pairs.effect_roles()[: pairs.n_nodes]
    return [np.flatnonzero(roles == role) for role in np.unique(roles)]


def tiers_in(samples: Chains, pairs: Pairs) -> Array:
    """Each node's tier. A node whose own group is not found joins its likeliest that is."""
    numbers, labels = np.full(pairs.n_nodes, -1), some_draws(samples.arrays["tier"], _MOST_DRAWS)
    for nodes in _pools(pairs):
        labellings = Labellings.of(labels[:, nodes])
        reference, matches, _ = consensus(labellings)
        sizes = np.bincount(reference)
        found = is_distinct(labellings.overlaps(reference), sizes)
        found[sizes.argmax()] = True
        among_found = np.where(np.isin(matches.own, np.flatnonzero(found)), matches.own, UNMATCHED)
        votes = labellings.vote(matches._replace(own=among_found))
        likeliest = np.where(votes.winner < 0, sizes.argmax(), votes.winner)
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
        least = least_counted(sizes, len(nodes))
        for draw in np.ndindex(counts.shape):
            counts[draw] += np.count_nonzero(np.bincount(labels[draw][nodes]) >= least)
    set_row(samples, "tiers", counts)
