"""How far outbreaks went and how fast, from one set of seeds or from several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.plots import style
from netsociality.plots.colours import GREY, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _MOST_MARKED = 50, 30


def sizes(each: Mapping[str, Array], n_nodes: int, title: str, ax: Axes | None) -> Axes:
    """One set has bars, and several have outlines."""
    ax, pooled = _axes(ax, title), np.concatenate(list(each.values()))
    width = -(-(np.ptp(pooled) + 1) // _MOST_BARS)  # a whole number of sizes in each bar
    edges = np.arange(pooled.min(), pooled.max() + width + 1, width) - 0.5
    entries: list[tuple[Any, str]] = []
    for k, (name, own) in enumerate(each.items()):
        shares, mean = np.histogram(own, edges)[0] / len(own), f"mean: {own.mean():,.1f}"
        if len(each) == 1:
            ax.bar(edges[:-1] + width / 2, shares, 0.9 * width, color=PALETTE[0])
            entries.append((ax.axvline(own.mean(), color=PALETTE[1], linestyle="--"), mean))
        else:
            outline = ax.stairs(shares, edges, linewidth=1.8, **style.line_style(k))
            entries.append((outline, f"{name}\n{mean}"))
    ax.set_xlim(edges[0] - width / 3, edges[-1] + width / 3)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    runs = f"{len(pooled):,} runs" if len(each) == 1 else "the runs"
    ax.set(xlabel=f"nodes reached, out of {n_nodes:,}", ylabel=f"share of {runs}")
    style.legend_beside(ax, entries)
    return ax


def generations(
    each: Mapping[str, pd.DataFrame], n_nodes: int, title: str, ax: Axes | None
) -> Axes:
    ax, steps = _axes(ax, title), range(max(map(len, each.values())))
    entries: list[tuple[Any, str]] = []
    for k, (name, own) in enumerate(each.items()):
        table, look = own.reindex(steps, method="ffill"), style.line_style(k)
        limits = table["lower"], table["upper"]
        ax.fill_between(steps, *limits, color=look["color"], alpha=0.13, linewidth=0)
        marker = "o" if len(steps) <= _MOST_MARKED else ""
        (line,) = ax.plot(steps, table["mean"], marker=marker, markersize=4, **look)
        entries.append((line, name if len(each) > 1 else "mean"))
    ax.set(xlabel="generation: steps from a seed", ylim=(0, None))
    ax.set_ylabel(f"nodes reached so far, out of {n_nodes:,}")
    band = style.mark(color=GREY if len(each) > 1 else PALETTE[0], linewidth=8, alpha=0.25)
    style.legend_beside(ax, [*entries, (band, "95% of the runs")])
    return ax


def _axes(ax: Axes | None, title: str) -> Axes:
    """With whole numbers along the foot."""
    ax = style.axes(ax, 8, 4)
    ax.locator_params(axis="x", nbins=8, integer=True, min_n_ticks=1)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_title(style.literal(title), size=10, loc="left", wrap=True)
    return ax
