"""The network beside its replicates: in single statistics, and in whole distributions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.analysis.distributions import Counted
from netsociality.plots import style
from netsociality.plots.colours import GREY, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FITS, _MISFITS = PALETTE[:2]
_MISFIT = "misfit: observed is\noutside the 95%"
_MOST_BINS, _SINGLE_BINS, _MOST_TICKS = 30, 5, 11
_ON_THE_EDGE: dict[str, Any] = {"clip_on": False, "in_layout": False}  # so that zeros show whole
_NAMES = {
    "mean_geodesic": "mean distance",
    "mean_degree": "mean degree",
    "sd_degree": "sd of degree",
    "sd_in_degree": "sd of in-degree",
    "sd_out_degree": "sd of out-degree",
    "share_of_zeros": "share of zeros",
    "sd_strength": "sd of strength",
    "largest_weight": "largest weight",
    "smallest_weight": "smallest weight",
    "dyad_dependence": "dyad dependence",
    "triad_dependence": "triad dependence",
    "shared_ties": "shared ties",
    "repeated_ties": "repeated ties",
}


def statistic_name(row: str) -> str:
    return _NAMES.get(row, style.literal(row))


def figure(value: float) -> str:
    if not np.isfinite(value):
        return "undefined"
    return (f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}").replace("-", "−")


def statistics(tables: Mapping[str, pd.DataFrame], ax: Axes | None) -> Axes:
    """Every statistic on its own scale, with its observed value on one vertical line."""
    observed, is_alone = next(iter(tables.values()))["observed"], len(tables) == 1
    limits = ["lower_99", "lower", "mean", "upper", "upper_99"]
    values = np.array([table.loc[observed.index, limits] for table in tables.values()], float)
    gaps = values - observed.to_numpy()[:, None]
    gaps[np.isclose(values, observed.to_numpy()[:, None], rtol=1e-12, atol=1e-14)] = 0
    reach = np.nan_to_num(np.abs(gaps)).max(axis=(0, 2))
    gaps /= np.where(reach > 0, reach, 1)[:, None]

    ax = style.axes(ax, 9.5, max(2.8, 1 + len(observed) * (0.35 + 0.13 * len(tables))))
    entries = [(ax.axvline(0, color="black", linewidth=1), "observed")]
    for k, (name, gap) in enumerate(zip(tables, gaps, strict=True)):
        y = np.arange(len(observed)) + (k - (len(tables) - 1) / 2) * 0.75 / len(tables)
        misses, colour = (gap[:, 1] > 0) | (gap[:, 3] < 0), style.line_style(k)["color"]
        shades = np.where(misses & is_alone, _MISFITS, colour).tolist()
        ax.hlines(y, gap[:, 0], gap[:, 4], colors=shades, linewidth=1)
        ax.hlines(y, gap[:, 1], gap[:, 3], colors=shades, linewidth=4)
        ax.scatter(gap[:, 2], y, facecolors="white", edgecolors=shades, zorder=3)
        cross = _cross(_MISFITS if is_alone else colour)
        ax.plot(np.zeros(misses.sum()), y[misses], gid="misfits", **cross)
        entries += [] if is_alone else [(style.mark(color=colour, linewidth=4), name)]
    for row in np.flatnonzero(np.isfinite(gaps[0, :, 2])) if is_alone else ():
        text = " to ".join(map(figure, values[0, row, [1, 3]]))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        ax.text(
            np.clip(gaps[0, row, 2], -0.85, 0.85), row - 0.22, text, ha="center", size=9, bbox=box
        )

    names = [f"{statistic_name(name)}\n{figure(value)}" for name, value in observed.items()]
    ax.set_yticks(range(len(observed)), names)
    ax.set_xticks([-0.75, 0, 0.75], ["replicates are lower", "observed", "replicates are higher"])
    ax.set(xlim=(-1.2, 1.2), ylim=(len(observed) - 0.5, -0.7), xlabel="each row has its own scale")
    ax.tick_params(length=0)
    shade = _FITS if is_alone else GREY
    entries += [
        (style.mark(color=shade, marker="o", markerfacecolor="white", ls=""), "replicates' mean"),
        (style.mark(color=shade, linewidth=4), "95% of replicates"),
        (style.mark(color=shade, linewidth=1), "99% of replicates"),
        (style.mark(**_cross(_MISFITS if is_alone else GREY)), _MISFIT),
    ]
    style.legend_beside(ax, entries)
    return ax


def _cross(colour: str) -> dict[str, Any]:
    look = {"marker": "X", "markersize": 10, "markeredgecolor": "white", "linestyle": ""}
    return look | {"color": colour}


def distributions(counts: Mapping[Counted, Array], axes: Sequence[Axes] | None) -> list[Axes]:
    """A panel for each. The first row of its counts is the network's, and the rest replicates'."""
    is_own = axes is None
    if axes is None:
        shape, size = ((2, 2), (10, 6.2)) if len(counts) == 4 else ((1, len(counts)), (12.5, 3.9))
        axes = style.pyplot().subplots(*shape, figsize=size, layout="constrained")[1]
    panels = list(np.ravel(np.asarray(axes, object)))
    if len(panels) != len(counts):
        raise ValueError(f"This network has {len(counts)} panels. Pass as many axes.")
    for ax, (counted, rows) in zip(panels, counts.items(), strict=True):
        _panel(style.axes(ax), counted, rows)
    entries = {
        "observed": style.mark(color="black", marker="o", markersize=4),
        "95% of replicates": style.mark(color=_FITS, linewidth=7, alpha=0.4),
        _MISFIT.replace("\n", " "): style.mark(**_cross(_MISFITS)),
    }
    if is_own:
        place = {"loc": "outside upper center", "ncols": 3, "frameon": False}
        panels[0].figure.legend(entries.values(), entries, **place)
    else:
        style.legend(panels[0], list(entries.values()), list(entries), fontsize="small")
    return panels


def _panel(ax: Axes, counted: Counted, counts: Array) -> None:
    totals = counts.sum(axis=1, keepdims=True)
    names, shares = _binned(counts / np.where(totals > 0, totals, 1), counted.zero_name)
    x, observed = np.arange(len(names)), shares[0]
    lower, upper = np.quantile(shares[1:], [0.025, 0.975], axis=0, method="inverted_cdf")
    # The outline keeps a narrow range in sight.
    ax.bar(x, upper - lower, 0.7, lower, color=_FITS, alpha=0.4, edgecolor=_FITS, linewidth=1.5)
    joined = len(x) - bool(counted.zero_name)
    ax.plot(x[:joined], observed[:joined], color="black", linewidth=1)
    ax.plot(x, observed, "o", color="black", markersize=4, gid="observed", **_ON_THE_EDGE)
    misses = (observed < lower - 1e-12) | (observed > upper + 1e-12)
    ax.plot(x[misses], observed[misses], gid="misfits", **_cross(_MISFITS), **_ON_THE_EDGE)

    quantity, units = style.literal(counted.quantity), style.literal(counted.units)
    ax.set(xlabel=quantity, ylabel=f"share of {units}", xlim=(-0.7, len(x) - 0.3))
    ax.set_ylim(0, 1.07 * max(observed.max(), upper.max(), 0.01))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    if any("–" in name for name in names):
        ax.set_xticks(x, names, rotation=90)
        ax.set_xlabel(f"{quantity} (a range shows the mean share)")
    else:
        step = 1 + len(x) // _MOST_TICKS
        last = joined if joined == len(x) or len(x) < 8 else joined - step  # room for the name
        ticks = [*x[:last:step], *x[joined:]]
        ax.set_xticks(ticks, [names[k] for k in ticks])


def _binned(shares: Array, zero_name: str) -> tuple[list[str], Array]:
    """Each value has its own bin, unless there are many. Then the bins widen, and hold means."""
    first = 1 if zero_name else 0
    stop = np.flatnonzero(shares.any(axis=0)).max(initial=1) + 1
    shares = np.pad(shares, [(0, 0), (0, stop)])
    edges = np.arange(first, stop + 1)
    if len(edges) > _MOST_BINS + 1:
        widening = np.geomspace(first + _SINGLE_BINS, stop, 10).round().astype(int)
        edges = np.union1d(edges[:_SINGLE_BINS], widening)
    names = [f"{a:,}" if b == a + 1 else f"{a:,}–{b - 1:,}" for a, b in pairwise(edges)]
    binned = np.add.reduceat(shares[:, :stop], edges[:-1], axis=1) / np.diff(edges)
    if not zero_name:
        return names, binned
    return [*names, zero_name], np.hstack([binned, shares[:, :1]])
