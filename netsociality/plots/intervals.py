"""Plots of intervals: of the nodes' sociality, and of a model's coefficients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, evenly_spaced
from netsociality.plots import colours, labels, style
from netsociality.plots.node_link import Grouping

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COEFFICIENTS = 40
_MOST_INTERVALS, _MOST_LISTED = 1000, 12
LEVELS = {"above": "above average", "average": "may be average", "below": "below average"}
CHANGES = {"above": "rose", "average": "no clear change", "below": "fell"}


class Wording(NamedTuple):
    quantity: str
    order: str
    """What the nodes are sorted by."""
    signs: Mapping[str, str]


def node_intervals(
    table: pd.DataFrame,
    modes: Mapping[str, Array],
    groups: Grouping | None,
    wording: Wording,
    name_of: Callable[[object], str],
    ax: Axes | None,
) -> Axes:
    """`modes` has the rows of each set of nodes that is ranked by itself."""
    n, is_named = len(table), len(table) <= labels.MOST_ON_AN_AXIS
    shown, x, spans = _ranking(table["mean"].to_numpy(), modes)
    rows = table.iloc[shown]
    names = [name_of(label) for label in rows.index] if is_named else []
    width = float(np.clip(0.16 * n + 4 * (len(modes) > 1), 8, 12.5)) if is_named else 8
    ax = style.axes(ax, width, 4.2 + labels.room_for(names))
    ax.axhline(0, color="black", linewidth=0.6)

    entries = []
    for name, colour, members in _coloured(rows, groups and groups.of(shown), wording.signs):
        part, (thickness, opacity) = rows[members], (1.8, 1.0) if is_named else (0.8, 0.4)
        limits = part["lower"], part["upper"]
        ax.vlines(x[members], *limits, color=colour, linewidth=thickness, alpha=opacity)
        ax.plot(x[members], part["mean"], "o", color=colour, markersize=4.5 if is_named else 2)
        entries.append((style.mark(marker="o", color=colour), name))
    ax.set_ylabel(style.literal(wording.quantity))
    ax.margins(x=max(0.02, 0.4 / n))
    if len(modes) > 1:
        _name_modes(ax, spans)
    listed = [entries[k] for k in evenly_spaced(len(entries), _MOST_LISTED)]
    if len(modes) == 1 and len(listed) <= 3 and _corner_is_free(ax, x, rows["upper"].to_numpy()):
        style.legend(ax, *zip(*listed, strict=True), loc="upper left")
    else:
        style.legend_beside(ax, listed)

    if is_named:
        ax.set_xlabel("node")
        labels.on_x_axis(ax, x, names)
    else:
        sample = f" ({len(shown):,} of {n:,} shown, evenly spaced)" if len(shown) < n else ""
        ax.set(xlabel=f"nodes in order of {wording.order}{sample}", xticks=[])
    return ax


def _ranking(means: Array, modes: Mapping[str, Array]) -> tuple[Array, Array, dict[str, Array]]:
    """The rows to show and their places, with the ends of each mode's stretch of the axis."""
    shown, places, spans, start = [], [], {}, 1
    for mode, rows in modes.items():
        ranks = evenly_spaced(len(rows), _MOST_INTERVALS // len(modes))
        shown.append(rows[np.argsort(means[rows], kind="stable")[ranks]])
        places.append(start + np.arange(len(ranks)))
        spans[mode], start = places[-1][[0, -1]], places[-1][-1] + 2 + len(ranks) // 40
    return np.concatenate(shown), np.concatenate(places), spans


def _coloured(
    rows: pd.DataFrame, groups: Grouping | None, names: Mapping[str, str]
) -> list[tuple[str, Any, Array]]:
    """A name, a colour and the rows, for each kind that there is."""
    if groups is None:
        signs = rows["sign"].to_numpy()
        kinds = [(name, colours.SIGN_COLOURS[key], signs == key) for key, name in names.items()]
    else:
        numbers = np.unique(groups.numbers)[::-1]
        kinds = [
            (groups.name(k), colour if k >= 0 else colours.GREY, groups.numbers == k)
            for k, colour in zip(numbers, colours.of_groups(numbers), strict=True)
        ]
    return [kind for kind in kinds if kind[2].any()]


def _corner_is_free(ax: Axes, x: Array, tops: Array) -> bool:
    low, high = ax.get_ylim()
    return bool(tops[x <= np.quantile(x, 0.3)].max() < low + 0.75 * (high - low))


def _name_modes(ax: Axes, spans: Mapping[str, Array]) -> None:
    first, second = spans.values()
    ax.axvline((first[1] + second[0]) / 2, color=colours.GREY, linewidth=0.8, linestyle=":")
    top = ax.secondary_xaxis("top")
    top.set_xticks(
        [span.mean() for span in spans.values()], list(map(style.literal, spans)), size=11
    )
    top.tick_params(length=0)
    top.spines["top"].set_visible(False)


def coefficients(table: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    """A forest plot of some rows of a summary."""
    n, names = len(table), [style.symbol(name) for name in table.index]
    ax = style.axes(ax, 6.5 + labels.room_for(names), max(2.0, 1.1 + 0.3 * n))
    ax.axvline(0, color="black", linewidth=0.6)
    mean, lower, upper = table[["mean", "lower", "upper"]].to_numpy().T
    signs = np.where(lower > 0, "above", np.where(upper < 0, "below", "average"))
    fills = [colours.SIGN_COLOURS[sign] for sign in signs]
    ax.hlines(range(n), lower, upper, colors=fills, linewidth=2.5)
    ax.scatter(mean, range(n), c=fills, zorder=3)
    ax.set_yticks(range(n), names)
    ax.set_ylim(n - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=6)
    ax.set_xlabel(f"mean and {100 * level:g}% interval; grey if that includes zero")

    # Coefficients differ in their units, so one of them may be a speck on the common scale.
    digits = np.clip(1 - np.floor(np.log10(np.maximum(upper - lower, 1e-40) / 2)), 0, 40).astype(
        int
    )
    figures = [
        f"{m:.{d}f}  ({low:.{d}f} to {high:.{d}f})".replace("-", "−")
        for m, low, high, d in zip(mean, lower, upper, digits, strict=True)
    ]
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(n), figures)
    right.spines["right"].set_visible(False)
    for each in (ax, right):
        each.tick_params("y", length=0)
    return ax
