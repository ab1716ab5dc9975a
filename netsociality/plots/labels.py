"""Names on points and on axes, placed so that none lies on another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from netsociality._common import Array, import_extra
from netsociality.plots import colours, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ON_AN_AXIS = 80
_SMALLEST_FONT, _LARGEST_FONT = 7.0, 10.0
_LINE_HEIGHT, _LETTER_WIDTH = 1.22, 0.66  # in units of the font's size
_FEW_NAMES, _INSISTED_ON = 40, 12
_STEPS_AWAY = (0, 1, 2, 3, 5, 8)  # in heights of a name
_BOX = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
_LOOK: dict[str, Any] = {"bbox": _BOX, "in_layout": False, "va": "bottom", "zorder": 4}


def _in_points(ax: Axes, points: Array) -> Array:
    return ax.transData.transform(points) * 72 / ax.figure.dpi


def inside_points(
    ax: Axes, points: Array, radii: Array, fills: Array, names: Mapping[int, str]
) -> bool:
    """Write each name on its point, if all are short enough and no two points overlap."""
    from scipy.spatial.distance import pdist

    named, longest = list(names), max(map(len, names.values()))
    size = min(_LARGEST_FONT, 2 * radii[named].min() / max(longest * _LETTER_WIDTH + 0.4, 1.7))
    if size < _SMALLEST_FONT:
        return False
    first, second = np.triu_indices(len(points), 1)
    if (pdist(_in_points(ax, points)) < 0.9 * (radii[first] + radii[second])).any():
        return False
    for i, is_dark in zip(named, colours.are_dark(fills[named]), strict=True):
        (x, y), colour = points[i], "white" if is_dark else "black"
        look: dict[str, Any] = {"size": size, "color": colour, "in_layout": False}
        ax.text(x, y, style.literal(names[i]), ha="center", va="center_baseline", **look)
    return True


def beside_points(
    ax: Axes, points: Array, radii: Array, names: Mapping[int, str], may_cover: bool = True
) -> list[int]:
    """Write the names near their points, with lines to them. Those that found no room come back.

    The earlier names have the first choice. Radii are in points. `may_cover` lets a name lie over
    other points, if it must, as the first twelve always may.
    """
    named, pixels = list(names), radii * ax.figure.dpi / 72
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # or the lines would move them
    texts, lines = _allocate(ax, points, pixels, names)
    # Where textalloc finds no room, it writes over what is there.
    frame, on_screen = ax.get_window_extent().padded(1), ax.transData.transform(points)
    taken: list[Any] = []
    left_out = []
    for i, text, line in zip(named, texts, lines, strict=True):
        box = text.get_window_extent()
        is_clipped = frame.count_contains(box.corners()) < 4
        covers = not may_cover and box.padded(pixels[i] / 2).count_contains(on_screen)
        if is_clipped or covers or box.count_overlaps(taken):
            left_out.append(i)
            for artist in filter(None, (text, line)):
                artist.remove()
        else:
            taken.append(box)
    for i in named[:_INSISTED_ON]:
        if i in left_out and (box := _squeeze_in(ax, points, i, pixels[i], names[i], taken)):
            taken.append(box)
            left_out.remove(i)
    return left_out


def _squeeze_in(
    ax: Axes, points: Array, node: int, radius: float, name: str, taken: list[Any]
) -> Any:
    """Write a name on no other name, and over as few points as can be. Returns its box, or None.

    The highest nodes lie where a drawing is most crowded, so their names seldom find a clear spot.
    """
    x, y = points[node]
    text = ax.text(x, y, style.literal(name), size=_LARGEST_FONT - 1, ha="center", **_LOOK)
    text.set_verticalalignment("center")
    frame, at_node = ax.get_window_extent(), text.get_window_extent().padded(1)
    on_screen, costs = ax.transData.transform(points), {}
    for steps, turn in product(_STEPS_AWAY, np.linspace(0, 2 * np.pi, 16, endpoint=False)):
        reach = radius + (steps + 0.3) * at_node.height + np.array(at_node.size) / 2
        shift = tuple(reach * [np.cos(turn), np.sin(turn)])
        box = at_node.translated(*shift)
        if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
            costs[shift] = box.padded(radius / 2).count_contains(on_screen) + steps
    if not costs:
        text.remove()
        return None
    shift = min(costs, key=costs.__getitem__)
    place = ax.transData.inverted().transform(on_screen[node] + shift)
    text.set_position(tuple(place))
    ax.plot(*np.transpose([points[node], place]), color="black", linewidth=0.9, zorder=2.1)
    return at_node.translated(*shift)


def _allocate(
    ax: Axes, points: Array, pixels: Array, names: Mapping[int, str]
) -> tuple[list[Any], list[Any]]:
    """A text and a line, or None, for each name."""
    named, texts = list(names), [style.literal(name) for name in names.values()]
    size = _LARGEST_FONT - 1 - (len(named) > _FEW_NAMES)
    try:
        textalloc = import_extra("textalloc", "plot")
    except ImportError:  # Matplotlib was installed by itself, so each name goes above its point
        tops = ax.transData.transform(points[named]) + np.outer(pixels[named] + 2, [0, 1])
        places = zip(ax.transData.inverted().transform(tops), texts, strict=True)
        above = [ax.text(x, y, text, size=size, ha="center", **_LOOK) for (x, y), text in places]
        return above, [None] * len(named)
    return textalloc.allocate(
        ax,
        *points[named].T,
        texts,
        x_scatter=points[:, 0],
        y_scatter=points[:, 1],
        scatter_sizes=0.8 * pixels,
        text_scatter_sizes=0.8 * pixels[named],
        textsize=size,
        margin=0.003,
        min_distance=0.007,
        max_distance=0.09,
        avoid_label_lines_overlap=len(named) <= _FEW_NAMES,  # with more, too few would find room
        linecolor="black",
        linewidth=0.9,
        plot_kwargs={"zorder": 1.9},
        **_LOOK,
    )[2:]


def room_for(names: Sequence[str]) -> float:
    """The inches that the longest takes."""
    return max(map(len, names), default=0) * 0.075


def on_x_axis(ax: Axes, places: Array, names: Sequence[str], *, all_or_none: bool = False) -> bool:
    """Name places that lie one unit apart. Without room for all, only some, or else none."""
    texts = [style.literal(name) for name in names]
    ax.set_xticks(places, texts, rotation=90, size=_SMALLEST_FONT + 1)
    spacing = style.size_in_points(ax)[0] / np.ptp(ax.get_xlim())
    if (level_size := spacing / (max(map(len, names)) * _LETTER_WIDTH + 0.3)) > _SMALLEST_FONT + 1:
        ax.set_xticks(places, texts, rotation=0, size=min(_LARGEST_FONT, level_size))
        return True
    step, size = _step_and_size(spacing)
    if step > 1 and all_or_none:
        ax.set_xticks([])
    else:
        first = (len(texts) - 1) % step  # so that the last is named
        ax.set_xticks(places[first::step], texts[first::step], size=size)
    return step == 1


def on_y_axis(ax: Axes, places: Array, names: Sequence[str]) -> None:
    """Name places that lie one unit apart. Too many for one side take turns, left and right."""
    texts = [style.literal(name) for name in names]
    step, size = _step_and_size(style.size_in_points(ax)[1] / np.ptp(ax.get_ylim()), least=8)
    if step == 1:
        ax.set_yticks(places, texts, size=size)
        return
    step += step % 2
    ax.set_yticks(places[::step], texts[::step], size=size)
    ax.set_yticks(places[step // 2 :: step], texts[step // 2 :: step], minor=True)
    on_the_right = {"left": False, "labelleft": False, "right": True, "labelright": True}
    ax.tick_params("y", which="minor", labelsize=size, **on_the_right)
    ax.tick_params("y", which="both", length=3.5, width=0.8)
    # The names may have squeezed the axes.
    spacing = step * style.size_in_points(ax)[1] / np.ptp(ax.get_ylim())
    ax.tick_params("y", which="both", labelsize=min(size, spacing / _LINE_HEIGHT))


def _step_and_size(spacing: float, least: float = _SMALLEST_FONT) -> tuple[int, float]:
    """Every how many places a name fits, and in what font."""
    step = int(np.ceil(least * _LINE_HEIGHT / spacing))
    return step, min(_LARGEST_FONT, step * spacing / _LINE_HEIGHT)
