"""From the nodes that an argument names to their positions.

A node is named by its label. igraph itself speaks in vertex indices, so its own objects are read
as those, and integers that could be either are questioned.
"""

from __future__ import annotations

import numbers
import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing, warn
from netsociality.graphs.matching import match_nodes
from netsociality.graphs.network import Network, are_possible, pattern
from netsociality.graphs.source import Source
from netsociality.graphs.tables.names import endpoints


def locate_pairs(
    network: Network, source: Source, pairs: Any, argument: str
) -> tuple[Array, Array]:
    """The two ends of each pair, which must be able to tie."""
    if isinstance(pairs, pd.DataFrame):
        ends = endpoints(pairs).astype(object).to_numpy().ravel().tolist()
        are_indices = pairs.index.name == "edge ID"  # from igraph's get_edge_dataframe
    else:
        ends, are_indices = _ends(pairs, argument), False
    if source.library == "igraph" and _are_indices(ends, source):
        are_indices = are_indices or _is_edge_list(np.array(ends), network, source)
        if not are_indices:
            _question_integers(ends, source, argument, "pass vertices, as in (g.vs[i], g.vs[j])")
    else:
        are_indices = False
    positions = np.array(ends, np.int64) if are_indices else source.locate(ends, argument)

    rows, cols = positions[::2], positions[1::2]
    rule = "be distinct" if network.modes is None else "lie in different modes"
    rule += "" if network.groups is None else ", and be in one group"
    for can_tie, reason in (
        (network.pairs.exist(rows, cols), f"The nodes must {rule}."),
        (are_possible(network, rows, cols), "They were given as impossible, so leave them out."),
    ):
        if not can_tie.all():
            raise ValueError(
                f"{argument} has pairs that cannot be tied: "
                f"{source.some_pairs(rows[~can_tie], cols[~can_tie])}. {reason}"
            )
    return rows, cols


def _ends(pairs: Any, argument: str) -> list[Any]:
    try:
        pairs = list(pairs)
        if pairs and _is_from_igraph(pairs[0], "Edge"):
            pairs = [edge.vertex_tuple for edge in pairs]
        if any(isinstance(pair, str | bytes) for pair in pairs):
            raise TypeError
        return [end for u, v in pairs for end in (u, v)]
    except (TypeError, ValueError, AttributeError):
        raise TypeError(
            f"{argument} must be a list of node pairs, such as [(u, v), (u, w)]."
        ) from None


def locate_groups(network: Network, source: Source, partition: Any) -> list[Array]:
    """The members of each set in a partition."""
    if _is_from_igraph(partition, "VertexClustering"):
        positions = match_nodes(partition.graph, source, network).positions
        return [found[found >= 0] for found in (positions[group] for group in partition)]
    try:
        given = list(partition)
        groups = [list(group) for group in given]
    except TypeError:
        raise TypeError(
            "partition must be a list of sets of nodes, as partition() gives."
        ) from None
    if not all(isinstance(group, set | frozenset) for group in given):  # igraph gives lists
        members = [node for group in groups for node in group]
        _question_integers(members, source, "partition", "pass the VertexClustering itself")
    return [source.locate(group, "partition") for group in groups]


def table_rows(
    source: Source, table: pd.DataFrame, argument: str, may_lack: bool = False
) -> Sequence[int]:
    """The row of each node, in a table that is indexed by node. −1 for any that it may lack."""
    if isinstance(source.labels, range) and table.index.equals(source.index()):
        return source.labels
    keys: Iterable[Hashable] = table.index
    if source.library == "igraph" and _are_indices(indices := list(table.index), source):
        if table.index.name == "vertex ID":  # from igraph's get_vertex_dataframe
            keys = [source.labels[i] for i in indices]
        elif table.index.name is None and indices == list(range(len(indices))):
            remedy = "use index=g.vs['name']; for names, call rename_axis('name')"
            _question_integers(indices, source, f"The index of the {argument} table", remedy)
    row_of = {label: row for row, label in enumerate(keys)}
    absent = [label for label in source.labels if label not in row_of]
    if len(absent) > may_lack * (len(source.labels) - 1):
        raise ValueError(
            f"The {argument} table has no row for nodes {listing(absent)}. Index it by node; "
            f"its index now looks like {listing(row_of, 3)}."
        )
    return [row_of.get(label, -1) for label in source.labels]


def _question_integers(nodes: Sequence[Any], source: Source, subject: str, remedy: str) -> None:
    """Warn if the nodes make sense both as igraph's names and as its indices, but differently."""
    if source.library != "igraph" or not _are_indices(nodes, source):
        return
    as_names = [source.position.get(node) for node in nodes]
    if None not in as_names and as_names != list(nodes):
        warn(
            f"{subject} holds integers, which are read as this graph's vertex names, not as its "
            f"indices. For indices, {remedy}. Names that are strings leave no doubt."
        )


def _are_indices(nodes: Sequence[Any], source: Source) -> bool:
    """Whether they could be."""
    integers = all(issubclass(kind, numbers.Integral) for kind in set(map(type, nodes)))
    return bool(nodes) and integers and min(nodes) >= 0 and max(nodes) < len(source.labels)


def _is_edge_list(ends: Array, network: Network, source: Source) -> bool:
    """Whether these are all the ties as indices, as from `get_edgelist`, and not as names too."""

    def are_the_ties(positions: Array) -> bool:
        rows, cols = positions[::2], positions[1::2]
        listed = pattern(network.n_nodes, rows, cols, mirror=not network.directed)
        return not ((listed != network.ties) > network.unobserved).nnz

    if network.n_ties <= 1 or len(ends) < 2 * network.n_ties or not are_the_ties(ends):
        return False
    as_names = np.array([source.position.get(end, -1) for end in ends.tolist()])
    return bool((as_names < 0).any()) or not are_the_ties(as_names)


def _is_from_igraph(value: Any, kind: str) -> bool:
    return "igraph" in sys.modules and isinstance(value, getattr(sys.modules["igraph"], kind))
