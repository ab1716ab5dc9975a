"""Settle direction, modes and unobserved pairs, and give a `Network`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, listing, plural, warn
from netsociality.graphs import mode_names
from netsociality.graphs.adapters import adapt
from netsociality.graphs.missing import locate_missing
from netsociality.graphs.network import Network, Ties, entries, hide, pattern
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.weighted import Weighting, without_zeros


def convert(
    graph: Any,
    *,
    missing: Any = None,
    directed: bool | None = None,
    bipartite: bool | str | None = None,
    weighting: Weighting | None = None,
    hidden: tuple[Array, Array] | None = None,
) -> tuple[Network, RawGraph]:
    """`hidden` stands for `missing`, where those pairs have been located already."""
    check_choice("directed", directed, (None, True, False))
    raw = adapt(
        graph,
        directed=directed,
        bipartite=wants_two_modes(bipartite),
        weight=weighting and weighting.name,
    )
    raw = replace(raw, source=replace(raw.source, notes=list(raw.source.notes), inputs={}))
    n = len(raw.source.labels)
    if n < 2:
        raise ValueError(f"A network needs at least two nodes, but this has {n}.")

    if weighting:
        listed = weighting.read(raw)
        raw = without_zeros(raw, Ties(listed.ends[0], listed.ends[1], listed.weights))

    directed = raw.directed if directed is None else bool(directed)
    modes = settle_modes(raw, bipartite, directed)
    directed = directed and modes is None
    ties, unobserved = raw.arcs, raw.unobserved
    if raw.directed and not directed:
        ties = ties + ties.T
        unobserved = (unobserved + unobserved.T) > ties
        raw.source.notes.append("Direction is ignored: a tie is an arc either way.")
    if modes is not None:
        rows, cols = entries(unobserved)
        across = modes[rows] != modes[cols]
        unobserved = pattern(n, rows[across], cols[across])

    network = Network(ties, unobserved, directed, modes)
    is_a_slice, hidden = hidden is not None, hidden or locate_missing(network, raw, missing)
    if weighting:
        network, raw.added = weighting.weigh(network, raw, listed, hidden)
    elif len(hidden[0]):
        network = hide(network, *hidden)
    if network.n_unobserved == network.n_pairs and not is_a_slice:
        raise ValueError("Every pair is unobserved, so there is nothing to fit.")
    if weighting:
        if raw.loops:
            warn(f"Dropped {plural(raw.loops, 'self-loop')}: ties join distinct nodes.")
    elif raw.loops or raw.parallel:
        warn(
            f"Dropped {plural(raw.loops, 'self-loop')} and merged "
            f"{plural(raw.parallel, 'parallel edge')}: ties are binary and join distinct nodes."
        )
    return network, raw


def wants_two_modes(bipartite: bool | str | None) -> bool | None:
    """What that argument tells a reader. The name of an attribute tells it nothing."""
    if not isinstance(bipartite, bool | str | None):
        raise TypeError(f"bipartite must be a node attribute's name or a bool, not {bipartite!r}.")
    return None if isinstance(bipartite, str) else bipartite


def settle_modes(raw: RawGraph, bipartite: bool | str | None, directed: bool) -> Array | None:
    modes = _modes(raw, bipartite)
    if modes is not None and directed:
        return _modes_of_directed(raw, modes, asked=bool(bipartite))
    return modes


def _modes(raw: RawGraph, bipartite: bool | str | None) -> Array | None:
    if bipartite is False:
        return None
    name = bipartite if isinstance(bipartite, str) else raw.mode_attribute
    if name is None:
        if bipartite and raw.modes is None:
            raise ValueError(
                "bipartite=True needs the node attribute 'bipartite' (in igraph, 'type'). "
                "Name your own with bipartite='attribute'."
            )
        return raw.modes
    try:
        modes, values = _read_modes(raw, name)
    except ValueError as reason:
        if bipartite:
            raise
        if _meant_as_modes(raw, name):
            warn(f"The network is taken as one-mode. {reason}")
            raw.source.notes.append(f"One-mode, since {name!r} does not give two modes.")
        return None
    source = raw.source
    source.notes.append(
        f"Two-mode by the attribute {name!r}: mode 0 is {values[0]!r} and mode 1 is {values[1]!r}."
    )
    if not source.mode_names:
        source.mode_names = mode_names.in_node_attributes(raw.attributes(), modes, name)
    return modes


def _meant_as_modes(raw: RawGraph, name: str) -> bool:
    """igraph's `type` often means something else, and a projection keeps its one `bipartite`."""
    codes, values = categories(raw.attributes()[name])
    if len(values) != 2:
        return len(values) > 2 and name == "bipartite"
    rows, cols = entries(raw.arcs)
    ties_within = ((codes[rows] == codes[cols]) & (codes[rows] >= 0)).any()
    return name == "bipartite" or values == [0, 1] or not ties_within


def _read_modes(raw: RawGraph, name: str) -> tuple[Array, Sequence[Any]]:
    attributes = raw.attributes()
    if name not in attributes:
        raise ValueError(
            f"bipartite={name!r} is not a node attribute. The graph has: "
            f"{listing(attributes, 12) or 'none'}."
        )
    codes, values = categories(attributes[name])
    if (codes < 0).any():
        lacking = (raw.source.labels[i] for i in np.flatnonzero(codes < 0).tolist())
        raise ValueError(
            f"Nodes {listing(lacking)} have no {name!r}. "
            "Give every node a mode, or pass bipartite=False."
        )
    if len(values) != 2:
        raise ValueError(
            f"{name!r} must have two values to give modes, not {listing(values)}. "
            "Correct it, or pass bipartite=False."
        )
    rows, cols = entries(raw.arcs)
    if (within := codes[rows] == codes[cols]).any():
        raise ValueError(
            f"Some ties lie within a mode of {name!r}: "
            f"{raw.source.some_pairs(rows[within], cols[within])}. "
            "Remove them, or pass bipartite=False."
        )
    raw.source.inputs[name] = attributes[name]
    return codes.astype(np.int8), values


def _modes_of_directed(raw: RawGraph, modes: Array, asked: bool) -> Array | None:
    """Arcs that all run from one mode to the other say no more than undirected ties."""
    if len(np.unique(modes[entries(raw.arcs)[0]])) < 2:
        return modes
    if asked:
        raise ValueError(
            "Arcs run both ways between the modes, and no model here is both directed and "
            "two-mode. Pass directed=False for a two-mode fit, or bipartite=False for a directed."
        )
    raw.source.notes[-1:] = ["The modes are ignored, since arcs run both ways between them."]
    return None


def categories(column: Sequence[Any]) -> tuple[Array, list[Any]]:
    """A code for each value (−1 if it is missing), and the values in order."""
    series = column if isinstance(column, pd.Series) else pd.Series(column, dtype=object)
    try:
        codes, values = pd.factorize(series, sort=True)
    except TypeError:
        codes, values = pd.factorize(series.map(str, na_action="ignore"), sort=True)
    return codes, values.tolist()
