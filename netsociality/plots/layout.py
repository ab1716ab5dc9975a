"""Where the nodes go in a drawing. It depends on the ties and any groups, and not on the scores."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.igraph_seed import seeded_igraph
from netsociality.graphs.network import entries
from netsociality.graphs.slices import among

CANVAS = np.array([560.0, 400.0])
"""The width and height of a drawing, in points on a figure of the usual size."""

DOTS_ON_A_MAP = 0.7
"""Their size, beside that in a layout, which is free to make room for them."""

_MOST_BY_DISTANCES, _MOST_SEPARATED = 150, 20_000
_ACROSS = 2.5  # the length of a tie between groups, in those of a tie inside one
_FORCE_VISITS, _SEPARATING_ROUNDS = 10_000_000, 150


def largest_radius(n_nodes: int) -> float:
    """Of a node, on the canvas."""
    return min(15.0, 110 / math.sqrt(n_nodes))


def radii(scores: Array, n_nodes: int, among: Array) -> Array:
    """From half of the largest for the lowest score `among` those, to all of it for the highest."""
    span = np.ptp(among)
    heights = (scores - among.min()) / span if span else np.full(len(scores), 0.4)
    return largest_radius(n_nodes) * (1 + heights) / 2


def places(ties: sparse.csr_array, groups: Array | None, rng: np.random.Generator) -> Array:
    """A row of x and y on the canvas for each node. Groups are drawn apart."""
    from scipy.sparse.csgraph import connected_components

    ties, n = sparse.csr_array(ties + ties.T), ties.shape[0]
    component_of = connected_components(ties, directed=False)[1]
    by_component = np.argsort(component_of, kind="stable")
    components = np.split(by_component, np.cumsum(np.bincount(component_of))[:-1])
    components.sort(key=len, reverse=True)
    result = np.empty((n, 2))
    with seeded_igraph(int(rng.integers(2**31))):
        for nodes, (corner, box) in zip(components, _boxes(components), strict=True):
            if len(nodes) > 3:
                own = _of_component(among(ties, nodes), None if groups is None else groups[nodes])
            else:
                own = np.array([[0, 0], [1, 1], [1, 0]])[: len(nodes)]
            result[nodes] = corner + 0.5 + _stretched(own) * (box - 1)
    margin = 1.3 * largest_radius(n)
    result = margin + _stretched(result) * (CANVAS - 2 * margin)
    return _separated(result, 2.4 * largest_radius(n), margin) if n <= _MOST_SEPARATED else result


def framed(points: Array, halos: Array | float) -> tuple[Array, Array]:
    """A map's points, and the corners of a canvas that holds circles of these radii about them.

    Both are in the map's own units. Only the points that would hide each other are moved.
    """
    low, high = np.min(points.T - halos, axis=1), np.max(points.T + halos, axis=1)
    radius = largest_radius(len(points))
    margin = 1.3 * radius
    unit = np.max((high - low) / (CANVAS - 2 * margin)) or 1.0
    corner = (low + high - unit * CANVAS) / 2
    on_canvas = _separated((points - corner) / unit, 1.6 * DOTS_ON_A_MAP * radius, margin)
    return corner + unit * on_canvas, np.array([corner, corner + unit * CANVAS])


def _boxes(components: list[Array]) -> list[tuple[Array, Array]]:
    """A corner and a size for each, in columns from the left. A node has about one unit square."""
    sides = [0.5 + math.sqrt(len(nodes)) if len(nodes) > 1 else 1.0 for nodes in components]
    if len(sides) > 1 and sides[0] > 1.5 * sides[1]:  # isolates must not crowd out what has ties
        sides[0] = max(1.3 * sides[0], 1.1 * math.hypot(*sides[1:]))
    height = max(sides[0], math.sqrt(np.sum(np.square(sides)) * CANVAS[1] / CANVAS[0]))
    boxes, left, used, width = [], 0.0, 0.0, sides[0]
    for side in sides:
        if used + side > height:
            left, used, width = left + width, 0.0, side
        boxes.append((np.array([left, height - used - side]), np.array([side, side])))
        used += side
    return boxes


def _stretched(points: Array) -> Array:
    """To fill the unit square."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    is_flat = span <= 1e-3 * span.max()
    return np.where(is_flat, 0.5, (points - low) / np.where(is_flat, 1, span))


def _of_component(ties: sparse.csr_array, groups: Array | None) -> Array:
    """By Fruchterman and Reingold's forces, and if it is small then by Kamada and Kawai's."""
    import igraph

    n, (rows, cols) = ties.shape[0], entries(sparse.csr_array(sparse.triu(ties)))
    graph = igraph.Graph(n, list(zip(rows.tolist(), cols.tolist(), strict=True)))
    lengths = np.ones(len(rows))
    if groups is not None:
        lengths[groups[rows] != groups[cols]] = _ACROSS
    rounds = int(np.clip(_FORCE_VISITS // n, 30, 500))
    found = graph.layout_fruchterman_reingold((lengths**-2).tolist(), niter=rounds)
    if n <= _MOST_BY_DISTANCES:
        found = graph.layout_kamada_kawai(seed=found.coords, weights=lengths.tolist())
    points = np.array(found.coords) - np.mean(found.coords, axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # with the long side across
    return points * np.where(points[0] < 0, 1, -1)  # since an eigenvector's sign is arbitrary


def _separated(points: Array, gap: float, margin: float) -> Array:
    """Push apart any two that are nearer than the gap, and keep all on the canvas."""
    from scipy.spatial import KDTree

    turns = 2.4 * np.arange(len(points))  # parts those that lie on one spot
    points = points + 0.01 * gap * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(_SEPARATING_ROUNDS):
        first, second = KDTree(points).query_pairs(0.97 * gap, output_type="ndarray").T
        if not len(first):
            break
        apart = points[first] - points[second]
        distances = np.maximum(np.hypot(*apart.T), 1e-9)[:, None]
        pushes = apart / distances * (gap - distances) / 2
        np.add.at(points, first, pushes)
        np.subtract.at(points, second, pushes)
        points = np.clip(points, margin, CANVAS - margin)
    return points
