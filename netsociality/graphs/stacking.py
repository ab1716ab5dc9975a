"""Several graphs as one stack, on the union of their nodes."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import NetsocialityWarning, check_choice, listing, warn, warnings_heard
from netsociality.graphs.adapters import adapt, is_igraph
from netsociality.graphs.convert import convert, settle_modes, wants_two_modes
from netsociality.graphs.members import Members
from netsociality.graphs.missing import missing_by_slice
from netsociality.graphs.network import Network, degrees, entries, pattern
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.slices import among, on_the_diagonal, placed
from netsociality.graphs.slicing import Slices
from netsociality.graphs.source import Source
from netsociality.graphs.stacked_pairs import Stack
from netsociality.graphs.weighted import Weighting

SNAPSHOT = "snapshot"


def stack_graphs(
    slices: Slices,
    noun: str,
    directed: bool | None,
    bipartite: bool | str | None,
    weighting: Weighting | None,
    present: Any,
    missing: Any,
) -> tuple[Network, RawGraph]:
    """The stack, and its members as a graph without ties, which has their labels and attributes."""
    check_choice("directed", directed, (None, True, False))
    names = _names(slices.keys, noun)
    subjects, raws, networks = [f"{noun} {name!r}" for name in names], [], []
    two_modes, weight = wants_two_modes(bipartite), weighting and weighting.name
    with _warning_once():
        for subject, graph in zip(subjects, slices.graphs, strict=True):
            with _naming(subject):
                raws.append(adapt(graph, directed=directed, bipartite=two_modes, weight=weight))
    if directed is None:
        whole = slices.whole
        directed = whole.directed if whole else _direction(slices.graphs, raws, subjects)

    members = Members(raws, slices.whole, subjects, noun)
    members.question_positions()
    bare, n = members.as_graph(slices.keys), len(members.labels)
    modes = settle_modes(members.with_modes(bare, bipartite), bipartite, directed)
    without_ties = Network(pattern(n), pattern(n), bool(directed) and modes is None, modes)
    hidden = missing_by_slice(without_ties, bare, missing, noun)
    with _warning_once():
        if weighting and weighting.are_counts and not without_ties.directed and noun == SNAPSHOT:
            weighting = _alike_in_all(weighting, raws, subjects)
        for k, (subject, positions) in enumerate(zip(subjects, members.positions, strict=True)):
            own = among(hidden[k], positions) if hidden[k].nnz else None
            with _naming(subject):
                network, raws[k] = _converted(raws[k], without_ties.directed, weighting, own)
            networks.append(network)
    members.complete(bare, networks)

    def stacked(part: str) -> Any:
        return on_the_diagonal(
            [placed(getattr(x.network, part), x.members, n) for x in bare.slices]
        )

    unobserved = stacked("unobserved")
    network = Network(
        stacked("ties"),
        unobserved if missing is None else unobserved + on_the_diagonal(hidden),
        without_ties.directed,
        None if modes is None else np.tile(modes, len(names)),
        weights=stacked("weights") if weighting else None,
        stack=Stack(noun, names, members.present(present, bare.source)),
    )
    return _without_absent(network, bare.source, subjects), bare


def _names(keys: Sequence[Hashable], noun: str) -> tuple[str, ...]:
    """As text. Times that all fall at the same hour of the day go by their dates."""
    hours = {key.time() if isinstance(key, datetime.datetime) else None for key in keys}
    are_days = len(hours) == 1 and None not in hours
    names = tuple(str(pd.Timestamp(key).date() if are_days else key) for key in keys)
    if twice := [key for key, name in zip(keys, names, strict=True) if names.count(name) > 1]:
        raise ValueError(f"The {noun}s {listing(twice)} print alike. Give each a name of its own.")
    return names


@contextmanager
def _naming(subject: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            f"In {subject}: {error}"
        ) from None


@contextmanager
def _warning_once() -> Iterator[None]:
    """A hundred snapshots would each tell of their own self-loops."""
    with warnings.catch_warnings(record=True) as caught, warnings_heard():
        warnings.simplefilter("always", NetsocialityWarning)
        yield
    by_kind: dict[str, list[str]] = {}
    for each in caught:
        if each.category is NetsocialityWarning:
            by_kind.setdefault(str(each.message).partition(" ")[0], []).append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    for first, *others in by_kind.values():
        more = f" So it was in {len(others):,} more." if others else ""
        warn(f"In one of the graphs: {first}{more}")


def _direction(graphs: Sequence[Any], raws: Sequence[RawGraph], subjects: Sequence[str]) -> bool:
    """A matrix that happens to be symmetric, or a graph without edges, can be either."""
    directed = [subject for subject, raw in zip(subjects, raws, strict=True) if raw.directed]
    undirected = [
        subject
        for subject, graph, raw in zip(subjects, graphs, raws, strict=True)
        if not raw.directed
        and raw.arcs.nnz
        and (isinstance(graph, nx.Graph) or is_igraph(graph) or raw.source.library == "networkx")
    ]
    if directed and undirected:
        raise ValueError(
            f"The {directed[0]} is directed and the {undirected[0]} is undirected. Pass "
            "directed=False to ignore direction, or directed=True to read each undirected tie as "
            "two arcs."
        )
    return bool(directed)


def _alike_in_all(
    weighting: Weighting, raws: Sequence[RawGraph], subjects: Sequence[str]
) -> Weighting:
    """A quiet snapshot's arcs may be equal by chance, and are then added up like the others'."""
    for raw, subject in zip(raws, subjects, strict=True):
        could_list_both = raw.directed or raw.source.graph is None
        with _naming(subject):
            if could_list_both and raw.arcs.nnz and not weighting.lists_both_ends(raw):
                return replace(weighting, adds_orders=True)
    return weighting


def _converted(
    raw: RawGraph, directed: bool, weighting: Weighting | None, hidden: sparse.csr_array | None
) -> tuple[Network, RawGraph]:
    """As one mode. Whether there are two is settled for all the graphs together."""
    n = len(raw.source.labels)
    if n < 2:
        weights = pattern(n).astype(np.int64) if weighting else None
        return Network(pattern(n), pattern(n), directed, weights=weights), raw
    missing = None if hidden is None else entries(hidden)
    return convert(raw, directed=directed, bipartite=False, weighting=weighting, hidden=missing)


def _without_absent(network: Network, source: Source, subjects: Sequence[str]) -> Network:
    """An absent member has no ties, and no pairs to leave unobserved."""
    is_absent = network.pairs.node_slices() < 0
    if len(tied := np.flatnonzero(is_absent & (degrees(network) > 0))):
        slices, members = np.divmod(tied, len(source.labels))
        labels = (source.labels[i] for i in members[slices == slices[0]].tolist())
        raise ValueError(
            f"Nodes {listing(labels)} have ties in {subjects[slices[0]]}, but present= leaves them "
            "out. List them there, or remove those ties."
        )
    rows, cols = entries(network.unobserved)
    if not (exist := network.pairs.exist(rows, cols)).all():
        network = replace(network, unobserved=pattern(network.n_nodes, rows[exist], cols[exist]))
    if network.n_unobserved == network.n_pairs:
        raise ValueError("No graph has two nodes that could be tied, so there is nothing to fit.")
    return network
