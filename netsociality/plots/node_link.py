"""The drawing of a network, as points and lines."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Ties
from netsociality.plots import colours, labels, layout, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NODES, MOST_NODES_ON_A_MAP = 400, 5000
_OUTLINE, _RIM = "#404040", 0.6
_SHAPES, _HALO = "os", "#8a6d1f"
_MOST_IN_LEGEND, _DIGITS = 8, 9


class Grouping(NamedTuple):
    numbers: Array
    """Each node's group, or −1 for none."""
    noun: str
    names: Sequence[str] = ()
    """Of the groups, if they go by more than their numbers."""

    def name(self, number: int) -> str:
        if number < 0:
            return f"no {self.noun}"
        return self.names[number] if self.names else f"{self.noun} {number}"

    def of(self, nodes: Array) -> Grouping:
        return self._replace(numbers=self.numbers[nodes])


class Drawing(NamedTuple):
    """Its nodes are numbered from zero."""

    ties: Ties
    has_arrows: bool
    scores: Array
    """They give the sizes, and the colours unless groups do. NaN is a small white node."""
    quantity: str
    shapes: Array
    """Each node's place in `shape_names`, if there are any."""
    shape_names: Sequence[str] = ()
    groups: Grouping | None = None
    title: str = ""
    ceiling: float = math.inf
    """A node whose score is above it is black, and stays out of the scales."""


class Places(NamedTuple):
    points: Array
    frame: Array | None = None
    """Where the canvas's lower left and upper right corners are. The user's layout has none."""
    dot_size: float = 1.0
    sds: Array | None = None
    """Of the points, to draw around them."""


class Dots(NamedTuple):
    """The nodes as they were drawn."""

    places: Array
    radii: Array
    fills: Array
    artist: Any


def draw(drawing: Drawing, where: Places, ax: Axes | None) -> tuple[Axes, Dots]:
    places, rim = where.points, _RIM * min(1, 1.5 * MOST_NODES / len(where.points))
    ax = style.axes(ax, 9, 5.9)
    ax.set_axis_off()
    if drawing.title:
        ax.set_title(drawing.title, size=10)
    lines = _add_lines(ax, drawing.ties, places)
    # Equal scores would be told apart by their rounding errors.
    scores, is_scored = drawing.scores.round(_DIGITS), ~np.isnan(drawing.scores)
    dots = ax.scatter(*places.T, edgecolors=_OUTLINE, linewidths=rim, zorder=2)
    fills = _add_colours(ax, dots, scores, drawing)
    more = [] if where.sds is None else [_add_halos(ax, places, where.sds)]
    _add_shapes_and_key(ax, dots, drawing, more)
    if where.frame is not None:
        ax.set(xlim=where.frame[:, 0], ylim=where.frame[:, 1], aspect="equal")
    else:
        ax.margins(0.07)

    radii = np.full(len(scores), 0.5 * layout.largest_radius(len(scores)))
    radii[is_scored] = layout.radii(np.minimum(scores[is_scored], drawing.ceiling), len(scores))
    radii *= where.dot_size * np.min(style.size_in_points(ax) / layout.CANVAS)
    dots.set_sizes((2 * radii) ** 2)
    if drawing.has_arrows and len(drawing.ties.rows):
        _add_arrowheads(ax, drawing.ties, places, radii, min(1.0, 1.5 * lines.get_alpha()))
    return ax, Dots(places, radii, fills, dots)


def add_names(
    ax: Axes, dots: Dots, wanted: Mapping[int, str], otherwise: Mapping[int, str]
) -> list[int]:
    """All the wanted names if they fit on their nodes, or else `otherwise` beside their nodes.

    The result lists those that found no room.
    """
    if not wanted or labels.inside_points(ax, dots.places, dots.radii, dots.fills, wanted):
        return []
    left_out = labels.beside_points(ax, dots.places, dots.radii, otherwise, otherwise == wanted)
    is_named = np.isin(np.arange(len(dots.places)), list(otherwise.keys() - left_out))
    if not is_named.all():  # a heavier rim shows which of several neighbours is meant
        dots.artist.set_linewidths(np.where(is_named, 1.5, dots.artist.get_linewidths()))
        dots.artist.set_edgecolors(np.where(is_named, "black", _OUTLINE))
    return left_out


def _add_lines(ax: Axes, ties: Ties, places: Array) -> Any:
    from matplotlib.collections import LineCollection

    segments = np.stack([places[ties.rows], places[ties.cols]], axis=1)
    widths = np.full(len(segments), 0.8 if len(segments) < 500 else 0.5)
    if ties.weights is not None and len(segments):
        widths = 0.4 + 3 * np.abs(ties.weights) / np.abs(ties.weights).max()
    opacity = float(np.clip(16 / np.sqrt(len(segments) + 1), 0.1, 0.8))
    lines = LineCollection(list(segments), colors=colours.GREY, linewidths=widths, alpha=opacity)
    lines.set_zorder(1)
    return ax.add_collection(lines)


def _add_halos(ax: Axes, places: Array, sds: Array) -> tuple[Any, str]:
    """Returns their entry in the key."""
    from matplotlib.collections import EllipseCollection

    shown = sds > 0
    widths, opacity = 2 * sds[shown], float(np.clip(2 / np.sqrt(len(sds)), 0.05, 0.13))
    halos = EllipseCollection(
        widths, widths, 0, units="xy", offsets=places[shown], offset_transform=ax.transData
    )
    halos.set(facecolor=_HALO, linewidth=0, alpha=opacity, zorder=0.5, gid="halos")
    ax.add_collection(halos, autolim=False)
    mark = style.mark(marker="o", linestyle="", markersize=12, color=_HALO, alpha=0.25)
    return mark, "one sd of a node's position"


def _add_colours(ax: Axes, dots: Any, scores: Array, drawing: Drawing) -> Array:
    from matplotlib.colors import LinearSegmentedColormap

    if drawing.groups is not None:
        dots.set_facecolor(fills := colours.of_groups(drawing.groups.numbers))
        return fills
    scale, low, high = colours.scale_for(np.minimum(scores[~np.isnan(scores)], drawing.ceiling))
    colour_map = LinearSegmentedColormap.from_list("scores", scale).with_extremes(
        bad="white", over="black"
    )
    dots.set(array=np.ma.masked_invalid(scores), cmap=colour_map, clim=(low, high))
    label = style.literal(drawing.quantity)
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.55, fraction=0.04, pad=0.02)
    return np.asarray(dots.to_rgba(dots.get_array()))


def _add_shapes_and_key(ax: Axes, dots: Any, drawing: Drawing, more: list[tuple[Any, str]]) -> None:
    from matplotlib.markers import MarkerStyle
    from matplotlib.transforms import Affine2D

    def mark(shape: str, fill: Any) -> Any:
        look = {"markerfacecolor": fill, "markeredgecolor": _OUTLINE, "markeredgewidth": 0.6}
        return style.mark(marker=shape, linestyle="", markersize=9, **look)

    entries = [(mark(_SHAPES[k], "white"), name) for k, name in enumerate(drawing.shape_names)]
    if entries:
        to_area_of_circle = Affine2D().translate(-0.5, -0.5).scale(0.88)
        square = MarkerStyle("s").get_path().transformed(to_area_of_circle)
        outlines = (dots.get_paths()[0], square)
        dots.set_paths([outlines[k] for k in drawing.shapes])
    if (groups := drawing.groups) is not None:
        numbers = np.unique(groups.numbers)
        key = f"size: {drawing.quantity}"
        if len(numbers) > _MOST_IN_LEGEND:
            key, numbers = f"colour: {groups.noun}; {key}", numbers[numbers < 0]
        fills = colours.of_groups(numbers)
        entries += [(mark("o", x), groups.name(k)) for k, x in zip(numbers, fills, strict=True)]
        entries.append((style.mark(linestyle=""), key))
    if entries := entries + more:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": min(5, len(entries))}
        tight = {"handletextpad": 0.1, "columnspacing": 1, "borderaxespad": 0}
        handles, names = zip(*entries, strict=True)
        style.legend(ax, handles, names, **below, **tight)


def _add_arrowheads(ax: Axes, ties: Ties, places: Array, radii: Array, opacity: float) -> None:
    """Each is a triangle whose tip touches the rim of the arc's target."""
    from matplotlib.collections import PolyCollection
    from matplotlib.transforms import IdentityTransform

    on_screen = ax.transData.transform(places)
    backwards = (on_screen[ties.rows] - on_screen[ties.cols]) @ [1, 1j]
    length = np.clip(0.55 * radii.max(), 4, 8)
    corners = radii[ties.cols, None] + length * np.array([0, 1 + 0.28j, 1 - 0.28j])
    corners *= np.exp(1j * np.angle(backwards))[:, None]
    heads = PolyCollection(
        list(np.stack([corners.real, corners.imag], axis=2)),
        sizes=[1],  # which makes the corners' unit the point
        offsets=places[ties.cols],
        offset_transform=ax.transData,
        facecolors="#555555",
        linewidths=0,
        alpha=opacity,
        zorder=1.5,
        gid="arrowheads",
    )
    heads.set_transform(IdentityTransform())
    ax.add_collection(heads, autolim=False)
