"""Which pairs a study could have seen tied: the arguments `within` and `impossible`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality.graphs.network import Network, entries, hide, listed_once, pattern
from netsociality.graphs.node_values import checked_categories, is_gap, node_table
from netsociality.graphs.pair_input.argument import PairArgument, values_by_slice
from netsociality.graphs.pair_input.reading import read_pair_values
from netsociality.graphs.raw import RawGraph


def within_groups(raw: RawGraph, network: Network, wanted: Any, beside: Any = None) -> Network:
    """The same ties, with pairs only inside the groups. The source gains the groups' labels."""
    groups, raw.source.groups = _read_groups(raw, wanted, beside)
    groups = np.resize(groups, network.n_nodes)
    rows, cols = entries(network.ties)
    if (across := groups[rows] != groups[cols]).any():
        rows, cols = network.pairs.once(rows[across], cols[across])
        first, second = (raw.source.groups[groups[end[0]]] for end in (rows, cols))
        tie = PairArgument(raw, network, "within", "within").first_pair(rows, cols)
        others = f", as are {len(rows) - 1:,} more" * (len(rows) > 1)
        raise ValueError(
            f"{tie} is a tie across groups, from {first!r} to {second!r}{others}. But within= "
            "allows ties only inside a group. Remove such ties, or correct the groups. If the "
            "groups do mix, pass them in homophily= instead."
        )

    rows, cols = entries(network.unobserved)
    is_inside = groups[rows] == groups[cols]
    unobserved = pattern(network.n_nodes, rows[is_inside], cols[is_inside])
    grouped = replace(network, groups=groups, unobserved=unobserved)
    if grouped.n_unobserved == grouped.n_pairs:
        raise ValueError(
            "No group has an observed pair, so there is nothing to fit. Check that within= names "
            f"the right attribute: its values look like {listing(raw.source.groups, 3)}."
        )
    return grouped


def _read_groups(raw: RawGraph, wanted: Any, beside: Any) -> tuple[Array, list[Any]]:
    """Several attributes, such as school and class, make a group of each combination."""
    table = node_table(raw, wanted, "within", beside)
    if table.columns.empty:
        raise ValueError("within is empty. Name the node attribute that gives each node's group.")
    for name, column in table.items():
        if len(lacking := np.flatnonzero(is_gap(column))):
            raise ValueError(
                f"{name!r} in within is missing for nodes "
                f"{listing(raw.source.labels[i] for i in lacking.tolist())}. Give each node its "
                "group, or remove those nodes."
            )
    codes, values = zip(*(checked_categories(*item) for item in table.items()), strict=True)
    if len(codes) == 1:
        return codes[0].astype(np.int32), values[0]
    groups, combinations = pd.MultiIndex.from_arrays(codes).factorize(sort=True)
    labels = [tuple(x[k] for x, k in zip(values, each, strict=True)) for each in combinations]
    return groups.astype(np.int32), labels


def without_impossible(raw: RawGraph, network: Network, given: Any) -> Network:
    """The same ties, with those pairs out of the likelihood and of all that is predicted."""
    argument = PairArgument(raw, network, "impossible", "impossible", is_mask=True)
    matrix = read_pair_values(argument, _with_every_slice(argument, given))
    rows, cols = entries(matrix)
    if (is_unclear := ~np.isin(matrix.data, (0, 1))).any():
        raise ValueError(
            f"impossible is {matrix.data[is_unclear][0]:g} for "
            f"{argument.first_pair(rows[is_unclear], cols[is_unclear])}. Make it 1 or True for a "
            "pair that could not have been tied, and 0 or False for any other. Or list just the "
            "impossible pairs."
        )
    chosen = (matrix.data == 1) & network.pairs.exist(rows, cols)
    impossible = pattern(network.n_nodes, rows[chosen], cols[chosen])
    if (tied := network.ties * impossible).nnz:
        raise ValueError(
            f"{argument.first_pair(*listed_once(network, tied))} is tied, but impossible has it as "
            "a pair that could not be. Correct one of them: impossible must be 1 or True for the "
            "pairs that had no chance, and not for those that had."
        )
    network = replace(hide(network, *entries(impossible)), impossible=impossible)
    if network.n_unobserved == network.n_pairs:
        raise ValueError("Every pair is impossible or unobserved, so there is nothing to fit.")
    return network


def _with_every_slice(argument: PairArgument, given: Any) -> Any:
    """An empty list has no pairs, and nor has a slice that a dict leaves out."""
    source, stack = argument.raw.source, argument.network.stack

    def listed(pairs: Any) -> Any:
        pairs = list(pairs) if isinstance(pairs, Iterator) else pairs
        is_empty = isinstance(pairs, list | tuple | set | Mapping) and not pairs
        return pd.DataFrame(columns=["source", "target"]) if is_empty else pairs

    if stack is None or (by_slice := values_by_slice(source, given, stack.noun)) is None:
        return listed(given)
    return {key: listed(by_slice.get(k, [])) for k, key in enumerate(source.keys)}
