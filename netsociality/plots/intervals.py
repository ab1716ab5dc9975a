"""Plots of intervals: of the nodes' sociality, and of replicated statistics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netsociality._common import Array, evenly_spaced
from netsociality.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 80
_MOST_INTERVALS, _MOST_LISTED = 1000, 12


def node_intervals(
    table: pd.DataFrame,
    clusters: Array | None,
    level: float,
    role: str | None,
    name_of: Callable[[object], str],
    ax: Axes | None,
) -> Axes:
    n = len(table)
    ranks = evenly_spaced(n, _MOST_INTERVALS)
    shown = np.argsort(table["mean"].to_numpy(), kind="stable")[ranks]
    rows, labelled = table.iloc[shown], n <= MOST_LABELS
    if clusters is None:
        groups = [(sign, c, rows["sign"] == sign) for sign, c in style.SIGN_COLOURS.items()]
    else:
        colours = enumerate(style.cluster_colours(clusters.max() + 1))
        groups = [(f"cluster {k}", c, clusters[shown] == k) for k, c in colours]
        groups.append(("no cluster", style.GREY, clusters[shown] < 0))

    ax = style.axes(ax, float(np.clip(0.15 * n, 7, 12)) if labelled else 8, 4.2)
    ax.axhline(0, color="black", linewidth=0.6)
    handles, names = [], []
    for name, colour, members in groups:
        if members.any():
            part, x = rows[np.asarray(members)], ranks[np.asarray(members)] + 1
            width, opacity = (1.5, 1.0) if labelled else (0.8, 0.45)
            ax.vlines(x, part["lower"], part["upper"], color=colour, linewidth=width, alpha=opacity)
            handles += ax.plot(x, part["mean"], "o", color=colour, markersize=4 if labelled else 2)
            names.append(name)
    if labelled:
        labels = [style.literal(name_of(label)) for label in rows.index]
        upright = max(map(len, labels)) <= 2 and n <= 40
        ax.set_xticks(ranks + 1, labels, rotation=0 if upright else 90, fontsize=8)
    sample = f" ({len(ranks):,} of {n:,} shown, evenly spaced)" if len(ranks) < n else ""
    ax.set_xlabel("node" if labelled else f"nodes in order of sociality{sample}")
    ax.set_ylabel(f"{role or ''} sociality δ, with {100 * level:g}% interval".strip())
    ax.margins(x=0.02)
    listed = evenly_spaced(len(names), _MOST_LISTED)[::-1]
    entries = [handles[k] for k in listed], [names[k] for k in listed]
    style.legend(ax, *entries, loc="upper left", markerscale=1 if labelled else 2)
    return ax


def checks(tables: Mapping[str, pd.DataFrame], ax: Axes | None) -> Axes:
    """Every statistic on its own scale, with its observed value on one vertical line."""
    observed = next(iter(tables.values()))["observed"]
    limits = ["lower_99", "lower", "mean", "upper", "upper_99"]
    values = np.array([table.loc[observed.index, limits] for table in tables.values()], float)
    gaps = values - observed.to_numpy()[:, None]
    reach = np.nan_to_num(np.abs(gaps)).max(axis=(0, 2))
    gaps /= np.where(reach > 0, reach, 1)[:, None]

    ax = style.axes(ax, 7, 1.2 + len(observed) * (0.35 + 0.13 * len(tables)))
    ax.axvline(0, color="black", linewidth=1)
    handles = []
    for k, (gap, value) in enumerate(zip(gaps, values, strict=True)):
        y = np.arange(len(observed)) + (k - (len(tables) - 1) / 2) * 0.75 / len(tables)
        colour = style.line_style(k)["color"]
        ax.hlines(y, gap[:, 0], gap[:, 4], color=colour, linewidth=1)
        ax.hlines(y, gap[:, 1], gap[:, 3], color=colour, linewidth=3.5)
        handles += ax.plot(gap[:, 2], y, "osD^v"[k % 5], color=colour, markerfacecolor="white")
        for row in np.flatnonzero(np.isfinite(gap[:, 2])) if len(tables) == 1 else ():
            text = f"{value[row, 1]:.3g} to {value[row, 3]:.3g}"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            ax.text(gap[row, 2], row - 0.2, text, ha="center", fontsize=8, bbox=box)
    labels = [f"{style.literal(name)}\n{value:.3g}" for name, value in observed.items()]
    ax.set_yticks(range(len(observed)), labels, fontsize=9)
    ax.set_xticks([-0.7, 0, 0.7], ["replicates are lower", "observed", "replicates are higher"])
    ax.set(xlim=(-1.15, 1.15), ylim=(len(observed) - 0.5, -0.6))
    ax.set_xlabel("95% and 99% limits of the replicates; each row has its own scale")
    ax.tick_params(length=0)
    if len(tables) > 1:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": min(4, len(tables))}
        style.legend(ax, handles, list(tables), **place)
    return ax
