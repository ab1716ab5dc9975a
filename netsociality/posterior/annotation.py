"""A posterior as node attributes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from netsociality._common import Array, listing, warn
from netsociality.graphs import scores
from netsociality.graphs.export import rebuild_graph
from netsociality.graphs.lookup import locate_groups
from netsociality.graphs.matching import Match, match_nodes
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.partition import Partition


def sociality_columns(fitted: Fitted) -> dict[str, Array]:
    columns = {}
    roles = [None, *fitted.pairs.node_roles]
    for role in roles if fitted.specification.has_effects else ():
        for name, values in fitted.interval_columns(0.95, role).items():
            columns[(f"_{role}" if role else "") + ("" if name == "mean" else f"_{name}")] = values
    return columns


def group_columns(fitted: Fitted) -> dict[str, Array]:
    """Those of any communities, positions, factors or classes, which all slices share."""
    whole, members = fitted.cut_from or (fitted, slice(None))
    columns = whole.latent.columns()
    if found := whole.communities:
        columns |= {"_community": found.labels, "_community_certainty": found.certainty}
    return {suffix: values[members] for suffix, values in columns.items()}


def all_columns(fitted: Fitted) -> dict[str, Array]:
    """Of one network or slice, by suffix."""
    return sociality_columns(fitted) | group_columns(fitted)


def cluster_numbers(fitted: Fitted, partition: Iterable[Iterable[Hashable]]) -> Array:
    """Each node's place in the list, or −1 if it is in no set or in no community."""
    source = fitted.source
    numbers = np.full(len(source.labels), -1)
    for number, positions in enumerate(locate_groups(fitted.network, source, partition)):
        if len(twice := positions[numbers[positions] >= 0]):
            raise ValueError(
                f"partition has nodes in two sets: {listing(source.labels[i] for i in twice)}."
            )
        numbers[positions] = number
    if isinstance(partition, Partition):
        rest = [number for number, nodes in enumerate(partition) if nodes is partition.unassigned]
        numbers[np.isin(numbers, rest)] = -1
    return numbers


def input_names(fitted: Fitted) -> set[Any]:
    """The node attributes that the model read. A loaded fit knows them only by its coefficients."""
    return {*fitted.source.inputs, *fitted.specification.input_names()}


def annotate_after_fit(
    fitted: Fitted, columns: dict[str, Array], prefix: str = scores.PREFIX
) -> None:
    """Nobody asked for this in so many words, so it writes only what is safe and current."""
    graph, source = fitted.source.graph, fitted.source
    if source.is_view:
        raise ValueError(
            "It is a view, and shares its attributes with another graph. post.annotate() returns "
            "a copy with the scores. Or fit its .copy(), or pass annotate=False."
        )
    match = match_nodes(graph, source, fitted.network)
    if changed := scores.differences(graph, match, source):
        raise ValueError(
            f"Its {' and '.join(changed)} have changed since the model was made, and this fit is "
            "of the earlier graph. Make a new model."
        )
    _write(fitted, columns, graph, match, prefix, spared=set())


def annotate(
    fitted: Fitted,
    columns: dict[str, Array],
    graph: Any,
    prefix: str,
    partition: Iterable[Iterable[Hashable]] | None,
) -> Any:
    source, network = fitted.source, fitted.network
    if not isinstance(prefix, str) or not prefix:
        raise TypeError(f"prefix must be a name such as 'sociality', not {prefix!r}.")
    if partition is not None:
        columns["_cluster"] = cluster_numbers(fitted, partition)
    graph = source.graph if graph is None else graph
    if graph is None:
        graph = rebuild_graph(source, network)
        match = Match(source.labels, np.arange(network.n_nodes), same_ties=True)
    else:
        scores.node_attributes(graph)  # refuses anything but a graph
        match = match_nodes(graph, source, network)
    if changed := scores.differences(graph, match, source):
        warn(
            f"This graph's {' and '.join(changed)} differ from those that were fitted. The scores "
            "are matched by label, and describe the fitted network. Make a new model for this one."
        )
    is_repeat = _holds_already(graph, match, prefix, columns)
    _write(fitted, columns, graph, match, prefix, {f"{prefix}_cluster"} if is_repeat else set())
    return graph


def _holds_already(graph: Any, match: Match, prefix: str, columns: dict[str, Array]) -> bool:
    (suffix, values), nodes = next(iter(columns.items())), np.flatnonzero(match.positions >= 0)
    held = scores.node_attributes(graph).get(prefix + suffix, nodes.tolist())
    return set(map(type, held)) <= {int, float} and np.array_equal(
        held, values[match.positions[nodes]]
    )


def _set_aside(graph: Any, name: str, n_nodes: int) -> None:
    """Copy an attribute of the user's that a score is about to replace."""
    attributes, kept = scores.node_attributes(graph), f"input_{name}"
    if kept in attributes.names():
        raise ValueError(
            f"The graph has its own {name!r}, and {kept!r} is taken too. Give the scores another "
            "name, as with post.annotate(prefix='fitted')."
        )
    warn(f"The graph's own attribute {name!r} is now {kept!r}, to make way for this fit's.")
    values = attributes.get(name, list(range(n_nodes)))
    nodes = [i for i, value in enumerate(values) if value is not None]
    attributes.put(kept, nodes, [values[i] for i in nodes])


def _write(
    fitted: Fitted,
    columns: dict[str, Array],
    graph: Any,
    match: Match,
    prefix: str,
    spared: set[str],
) -> None:
    """Replace an earlier fit's attributes with the columns, or raise before changing any."""
    attributes, same_graph = scores.node_attributes(graph), graph is fitted.source.graph
    named = {scores.score_name(prefix, suffix): values for suffix, values in columns.items()}
    names, inputs = attributes.names(), input_names(fitted)
    present = scores.score_names(names, prefix) | (names & named.keys())
    if overwritten := sorted(present & inputs & named.keys()):
        raise ValueError(
            f"The model uses the attribute {listing(overwritten)}, which its scores would "
            "overwrite. Give them another name, as with post.annotate(prefix='adjusted')."
        )
    for name in scores.own_community(names) & named.keys():
        _set_aside(graph, name, len(match.positions))
    scores.warn_of_unmatched(match, fitted.source, same_graph)

    scored = np.flatnonzero(match.positions >= 0)
    # On another graph, the other nodes may hold the scores of a fit to their own part of it.
    unscored = np.flatnonzero(match.positions < 0).tolist() if same_graph else []
    nodes, positions = scored.tolist(), match.positions[scored]
    for name in present - inputs - spared:
        if stale := unscored + nodes * (name not in named):
            attributes.remove(name, stale)
    for name, values in named.items():
        attributes.put(name, nodes, values[positions].tolist())
