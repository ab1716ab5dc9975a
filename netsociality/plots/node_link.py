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
_MOST_IN_LEGEND, _MOST_LISTED_COLOURS, _DIGITS = 8, 20, 9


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
    panels: Sequence[Drawing] = ()
    """Where it is one of several side by side, all of them. They share their scales and one key."""

    def scaled_scores(self) -> Array:
        """Those that the sizes and colours must span."""
        scores = np.concatenate([each.scores for each in self.panels or [self]])
        return np.minimum(scores[~np.isnan(scores)].round(_DIGITS), self.ceiling)

    def heaviest_tie(self) -> float:
        return max(np.abs(each.ties.y).max(initial=0) for each in self.panels or [self])


class Look(NamedTuple):
    """What a user may choose. None leaves it to the drawing."""

    figsize: tuple[float, float] | None = None
    node_size: float | None = None
    """The square of the largest node's width in points, as Matplotlib and NetworkX measure it."""
    cmap: Any = None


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


def draw(drawing: Drawing, where: Places, look: Look, ax: Axes | None) -> tuple[Axes, Dots]:
    places, rim = where.points, _RIM * min(1, 1.5 * MOST_NODES / len(where.points))
    ax = style.axes(ax, *look.figsize or (9, 5.9))
    ax.set_axis_off()
    if drawing.title and not drawing.panels:
        ax.set_title(drawing.title, size=10)
    lines = _add_lines(ax, drawing.ties, drawing.heaviest_tie(), places)
    # Equal scores would be told apart by their rounding errors.
    scores, is_scored = drawing.scores.round(_DIGITS), ~np.isnan(drawing.scores)
    dots = ax.scatter(*places.T, edgecolors=_OUTLINE, linewidths=rim, zorder=2)
    fills = _add_colours(dots, scores, drawing, look.cmap)
    more = [] if where.sds is None else [_add_halos(ax, places, where.sds)]
    _add_shapes(dots, drawing)
    if not drawing.panels:
        _add_key(ax, dots, drawing, look.cmap, more)
    if where.frame is not None:
        ax.set(xlim=where.frame[:, 0], ylim=where.frame[:, 1], aspect="equal")
    else:
        ax.margins(0.07)

    radii = np.full(len(scores), 0.5 * layout.largest_radius(len(scores)))
    shown = np.minimum(scores[is_scored], drawing.ceiling)
    radii[is_scored] = layout.radii(shown, len(scores), drawing.scaled_scores())
    if look.node_size is None:
        # Panels are laid out already, and doing that again for each would take long.
        size = style.size_as_it_is(ax) if drawing.panels else style.size_in_points(ax)
        radii *= where.dot_size * np.min(size / layout.CANVAS)
    else:
        radii *= math.sqrt(look.node_size) / 2 / layout.largest_radius(len(scores))
    dots.set_sizes((2 * radii) ** 2)
    if drawing.has_arrows and len(drawing.ties.rows):
        _add_arrowheads(ax, drawing.ties, places, radii, min(1.0, 1.5 * lines.get_alpha()))
    return ax, Dots(places, radii, fills, dots)


def panels(drawings: Sequence[Drawing], titles: Sequence[str], look: Look) -> list[Axes]:
    """Empty axes for drawings that share their scales, with one key for them all."""
    first, columns = drawings[0], 2 if len(drawings) == 4 else min(len(drawings), 3)
    rows, width = -(-len(drawings) // columns), 4.2 if columns > 2 else 5.2
    size = look.figsize or (width * columns + 0.6, 0.76 * width * rows + 0.6)
    figure = style.pyplot().figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(len(drawings))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(style.literal(title), loc="left")
        ax.set_axis_off()
    if first.title:
        figure.suptitle(first.title, size=10)
    if first.groups is None:
        _add_colour_bar(axes, _colour_scale(first, look.cmap), first.quantity)
    entries = _key_entries(first, look.cmap)
    if any(np.isnan(each.scores).any() for each in drawings):
        entries.append((_mark("o", "white"), "no score here"))
    if entries:
        handles, names = zip(*entries, strict=True)
        style.legend(figure, handles, names, loc="outside lower center", ncols=min(5, len(names)))
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # so that the names stay where they are put
    return axes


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


def _add_lines(ax: Axes, ties: Ties, heaviest: float, places: Array) -> Any:
    from matplotlib.collections import LineCollection

    segments = np.stack([places[ties.rows], places[ties.cols]], axis=1)
    widths = np.full(len(segments), 0.8 if len(segments) < 500 else 0.5)
    if ties.weights is not None and len(segments):
        widths = 0.4 + 3 * np.abs(ties.weights) / heaviest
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


def _add_colours(dots: Any, scores: Array, drawing: Drawing, cmap: Any) -> Array:
    if drawing.groups is not None:
        fills = _of_groups(drawing.groups.numbers, cmap)
        fills[np.isnan(scores) & bool(drawing.panels)] = 1
        dots.set_facecolor(fills)
        return fills
    scale = _colour_scale(drawing, cmap)
    dots.set(array=np.ma.masked_invalid(scores), cmap=scale.cmap, clim=scale.get_clim())
    return np.asarray(dots.to_rgba(dots.get_array()))


def _add_shapes(dots: Any, drawing: Drawing) -> None:
    from matplotlib.markers import MarkerStyle
    from matplotlib.transforms import Affine2D

    if drawing.shape_names:
        to_area_of_circle = Affine2D().translate(-0.5, -0.5).scale(0.88)
        square = MarkerStyle("s").get_path().transformed(to_area_of_circle)
        outlines = (dots.get_paths()[0], square)
        dots.set_paths([outlines[k] for k in drawing.shapes])


def _colour_scale(drawing: Drawing, cmap: Any) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    own, low, high = colours.scale_for(drawing.scaled_scores())
    cmap = LinearSegmentedColormap.from_list("scores", own) if cmap is None else cmap
    return ScalarMappable(Normalize(low, high), cmap.with_extremes(bad="white", over="black"))


def _of_groups(numbers: Array, cmap: Any) -> Array:
    """A short list of colours, such as "tab10", is taken in turn. Any other map is spread."""
    if cmap is None:
        return colours.of_groups(numbers)
    count = numbers.max(initial=0) + 1
    fills = cmap(
        numbers if count <= cmap.N <= _MOST_LISTED_COLOURS else numbers / max(count - 1, 1)
    )
    return np.where(numbers[:, None] < 0, 1.0, fills[:, :3])


def _add_colour_bar(axes: Sequence[Axes], scale: Any, quantity: str) -> None:
    size: dict[str, Any] = {"shrink": 0.55, "fraction": 0.04, "pad": 0.02}
    axes[0].figure.colorbar(scale, ax=list(axes), label=style.literal(quantity), **size)


def _mark(shape: str, fill: Any) -> Any:
    look = {"markerfacecolor": fill, "markeredgecolor": _OUTLINE, "markeredgewidth": 0.6}
    return style.mark(marker=shape, linestyle="", markersize=9, **look)


def _key_entries(drawing: Drawing, cmap: Any) -> list[tuple[Any, str]]:
    entries = [(_mark(_SHAPES[k], "white"), name) for k, name in enumerate(drawing.shape_names)]
    if (groups := drawing.groups) is None:
        return entries
    numbers, key = np.unique(groups.numbers), f"size: {drawing.quantity}"
    if len(numbers) > _MOST_IN_LEGEND:
        key, numbers = f"colour: {groups.noun}; {key}", numbers[numbers < 0]
    fills = _of_groups(numbers, cmap)
    entries += [(_mark("o", x), groups.name(k)) for k, x in zip(numbers, fills, strict=True)]
    return [*entries, (style.mark(linestyle=""), key)]


def _add_key(ax: Axes, dots: Any, drawing: Drawing, cmap: Any, more: list[tuple[Any, str]]) -> None:
    if drawing.groups is None:
        _add_colour_bar([ax], dots, drawing.quantity)
    if entries := _key_entries(drawing, cmap) + more:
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
