"""Heat maps: coclustering, adjacency and the correlations between fits."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, entries
from netsociality.plots import labels, style
from netsociality.plots.colours import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS, _BLOCKS = 400, 100
_MOST_LINES = 9
_LEAST_NAMED_SHARE = 0.035
_MOST_NAMED_COLUMNS = 45  # where the rows have the same names


class Side(NamedTuple):
    """The rows of a matrix, or its columns, in their order."""

    nodes: Array
    names: Sequence[str]
    """Empty if there are too many to read."""
    groups: Sequence[str]
    """The name of each node's group. A group's nodes lie together."""
    title: str
    ungrouped: int = 0
    """How many nodes, at the end, are in no group."""

    def edges(self) -> list[int]:
        """Where each group starts, and where the last ends."""
        changes = (k for k, (a, b) in enumerate(pairwise(self.groups), 1) if a != b)
        return [0, *changes, len(self.nodes)]


def _heat_map(
    values: Array, rows: Side, columns: Side, key: str, ax: Axes | None, **colours: Any
) -> Axes:
    """With a `key`, a colour bar of that name."""
    height, width = len(rows.nodes), len(columns.nodes)
    is_square = rows.nodes is columns.nodes
    if is_square and width > _MOST_NAMED_COLUMNS:
        columns = columns._replace(names=())
    side = 6.4 if len(rows.names) > _MOST_NAMED_COLUMNS // 2 else 5.2
    sides_named = 1 + (len(rows.names) > _MOST_NAMED_COLUMNS)
    ax = style.axes(
        ax,
        side + 0.9 * bool(key) + max(0.8, sides_named * labels.room_for(rows.names)),
        side + labels.room_for(columns.names),
        frame=True,
    )
    aspect: Any = "equal" if is_square else "auto"
    extent = (0, width, height, 0)
    image = ax.imshow(values, extent=extent, interpolation="nearest", aspect=aspect, **colours)
    if key:
        ax.figure.colorbar(image, ax=ax, label=key, shrink=0.7, fraction=0.05, pad=0.03)
    _mark_groups(ax, rows, columns)
    ax.set(
        xlabel=style.literal(columns.title), ylabel=style.literal(rows.title), xticks=[], yticks=[]
    )
    ax.tick_params(length=0)

    # The names on one side take room from the other, so the rows are settled last.
    if rows.names:
        ax.set_yticks([0.5], [style.literal(max(rows.names, key=len))])
    is_named = bool(columns.names) and labels.on_x_axis(
        ax, np.arange(width) + 0.5, columns.names, all_or_none=is_square
    )
    if rows.names:
        labels.on_y_axis(ax, np.arange(height) + 0.5, rows.names)
    else:
        _name_groups(ax, rows)
    if is_square and not is_named:
        ax.set_xlabel(f"{style.literal(columns.title)}, as in the rows")
    return ax


def _mark_groups(ax: Axes, rows: Side, columns: Side) -> None:
    """By lines across the plot. Many would hide it, so they become boxes on the diagonal."""
    line: dict[str, Any] = {"color": PALETTE[1], "linewidth": 0.9}
    if rows.nodes is columns.nodes and len(rows.edges()) > _MOST_LINES + 2:
        for start, stop in pairwise(rows.edges()):
            if start >= len(rows.nodes) - rows.ungrouped:
                break
            box = style.pyplot().Rectangle((start, start), *[stop - start] * 2, fill=False, **line)
            ax.add_patch(box)
        return
    for side, add_line in ((rows, ax.axhline), (columns, ax.axvline)):
        for edge in side.edges()[1:-1]:
            add_line(edge, **line)


def _name_groups(ax: Axes, rows: Side) -> None:
    spans = [
        (a, b) for a, b in pairwise(rows.edges()) if b - a > _LEAST_NAMED_SHARE * len(rows.nodes)
    ]
    if len(rows.edges()) > 2:
        ax.set_yticks([(a + b) / 2 for a, b in spans], [rows.groups[a] for a, _ in spans])


def coclustering(values: Array, side: Side, noun: str, ax: Axes | None) -> Axes:
    """NaN is for two nodes that cannot share a group."""
    colour_map = style.pyplot().get_cmap("Blues").with_extremes(bad="#D9D9D9")
    key, rows = f"probability of sharing a {noun}", side._replace(title="")
    return _heat_map(values, rows, side, key, ax, cmap=colour_map, vmin=0, vmax=1)


def adjacency(network: Network, rows: Side, columns: Side, ax: Axes | None) -> Axes:
    counts = np.array([len(rows.nodes), len(columns.nodes)])
    shape = counts if counts.max() <= _MOST_CELLS else np.minimum(counts, _BLOCKS)
    row_cells, column_cells = (np.arange(n) * k // n for n, k in zip(counts, shape, strict=True))

    def share(matrix: sparse.csr_array) -> Array:
        i, j = entries(matrix[rows.nodes][:, columns.nodes])
        found = np.bincount(row_cells[i] * shape[1] + column_cells[j], minlength=shape.prod())
        return found.reshape(shape) / np.outer(np.bincount(row_cells), np.bincount(column_cells))

    if (shape == counts).all() or not network.n_ties:
        if network.n_unobserved:
            grey = "unobserved" + " or impossible" * (network.impossible is not None)
            columns = columns._replace(title=f"grey is {grey}\n{columns.title}")
        values = share(network.ties) + 0.25 * share(network.unobserved)
        return _heat_map(values, rows, columns, "", ax, cmap="Greys", vmin=0, vmax=1)
    values = np.ma.masked_equal(share(network.ties), 0)
    return _heat_map(values, rows, columns, "density of ties", ax, cmap="Blues", norm="log")


def correlations(table: pd.DataFrame, ax: Axes | None) -> Axes:
    values = table.to_numpy()
    low = min(float(np.nan_to_num(values, nan=1).min()), 0.999)
    names = [f"{prior}, {method}" for prior, method in table.index]
    side = Side(np.arange(len(names)), names, [""] * len(names), "")
    key = "correlation of the mean socialities"
    with style.pyplot().rc_context({"axes.formatter.useoffset": False}):
        return _heat_map(values, side, side, key, ax, cmap="Blues", vmin=low, vmax=1)
