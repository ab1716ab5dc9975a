"""The argument `max_nominations`, and the signs of a cap that nobody has mentioned."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import REAL, Array, check_count, listing
from netsociality.graphs.network import Network
from netsociality.graphs.node_values import is_gap, node_table
from netsociality.graphs.raw import RawGraph

_LOWEST_CAP, _HIGHEST_CAP = 2, 30  # with one arc at most, it may well be a tree or a chain
_FEWEST_AT_CAP, _STEEPEST_RISE, _LEAST_CUT_OFF = 5, 2.0, 10.0


def read_caps(raw: RawGraph, network: Network, given: Any, beside: Any = None) -> Array:
    """By node, and infinite where a node has none."""
    if not network.directed:
        raise ValueError(
            f"max_nominations needs arcs, from who named to whom, but this network is "
            f"{network.pairs.kind}. Pass a directed graph, or directed=True with a table of arcs."
        )
    if isinstance(given, (*REAL, np.bool_)):
        caps = np.array([check_count("max_nominations", given)], float)
    else:
        caps = _by_member(raw, given, beside)
    caps, named = np.resize(caps, network.n_nodes), np.diff(network.ties.indptr)
    if len(over := np.flatnonzero(named > caps)):
        labels = [raw.source.labels[i % network.pairs.n_members] for i in over.tolist()]
        raise ValueError(
            f"Nodes {listing(labels)} named more than max_nominations allows: {labels[0]!r} named "
            f"{named[over[0]]}, with a cap of {caps[over[0]]:.0f}. Raise the cap, or give each "
            "node its own in an attribute. An arc must run from who named to who was named."
        )
    return caps


def _by_member(raw: RawGraph, given: Any, beside: Any) -> Array:
    table = node_table(raw, given, "max_nominations", beside)
    if table.shape[1] != 1:
        raise ValueError("max_nominations must be one number, or one node attribute.")
    column = table.iloc[:, 0].astype(object)
    column = column.mask(is_gap(column), np.inf)
    caps = pd.to_numeric(column, errors="coerce").to_numpy(float)
    if len(wrong := np.flatnonzero(~(caps >= 1) | (caps != np.round(caps)))):
        raise ValueError(
            f"max_nominations is {column[wrong[0]]!r} for {raw.source.labels[wrong[0]]!r}. "
            "Give a whole number of at least 1, or leave it blank for no cap. For a node that was "
            "not asked, list its arcs in missing=."
        )
    return caps


def hint_of_a_cap(network: Network) -> str:
    """Out-degrees thin out towards their maximum, unless something cuts them off there.

    The trend from the degree below says how many would lie above, where there are none.
    """
    if not network.directed:
        return ""
    named = np.diff(network.ties.indptr)
    most, counts = int(named.max()), np.bincount(named)
    if not _LOWEST_CAP <= most <= _HIGHEST_CAP:
        return ""
    blocks = network.pairs.node_blocks().astype(int) + 1
    count = np.count_nonzero((named == most) & (np.bincount(blocks)[blocks] > most + 1))
    cut_off = count * min(_STEEPEST_RISE, count / max(counts[most - 1], 1))
    if count < _FEWEST_AT_CAP or cut_off < _LEAST_CUT_OFF:
        return ""
    return (
        f"{count:,} senders have {most} arcs and none has more, as if they could name at most "
        f"{most}. If so, pass max_nominations={most}, or the senders' effects and coefficients "
        "are too small."
    )
