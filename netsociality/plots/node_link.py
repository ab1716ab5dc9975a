"""The drawing of a network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network, entries
from netsociality.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NODES = 400
_LONG_NAMES = 8


class Drawing(NamedTuple):
    network: Network
    nodes: Array
    scores: Array
    names: Sequence[str]


def _layout(n: int, rows: Array, cols: Array, rng: np.random.Generator) -> Array:
    """Springs for the largest component. The rest, which springs would fling away, ring it."""
    graph = nx.empty_graph(n)
    graph.add_edges_from(zip(rows.tolist(), cols.tolist(), strict=True))
    core, *others = sorted(nx.connected_components(graph), key=len, reverse=True)
    springs = nx.spring_layout(graph.subgraph(core), iterations=100, seed=int(rng.integers(2**31)))
    start = nx.kamada_kawai_layout(graph.subgraph(core), pos=springs) if len(core) > 2 else springs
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

    network, nodes, scores, names = drawing
    rows, cols = entries(network.ties[nodes][:, nodes])
    places = _layout(len(nodes), rows, cols, rng) if places is None else places
    segments = np.stack([places[ends] for ends in network.pairs.once(rows, cols)], axis=1)
    opacity = float(np.clip(8 / np.sqrt(len(segments) + 1), 0.08, 0.7))
    ax.add_collection(
        LineCollection(list(segments), colors=style.GREY, linewidths=0.6, alpha=opacity)
    )

    scores = scores.round(9)  # or equal scores would be told apart by their rounding errors
    height = (scores - scores.min()) / (np.ptp(scores) or 1)
    reach = float(np.abs(scores).max()) or 1.0
    centred = scores.min() < 0 or not scores.any()
    dots = ax.scatter(
        places[:, 0],
        places[:, 1],
        s=(1 + 4 * height) * min(130, 5000 / len(nodes)),
        c=scores,
        cmap="RdBu_r" if centred else "Reds",
        vmin=-reach if centred else None,
        vmax=reach,
        edgecolors="#404040",
        linewidths=0.5,
        zorder=2,
    )
    inside = max(map(len, names), default=0) <= 3
    # Long names crowd each other, so on all but the smallest networks only the highest get one.
    first = 0 if inside or len(names) <= 3 * _LONG_NAMES else -_LONG_NAMES
    for name, place, score in list(zip(names, places, scores, strict=False))[first:]:
        dark = inside and (abs(score) / reach > 0.6)
        offset, colour = (0, 0 if inside else 9), "white" if dark else "black"
        text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "color": colour}
        ax.annotate(style.literal(name), place, offset, textcoords="offset points", **text)
    ax.figure.colorbar(dots, ax=ax, label=quantity, shrink=0.6)
    if len(nodes) == MOST_NODES < network.n_nodes:
        ax.set_title(
            f"The {len(nodes)} of {network.n_nodes:,} nodes highest in {quantity}", size=10
        )
    ax.set_axis_off()
    return ax
