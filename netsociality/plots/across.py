"""Plots across layers, snapshots or roles."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, evenly_spaced
from netsociality.plots import labels, style
from netsociality.plots.checks import statistic_name
from netsociality.plots.colours import GREY, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TRAJECTORIES = 12
_MOST_TICKS, _MOST_MARKED = 12, 20
_FEW_POINTS, _MOST_POINTS, _MOST_NAMED = 150, 5000, 6
_MARKERS = "osD^v"
_TAILS = (0.005, 0.025)


class Trajectories(NamedTuple):
    bands: Array
    """By snapshot, then lower limit, mean and upper limit, and then node."""
    present: Array
    labels: list[str]


def titled(ax: Axes, name: str) -> Axes:
    """Above any title that is there already."""
    below = ax.get_title()
    ax.set_title("")
    ax.set_title(f"{style.literal(name)}\n{below}".strip(), loc="left", size=10 if below else 12)
    return ax


def trajectories(
    lines: Trajectories,
    keys: Sequence[Hashable],
    names: Sequence[str],
    quantity: str,
    ax: Axes | None,
) -> Axes:
    ax, handles = style.axes(ax, 8, 4.2), []
    times = _time_axis(ax, keys, names)
    ax.axhline(0, color="black", linewidth=0.6)
    for k, ((lower, mean, upper), present) in enumerate(
        zip(lines.bands.T, lines.present.T, strict=True)
    ):
        colour = style.line_style(k)["color"]
        ax.fill_between(times, lower, upper, color=colour, alpha=0.13, linewidth=0)
        if not present.all():
            ax.plot(times, mean, ":", color=colour, linewidth=1.2)
        is_marked = len(times) <= _MOST_MARKED or len(lines.labels) > len(PALETTE)
        marker = _MARKERS[k // len(PALETTE)] if is_marked else "."
        handles += ax.plot(
            times, np.where(present, mean, np.nan), color=colour, marker=marker, markersize=4
        )
    ax.set_ylabel(style.literal(quantity))
    ax.margins(x=0.02)
    order = np.argsort(
        -pd.DataFrame(lines.bands[:, 1]).ffill().to_numpy()[-1], kind="stable"
    )  # as the lines end
    style.legend_beside(ax, [(handles[k], lines.labels[k]) for k in order], title="node")
    return ax


def _time_axis(ax: Axes, keys: Sequence[Any], names: Sequence[str]) -> Any:
    """Where each snapshot goes."""
    from matplotlib import dates, ticker

    ax.set_xlabel("time")
    if all(isinstance(key, datetime.date) for key in keys):
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num([pd.Timestamp(key).tz_localize(None) for key in keys])
    if all(isinstance(key, numbers.Real) for key in keys):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=all(key % 1 == 0 for key in keys)))
        ax.ticklabel_format(axis="x", useOffset=False)
        return np.array(keys, float)
    _name_ticks(ax, names)
    return np.arange(len(keys))


def _name_ticks(ax: Axes, names: Sequence[str]) -> None:
    ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
    texts = [style.literal(names[k]) for k in ticks]
    slanted: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(ticks, texts, **slanted if len(texts) * max(map(len, texts)) > 50 else {})


def scatter(
    bands: Sequence[Array],
    name_of: Callable[[int], str],
    axis_labels: Sequence[str],
    level: float,
    ax: Axes | None,
) -> Axes:
    """Each of the two `bands` has rows of lower limits, means and upper limits."""
    (x, y), ax = bands, style.axes(ax, 6, 5.4)
    n, colour = x.shape[1], PALETTE[0]
    ax.axhline(0, color=GREY, linewidth=0.6, linestyle=":")
    ax.axvline(0, color=GREY, linewidth=0.6, linestyle=":")
    named = _outstanding(x[1], y[1])
    # The intervals of all would make a mesh, in which none can be followed.
    look: dict[str, Any] = {"color": PALETTE[1], "linewidth": 1, "alpha": 0.45}
    ax.hlines(y[1, named], x[0, named], x[2, named], **look)
    ax.vlines(x[1, named], y[0, named], y[2, named], **look)
    shown = np.union1d(evenly_spaced(n, _MOST_POINTS), named)
    size, opacity = (6.0, 1.0) if n <= _FEW_POINTS else (2.0, 0.4)
    ax.plot(
        x[1, shown],
        y[1, shown],
        "o",
        color=colour,
        markersize=size,
        alpha=opacity,
        markeredgewidth=0,
    )
    ax.plot(x[1, named], y[1, named], "o", color=PALETTE[1], markersize=6)
    first, second = map(style.literal, axis_labels)
    sample = f"; {len(shown):,} of {n:,} nodes" * (len(shown) < n)
    ax.set(xlabel=first, ylabel=second)
    title = f"Named, with {100 * level:g}% intervals: the furthest from the trend{sample}"
    ax.set_title(title, size=10, loc="left", wrap=True)
    points = np.column_stack([x[1], y[1]])
    names = dict(zip(shown.searchsorted(named).tolist(), map(name_of, named), strict=True))
    labels.beside_points(ax, points[shown], np.full(len(shown), size / 2), names)
    return ax


def _outstanding(x: Array, y: Array) -> Array:
    """The points furthest from the cloud."""
    points = np.array([x - x.mean(), y - y.mean()])
    distances = np.sum(points * (np.linalg.pinv(np.cov(points)) @ points), axis=0)
    return np.argsort(-distances, kind="stable")[:_MOST_NAMED]


def p_values(
    table: pd.DataFrame, positions: Array, names: Sequence[str], argument: str, ax: Axes | None
) -> Axes:
    """A grid of statistics and slices, coloured where the replicates miss what was observed."""
    from matplotlib.colors import BoundaryNorm, ListedColormap

    rows, statistics = pd.factorize(table.index)
    grid = np.full((len(statistics), len(names)), np.nan)
    grid[rows, positions] = table["p_value"]
    ax = style.axes(
        ax,
        float(np.clip(4.5 + 0.5 * len(names), 6.5, 10)),
        1.5 + 0.35 * len(statistics),
        frame=True,
    )
    colours = ListedColormap([PALETTE[0], "#A6CEE3", "#EEEEEE", "#F5C19C", PALETTE[1]])
    limits = [0, *_TAILS, *(1 - np.array(_TAILS[::-1])), 1]
    edges = np.arange(len(names) + 1) - 0.5, np.arange(len(statistics) + 1) - 0.5
    norm = BoundaryNorm(limits, colours.N, clip=True)
    image = ax.pcolormesh(
        *edges, grid, cmap=colours, norm=norm, edgecolors="white", linewidth=min(1, 20 / len(names))
    )
    bar = ax.figure.colorbar(image, ax=ax, label="the replicates are")
    words = ["far lower", "lower", "alike", "higher", "far higher"]
    bar.set_ticks(list(np.convolve(limits, [0.5, 0.5], "valid")), labels=words)
    bar.minorticks_off()
    ax.set_yticks(range(len(statistics)), [statistic_name(name) for name in statistics])
    _name_ticks(ax, names)
    ax.set(xlabel=argument, ylim=(len(statistics) - 0.5, -0.5))
    ax.set_title(
        "Colour: outside the replicates' 95% limits, or far outside, their 99%", size=10, loc="left"
    )
    return ax
