"""A posterior as node attributes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from netsociality._common import Array, listing
from netsociality.graphs.export import to_library, write_attributes
from netsociality.graphs.network import listed_once
from netsociality.graphs.source import Source
from netsociality.posterior.fitted import Fitted


def sociality_columns(fitted: Fitted) -> dict[str, Array]:
    columns = {}
    roles = [None, *(fitted.roles if fitted.problem.network.directed else ())]
    for role in roles if fitted.problem.sociality else ():
        for name, values in fitted.interval_columns(0.95, role).items():
            columns[(f"_{role}" if role else "") + ("" if name == "mean" else f"_{name}")] = values
    return columns


def cluster_numbers(source: Source, partition: Iterable[Iterable[Hashable]]) -> Array:
    """Each node's place in the list, or −1 if it is in no set."""
    try:
        groups = [list(group) for group in partition]
    except TypeError:
        raise TypeError(
            "partition must be a list of sets of nodes, as partition() gives."
        ) from None
    numbers = np.full(len(source.labels), -1)
    for number, group in enumerate(groups):
        positions = source.locate(group, "partition")
        if len(twice := positions[numbers[positions] >= 0]):
            raise ValueError(
                f"partition has nodes in two sets: {listing(source.labels[i] for i in twice)}."
            )
        numbers[positions] = number
    return numbers


def annotate(
    fitted: Fitted,
    columns: dict[str, Array],
    graph: Any,
    prefix: str,
    partition: Iterable[Iterable[Hashable]] | None,
) -> Any:
    source, network = fitted.source, fitted.problem.network
    if not isinstance(prefix, str) or not prefix:
        raise TypeError(f"prefix must be a name such as 'sociality', not {prefix!r}.")
    if partition is not None:
        columns["_cluster"] = cluster_numbers(source, partition)
    graph = source.graph if graph is None else graph
    if graph is None:
        like = source if source.library == "igraph" else replace(source, library="networkx")
        graph = to_library(like, network, *listed_once(network, network.ties))
    named = {prefix + suffix: values.tolist() for suffix, values in columns.items()}
    write_attributes(graph, source, network, named)
    return graph
