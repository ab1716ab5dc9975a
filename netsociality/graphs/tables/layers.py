"""Edge lists of several layers, as muxViz and its collections write them."""

from __future__ import annotations

import numpy as np

from netsociality._common import plural
from netsociality.graphs.tables.heading import Table

_MOST_LAYERS = 50


def is_layers(table: Table, position: int) -> bool:
    """A few words, or a few numbers that count from 1."""
    words = table.body.words
    used = words.marked(table.column(position))
    counted = np.array_equal(np.sort(words.numbers[used]), np.arange(used.sum()) + 1)
    return bool(words.is_text[used].all() or (counted and used.sum() <= _MOST_LAYERS))


def has_layer_first(table: Table) -> bool:
    """Layer, node, node, weight, all in numbers: the rows go layer by layer.

    Read as a tie, the first two would repeat, and would sooner or later be a loop.
    """
    words = table.body.words
    if table.body.width != 4 or not words.is_digits[table.body.cells[:, :3]].all():
        return False
    layer, first, second = (words.numbers[table.column(k)] for k in range(3))
    if not ((np.diff(layer) >= 0).all() and layer[-1] - layer[0] < _MOST_LAYERS):
        return False
    nodes, rows = np.union1d(first, second), np.column_stack([layer, first, second])
    are_nodes = np.isin(first, second).any() and nodes[-1] <= 4 * len(nodes)
    pairs, triples = (len(np.unique(rows[:, :width], axis=0)) for width in (2, 3))
    has_loops, is_few = (layer == first).any(), 2 * (layer[-1] - layer[0] + 1) <= len(nodes)
    shares_more = np.isin(second, first).mean() > np.isin(first, layer).mean()
    return bool(are_nodes and is_few and pairs < triples and (has_loops or shares_more))


def layers_of_both_ends(table: Table) -> tuple[int, int] | None:
    """The two columns of layers in node, layer, node, layer."""
    if table.names:
        named = [k for k, name in enumerate(table.names) if "layer" in name.casefold()]
        if len(named) != 2 or len(table.names) < 4:
            return None
        a, b = (set(table.column(k)[:10_000].tolist()) for k in named)
        return (named[0], named[1]) if a & b else None
    if table.body.width not in (4, 5) or table.body.stated.columns:
        return None
    node, layer, other, other_layer = map(table.column, range(4))
    # A row between two layers nearly always joins a node to itself.
    fits = np.mean((layer == other_layer) | (node == other)) >= 0.8 and (layer == other_layer).any()
    is_few = table.body.words.marked(layer).sum() <= _MOST_LAYERS
    is_a_star = (layer == layer[0]).all() and len(set(node.tolist())) == len(node)
    return (1, 3) if fits and is_few and not is_a_star else None


def between_layers_note(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"Dropped {plural(count, 'edge')} from one layer to another, since a tie lies within a "
        "layer. Give both ends one layer to keep it."
    ]
