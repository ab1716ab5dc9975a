"""The distributions by which statnet judges a fit (Hunter, Goodreau and Handcock, 2008)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.analysis.statistics import distance_counts, geodesic_sources
from netsociality.graphs.network import Network, Ties, pattern
from netsociality.numerics.compiler.jit import kernel

_MOST_PAIRS, _MOST_SOURCES = 200_000, 64
_DEGREES = {"": "degree", "sender": "out-degree", "receiver": "in-degree"}


class Counted(NamedTuple):
    """A distribution, which says how many of the units have each value of the quantity."""

    quantity: str
    units: str
    zero_name: str = ""
    """What the value 0 stands for, if not for itself."""


class Distributions:
    """Counts them for any ties among the nodes of one network."""

    def __init__(
        self, network: Network, rng: np.random.Generator, role_name: Callable[[str], str] = str
    ) -> None:
        self._network, self._role_name = network, role_name
        self._sources = min(geodesic_sources(network) or 0, _MOST_SOURCES)  # 0 for all nodes
        pairs = network.pairs
        self._pairs_in_mode = None
        if pairs.has_two_modes:
            # The ends of a tie between two modes can share no partner, but two of one mode can.
            nodes = pairs.sides()[0]
            within = pairs.among(nodes).as_undirected()
            chosen = rng.choice(within.count, min(within.count, _MOST_PAIRS), replace=False)
            self._pairs_in_mode = nodes[np.array(within.at(chosen))]

    def __call__(
        self, ties: Ties, rng: np.random.Generator, effort: int = 1
    ) -> dict[Counted, Array]:
        """Where distances are sampled, `effort` multiplies the sample."""
        return (
            self._degrees(ties) | self._shared_partners(ties) | self._distances(ties, rng, effort)
        )

    def _degrees(self, ties: Ties) -> dict[Counted, Array]:
        pairs = self._network.pairs
        as_first, as_second = pairs.ends(np.arange(pairs.n_effects))
        ends = np.append(as_first[ties.rows], as_second[ties.cols])
        degrees, roles = np.bincount(ends, minlength=pairs.n_effects), pairs.effect_roles()
        return {
            Counted(_DEGREES.get(role, f"degree ({self._role_name(role)})"), "nodes"): np.bincount(
                degrees[roles == k]
            )
            for k, role in enumerate(pairs.roles or [""])
        }

    def _shared_partners(self, ties: Ties) -> dict[Counted, Array]:
        """For an arc from i to j, they are the nodes on a path of two arcs from i to j."""
        pairs = self._network.pairs
        ends, units = np.array([ties.rows, ties.cols]), f"{pairs.tie_noun}s"
        if self._pairs_in_mode is not None:
            ends, units = self._pairs_in_mode, f"pairs ({self._role_name(pairs.roles[0])})"
        out = pattern(pairs.n_nodes, ties.rows, ties.cols, mirror=pairs.mirrored)
        into = out if pairs.mirrored else out.T.tocsr()
        lists = (x.astype(np.int32) for each in (out, into) for x in (each.indptr, each.indices))
        shared = _count_common(*lists, *ends.astype(np.int32))
        return {Counted("shared partners", units): np.bincount(shared, minlength=1)}

    def _distances(self, ties: Ties, rng: np.random.Generator, effort: int) -> dict[Counted, Array]:
        n, sources = self._network.n_nodes, effort * self._sources or None
        counts = distance_counts(self._network, ties, sources, rng)
        counts[0] = max(0, n * (n - 1) - counts.sum())
        quantity = "distance, from a sample of nodes" if self._sources else "distance"
        return {Counted(quantity, "pairs", "none"): counts}


@kernel
def _count_common(
    out_starts: Array, outs: Array, in_starts: Array, ins: Array, rows: Array, cols: Array
) -> Array:
    """For each pair (i, j), how many nodes are both among i's outs and among j's ins.

    Each list is sorted. Looking the shorter up in the longer keeps a hub's ties cheap.
    """
    counts = np.zeros(len(rows), np.int64)
    for pair in range(len(rows)):
        shorter = outs[out_starts[rows[pair]] : out_starts[rows[pair] + 1]]
        longer = ins[in_starts[cols[pair]] : in_starts[cols[pair] + 1]]
        if len(shorter) > len(longer):
            shorter, longer = longer, shorter
        for node in shorter:
            place = np.searchsorted(longer, node)
            counts[pair] += place < len(longer) and longer[place] == node
    return counts
