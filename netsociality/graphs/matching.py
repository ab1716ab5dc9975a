"""Which fitted node each node of a graph is, and whether the graph still has the fitted ties."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array, listing
from netsociality.graphs.adapters import read_ties
from netsociality.graphs.network import Network, Ties, entries, pattern
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.source import Source
from netsociality.graphs.weighted import without_zeros


class Match(NamedTuple):
    labels: Sequence[Hashable]
    """Of the graph's nodes, in its order."""
    positions: Array
    """Where each of them is in the fit, or −1."""
    same_ties: bool
    """Among the nodes that have a position."""


def match_nodes(graph: Any, source: Source, network: Network) -> Match:
    """By label. Where either side has mere positions, only the ties can confirm a match."""
    raw = read_ties(graph)
    if network.weights is not None and (raw.directed, raw.arcs.nnz) != (
        network.directed,
        network.ties.nnz,
    ):
        raw = _without_zero_weights(raw, source.weight)
    labels = raw.source.labels
    if graph is not source.graph and not raw.arcs.nnz and list(labels) == list(source.labels):
        return Match(labels, np.arange(len(labels)), True)  # a bare list of the same nodes
    if source.is_numbered or raw.source.is_numbered:
        for positions in _candidates(raw, source):
            if (positions >= 0).any() and _same_ties(raw, positions, network):
                return Match(labels, positions, True)
        raise ValueError(
            "This graph's ties differ from the fitted ones, by label and in order of its nodes, so "
            "there is no telling which node is which. Fit this graph itself, and in igraph give "
            "each vertex a unique 'name' first."
        )
    positions = _by_label(labels, source)
    if graph is source.graph and source.node_records and raw.source.node_records:
        # A label may since have passed to another node, but a node keeps its attribute dict.
        pairs = zip(positions.tolist(), raw.source.node_records, strict=True)
        positions[[record is not source.node_records[i] for i, record in pairs]] = -1
    if (positions < 0).all():
        raise ValueError(
            f"None of the graph's nodes ({listing(labels, 3)}) is one that was fitted "
            f"({listing(source.labels, 3)}). Annotate the original graph, or fit this one."
        )
    return Match(labels, positions, _same_ties(raw, positions, network))


def _without_zero_weights(raw: RawGraph, name: str) -> RawGraph:
    """To a model of the weights, those edges were no ties."""
    edges = raw.edge_values(name)
    if edges.values is None:
        return raw
    is_tie = np.array([value != 0 for value in edges.values], float)
    return without_zeros(raw, Ties(edges.rows, edges.cols, is_tie))


def _by_label(labels: Sequence[Hashable], source: Source) -> Array:
    if labels == source.labels:
        return np.arange(len(labels))
    return np.array([source.position.get(label, -1) for label in labels], np.int64)


def _candidates(raw: RawGraph, source: Source) -> Iterator[Array]:
    """The ways in which the nodes might correspond, the likeliest first."""
    labels, n = raw.source.labels, len(source.labels)
    by_label = _by_label(labels, source)
    if len(labels) == n:
        if (by_label >= 0).all():
            yield by_label
        yield np.arange(n)
    elif not raw.source.is_numbered:  # igraph renumbers on deletion, so a part of it proves nothing
        yield by_label


def _same_ties(raw: RawGraph, positions: Array, network: Network) -> bool:
    n, theirs, ours, unobserved = network.n_nodes, raw.arcs, network.ties, network.unobserved
    if not np.array_equal(positions, np.arange(n)):
        rows, cols = (positions[ends] for ends in entries(theirs))
        known = (rows >= 0) & (cols >= 0)
        theirs = pattern(n, rows[known], cols[known])
        present, (rows, cols) = np.isin(np.arange(n), positions), entries(ours)
        known = present[rows] & present[cols]
        ours = pattern(n, rows[known], cols[known])
    if raw.directed != network.directed:
        theirs, ours, unobserved = (each + each.T for each in (theirs, ours, unobserved))
    return not ((theirs != ours) > unobserved).nnz
