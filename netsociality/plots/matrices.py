"""Heat maps: coclustering, adjacency and the correlations between fits."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.graphs.network import Network, entries
from netsociality.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS, _BLOCKS = 400, 100
_MOST_LINES = 9


def _mark_clusters(ax: Axes, clusters: Array) -> None:
    """By lines across the plot. Many would hide it, so they become boxes on the diagonal."""
    edges = (np.flatnonzero(np.diff(clusters)) + 1).tolist()
    line: dict[str, Any] = {"color": style.PALETTE[1], "linewidth": 0.8}
    if len(edges) <= _MOST_LINES:
        for edge in edges:
            ax.axhline(edge, **line)
            ax.axvline(edge, **line)
        return
    for start, stop in pairwise([0, *edges, len(clusters)]):
        ax.add_patch(
            style.pyplot().Rectangle((start, start), *[stop - start] * 2, fill=False, **line)
        )


def _heat_map(
    values: Array, names: Sequence[str], clusters: Array, ax: Axes | None, **colours: Any
) -> tuple[Axes, Any]:
    ax, n = style.axes(ax, 6.6, 5.6, frame=True), len(clusters)
    image = ax.imshow(values, extent=(0, n, n, 0), interpolation="nearest", **colours)
    _mark_clusters(ax, clusters)
    labels, size = list(map(style.literal, names)), min(8, 300 / n)
    ax.set_xticks(np.arange(len(labels)) + 0.5, labels, rotation=90, fontsize=size)
    ax.set_yticks(np.arange(len(labels)) + 0.5, labels, fontsize=size)
    ax.tick_params(length=0)
    return ax, image


def coclustering(
    values: Array, names: Sequence[str], clusters: Array, n_nodes: int, ax: Axes | None
) -> Axes:
    ax, image = _heat_map(values, names, clusters, ax, cmap="Blues", vmin=0, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="probability of sharing a cluster", shrink=0.8)
    sample = f" ({len(values):,} of {n_nodes:,})" if len(values) < n_nodes else ""
    ax.set_xlabel(f"nodes in order of cluster{sample}")
    return ax


def adjacency(
    network: Network, order: Array, names: Sequence[str], clusters: Array, ax: Axes | None
) -> Axes:
    n = network.n_nodes
    cells = n if n <= _MOST_CELLS else _BLOCKS
    cell = np.argsort(order) * cells // n
    sizes = np.bincount(cell)

    def share(matrix: Any) -> Array:
        rows, cols = entries(matrix)
        counts = np.bincount(cell[rows] * cells + cell[cols], minlength=cells**2)
        return counts.reshape(cells, cells) / np.outer(sizes, sizes)

    density = share(network.ties)
    if cells == n or not network.n_ties:
        values = density + 0.25 * share(network.unobserved)
        ax, _ = _heat_map(values, names, clusters, ax, cmap="Greys", vmin=0, vmax=1)
    else:
        values = np.ma.masked_equal(density, 0)
        ax, image = _heat_map(values, names, clusters, ax, cmap="Blues", norm="log")
        ax.figure.colorbar(image, ax=ax, label="density of ties", shrink=0.8)
    unobserved = "; grey is unobserved" if network.n_unobserved and cells == n else ""
    ax.set_xlabel(f"{n:,} nodes in order of cluster{unobserved}")
    ax.set_ylabel(network.pairs.node_roles[0] if network.pairs.node_roles else "")
    return ax


def correlations(table: pd.DataFrame, ax: Axes | None) -> Axes:
    values = table.to_numpy()
    low = min(float(np.nan_to_num(values, nan=1).min()), 0.999)
    names = [f"{prior}, {method}" for prior, method in table.index]
    ax, image = _heat_map(values, names, np.zeros(len(names)), ax, cmap="Blues", vmin=low, vmax=1)
    bar = ax.figure.colorbar(image, ax=ax, label="correlation of the mean socialities", shrink=0.8)
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined,unused-ignore]
    return ax
