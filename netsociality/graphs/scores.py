"""Scores onto a graph. The attributes under one prefix all come from one fit."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from netsociality._common import listing, plural, warn
from netsociality.graphs.adapters import is_igraph
from netsociality.graphs.matching import Match
from netsociality.graphs.source import Source

PREFIX = "sociality"
_SUFFIXES = (
    r"(_sender|_receiver)?(_sd|_lower|_upper|_sign|_vector_\d+)?|_cluster|_class|_position_(\d+|sd)"
)
_COMMUNITY, _CERTAINTY = "community", "community_certainty"


def score_name(prefix: str, suffix: str) -> str:
    """A community is no kind of sociality, so its attributes go without the usual prefix."""
    is_bare = prefix == PREFIX and suffix[1:] in (_COMMUNITY, _CERTAINTY)
    return suffix[1:] if is_bare else prefix + suffix


def own_community(names: Collection[Any]) -> set[str]:
    """The user's own `community`, if there is one. A fit's comes with its certainty."""
    return {_COMMUNITY} if _COMMUNITY in names and _CERTAINTY not in names else set()


def score_names(names: Iterable[Any], prefix: str) -> set[str]:
    """Those of the names that a fit can write under the prefix."""
    suffixes = _SUFFIXES if prefix == PREFIX else f"{_SUFFIXES}|_{_COMMUNITY}|_{_CERTAINTY}"
    written = re.compile(f"{re.escape(prefix)}({suffixes})")
    return {name for name in names if isinstance(name, str) and written.fullmatch(name)}


def all_score_names(names: Collection[Any]) -> set[str]:
    """Under the usual prefix, and any other that has a sign and an interval."""
    signs = (name for name in names if isinstance(name, str) and name.endswith("_sign"))
    stems = {name.removesuffix("_sign") for name in signs}
    prefixes = {stem for stem in stems if f"{stem}_lower" in names and f"{stem}_upper" in names}
    of_communities = {_COMMUNITY, _CERTAINTY} if _CERTAINTY in names else set()
    return of_communities.union(*(score_names(names, prefix) for prefix in {PREFIX, *prefixes}))


class _NetworkxNodes:
    def __init__(self, graph: nx.Graph) -> None:
        self._records = [record for _, record in graph.nodes(data=True)]

    def names(self) -> set[Any]:
        return set(chain.from_iterable(self._records))

    def get(self, name: Any, nodes: list[int]) -> list[Any]:
        return [self._records[i].get(name) for i in nodes]

    def put(self, name: str, nodes: list[int], values: list[Any]) -> None:
        for record, value in zip(map(self._records.__getitem__, nodes), values, strict=True):
            record[name] = value

    def remove(self, name: str, nodes: list[int]) -> None:
        for i in nodes:
            self._records[i].pop(name, None)


class _IgraphNodes:
    def __init__(self, graph: Any) -> None:
        self._vertices = graph.vs

    def names(self) -> set[Any]:
        return set(self._vertices.attributes())

    def get(self, name: Any, nodes: list[int]) -> list[Any]:
        return self._vertices.select(nodes)[name] if name in self.names() else [None] * len(nodes)

    def put(self, name: str, nodes: list[int], values: list[Any]) -> None:
        self._vertices.select(nodes)[name] = values

    def remove(self, name: str, nodes: list[int]) -> None:
        self._vertices.select(nodes)[name] = None
        if all(value is None for value in self._vertices[name]):
            del self._vertices[name]


def node_attributes(graph: Any) -> _NetworkxNodes | _IgraphNodes:
    """One interface to the attributes of either library, with nodes given by their place."""
    if isinstance(graph, nx.Graph):
        return _NetworkxNodes(graph)
    if is_igraph(graph):
        return _IgraphNodes(graph)
    raise TypeError(
        f"Only a NetworkX or igraph graph can hold attributes, not {type(graph).__name__}. "
        "Pass one as annotate(graph), or take the scores as a table from intervals()."
    )


def differences(graph: Any, match: Match, source: Source) -> list[str]:
    """What the model read that this graph has otherwise."""
    nodes = np.flatnonzero(match.positions >= 0)
    found = [] if match.same_ties else ["ties"]
    for name, column in source.inputs.items() if graph is source.graph else ():
        now = node_attributes(graph).get(name, nodes.tolist())
        # Lists compare by identity first, so a NaN that was left alone counts as the same.
        if now != [column[i] for i in match.positions[nodes].tolist()]:
            found.append(f"values of {name!r}")
    return found


def warn_of_unmatched(match: Match, source: Source, same_graph: bool) -> None:
    if len(unmatched := np.flatnonzero(match.positions < 0)):
        warn(
            f"{plural(len(unmatched), 'node')} got no score, being added or relabelled after the "
            f"model was made: {listing(match.labels[i] for i in unmatched.tolist())}. "
            "Make a new model to score them."
        )
    elif same_graph and len(match.labels) < len(source.labels):
        warn("Nodes were removed after the model was made. The scores are for the earlier graph.")
