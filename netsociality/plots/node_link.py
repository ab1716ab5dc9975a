"""The drawing of a network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network, entries, values_at
from netsociality.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NODES = 400
_LONG_NAMES = 8
_ACROSS = 2.5  # the length of a tie between communities, in those of a tie inside one


class Drawing(NamedTuple):
    network: Network
    nodes: Array
    scores: Array
    names: Sequence[str]
    communities: Array | None = None
    """They then take the colours, and the scores only the sizes. −1 is no community."""


def _layout(n: int, rows: Array, cols: Array, lengths: Array, rng: np.random.Generator) -> Array:
    """Springs for the largest component. The rest, which springs would fling away, ring it."""
    graph = nx.empty_graph(n)
    ties = zip(rows.tolist(), cols.tolist(), lengths.tolist(), strict=True)
    graph.add_weighted_edges_from(ties, weight="length")
    core, *others = sorted(nx.connected_components(graph), key=len, reverse=True)
    springs = nx.spring_layout(graph.subgraph(core), iterations=100, seed=int(rng.integers(2**31)))
    start = springs
    if len(core) > 2:
        start = nx.kamada_kawai_layout(graph.subgraph(core), pos=springs, weight="length")
    places = np.zeros((n, 2))
    places[list(start)] = list(start.values())
    ring = [node for component in others for node in component]
    angles = np.linspace(0, 2 * np.pi, len(ring), endpoint=False)
    places[ring] = 1.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    return places


def draw(
    drawing: Drawing, places: Array | None, quantity: str, rng: np.random.Generator, ax: Axes | None
) -> Axes:
    ax = style.axes(ax, 7.2, 6)
    from matplotlib.collections import LineCollection

    network, nodes, scores, names, communities = drawing
    rows, cols = entries(network.ties[nodes][:, nodes])
    if places is None:
        lengths = np.ones(len(rows))
        if communities is not None:
            lengths[communities[rows] != communities[cols]] = _ACROSS
        places = _layout(len(nodes), rows, cols, lengths, rng)
    rows, cols = network.pairs.once(rows, cols)
    segments, widths = np.stack([places[rows], places[cols]], axis=1), np.full(len(rows), 0.6)
    if network.weights is not None and len(rows):
        weights = values_at(network.weights, nodes[rows], nodes[cols])
        widths = 0.3 + 2.7 * weights / weights.max()
    opacity = float(np.clip(8 / np.sqrt(len(segments) + 1), 0.08, 0.7))
    ax.add_collection(
        LineCollection(list(segments), colors=style.GREY, linewidths=widths, alpha=opacity)
    )

    scores = scores.round(9)  # or equal scores would be told apart by their rounding errors
    height = (scores - scores.min()) / (np.ptp(scores) or 1)
    reach = float(np.abs(scores).max()) or 1.0
    centred = scores.min() < 0 or not scores.any()
    colours: dict[str, Any] = {"c": scores, "cmap": "RdBu_r" if centred else "Reds", "vmax": reach}
    colours["vmin"] = -reach if centred else None
    if communities is not None:
        colours = {"c": style.community_colours(communities)}
    dots = ax.scatter(
        places[:, 0],
        places[:, 1],
        s=(1 + 4 * height) * min(130, 5000 / len(nodes)),
        edgecolors="#404040",
        linewidths=0.5,
        zorder=2,
        **colours,
    )
    inside = max(map(len, names), default=0) <= 3
    # Long names crowd each other, so on all but the smallest networks only the highest get one.
    first = 0 if inside or len(names) <= 3 * _LONG_NAMES else -_LONG_NAMES
    for name, place, score in list(zip(names, places, scores, strict=False))[first:]:
        dark = inside and communities is None and abs(score) / reach > 0.6
        offset, colour = (0, 0 if inside else 9), "white" if dark else "black"
        text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "color": colour}
        ax.annotate(style.literal(name), place, offset, textcoords="offset points", **text)
    if communities is None:
        ax.figure.colorbar(dots, ax=ax, label=quantity, shrink=0.6)
    else:
        key = f"colour: community{' (white: none)' * bool(communities.min() < 0)}; size: {quantity}"
        ax.text(0.5, 0, key, transform=ax.transAxes, ha="center", va="top", fontsize=9)
    if len(nodes) == MOST_NODES < network.n_nodes:
        ax.set_title(
            f"The {len(nodes)} of {network.n_nodes:,} nodes highest in {quantity}", size=10
        )
    ax.set_axis_off()
    return ax
