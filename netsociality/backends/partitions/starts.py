"""The partitions from which chains start, mostly by Leiden (Traag, Waltman and van Eck, 2019).

A higher resolution of modularity gives smaller groups. Chains that start from several scales do
not share the faults of one, and so disagree where the ties leave room for it. But a chain that
starts from noise soon has one group, and seldom leaves it. So a better start replaces it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse, special

from netsociality._common import Array
from netsociality.backends.partitions.spectral import faint_communities, repelling_groups
from netsociality.backends.partitions.tie_sizes import tie_sizes
from netsociality.graphs.igraph_seed import seeded_igraph
from netsociality.graphs.network import Network, listed_ties, member_degrees

_SCALES = (0.5, 0.7, 1.0, 1.4)
_MANY_TIES = 200_000  # so large a network gets too few chains to use each scale twice
_HIGH_MODULARITY = 0.6
_COARSER = 4  # than the fitted resolution, which noise inflates in a sparse network


def first_partitions(network: Network, seed: np.random.SeedSequence) -> list[Array]:
    """Each member's number in each, from 0 and without gaps. The isolates share one."""
    n, (rows, cols, weights) = network.pairs.n_members, listed_ties(network)
    if not network.n_ties:
        return [np.zeros(n, np.int32)]
    has_ties = member_degrees(network) > 0
    ends = (np.cumsum(has_ties) - 1)[np.column_stack([rows, cols]) % n]
    sizes = tie_sizes(np.ones(len(ends)) if weights is None else weights, network)
    found = _by_leiden(ends, sizes, seed)
    if good := [k for k, groups in enumerate(found) if _is_worth_telling(ends, sizes, groups)]:
        found = _nearest(found, good)
    else:
        divided = [k for k, groups in enumerate(found) if groups.any()] or [0]
        found = _by_spectrum(ends, network.pairs.has_two_modes, seed) or _nearest(found, divided)
    places = np.cumsum(has_ties) * has_ties
    labels = (np.append(-1, groups)[places] for groups in found)
    return [np.unique(each, return_inverse=True)[1].astype(np.int32) for each in labels]


def _by_leiden(ends: Array, sizes: Array, seed: np.random.SeedSequence) -> list[Array]:
    import igraph

    graph = igraph.Graph(int(ends.max()) + 1, ends)

    def at(resolution: float) -> Array:
        found = graph.community_leiden("modularity", sizes, resolution=resolution)
        return np.array(found.membership)

    with seeded_igraph(int(seed.generate_state(1)[0])):
        # At the usual resolution of one, a large network's small communities run together.
        middle = max(1.0, _fitted_resolution(at(1.0)[ends], sizes) / _COARSER)
        scales = _SCALES * (2 if len(ends) < _MANY_TIES else 1)
        return [at(middle * scale) for scale in scales]


def _by_spectrum(ends: Array, has_two_modes: bool, seed: np.random.SeedSequence) -> list[Array]:
    n, rng = int(ends.max()) + 1, np.random.default_rng(seed)
    arcs = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(n, n))
    ties = (arcs + arcs.T).sign()
    return faint_communities(ties, rng) or ([] if has_two_modes else repelling_groups(ties, rng))


def _nearest(found: list[Array], good: list[int]) -> list[Array]:
    """For each partition, the good one of the nearest scale."""
    rounds, scales = np.divmod(np.arange(len(found)), len(_SCALES))
    gaps = 2 * np.abs(scales[:, None] - scales[good]) + (rounds[:, None] != rounds[good])
    return [found[good[k]] for k in gaps.argmin(axis=1)]


def _is_worth_telling(ends: Array, sizes: Array, groups: Array) -> bool:
    """Whether the groups shorten a description of the ties by more than their own length.

    With hardly more ties than nodes no groups do that, so a high modularity counts too.
    """
    inside, by_chance = _shares_inside(groups[ends], sizes)
    by_tie = special.rel_entr([inside, 1 - inside], [by_chance, 1 - by_chance]).sum()
    by_node = special.entr(np.bincount(groups) / len(groups)).sum()
    saves = len(ends) * by_tie > len(groups) * by_node
    return bool(groups.any() and (saves or inside - by_chance > _HIGH_MODULARITY))


def _shares_inside(groups_of_ends: Array, sizes: Array) -> tuple[float, float]:
    """Of the ties, and of the same ties if they were rewired at random."""
    inside = np.average(groups_of_ends[:, 0] == groups_of_ends[:, 1], weights=sizes)
    shares = np.bincount(groups_of_ends.ravel(), np.repeat(sizes, 2)) / (2 * sizes.sum())
    return float(inside), float(shares @ shares)


def _fitted_resolution(groups_of_ends: Array, sizes: Array) -> float:
    """That at which modularity is the likelihood of such groups (Newman, 2016).

    It is the logarithmic mean of the rates of ties inside and outside, each over that by chance.
    """
    inside, by_chance = _shares_inside(groups_of_ends, sizes)
    if not by_chance < inside < 1:
        return 1.0
    within, between = inside / by_chance, (1 - inside) / (1 - by_chance)
    return float((within - between) / math.log(within / between))
