"""Line plots: densities, traces, the ELBO, prior predictives and ROC curves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.plots import style
from netsociality.plots.colours import GREY, PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _smooth(draws: Array, grid: Array) -> Array:
    """A kernel density. A skewed positive quantity is smoothed on the log scale."""
    from scipy.stats import gaussian_kde, skew

    if draws.min() > 0 and skew(draws) > 0.5:
        inside = np.maximum(grid, 1e-300)
        return np.asarray(gaussian_kde(np.log(draws))(np.log(inside)) / inside)
    return np.asarray(gaussian_kde(draws)(grid))


def densities(draws: Mapping[str, Array], parameter: str, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    quartiles = np.array([np.quantile(x, [0.0005, 0.25, 0.75, 0.9995]) for x in draws.values()])
    low, first, third, high = quartiles.T
    high = np.minimum(high, third + 6 * (third - first))  # σ² has a tail too long to show
    margin = (high.max() - low.min()) / 20
    grid = np.linspace(low.min() - margin, high.max() + margin, 600)
    handles = []
    for k, values in enumerate(draws.values()):
        if np.ptp(values) == 0:
            handles.append(ax.axvline(values.flat[0], **style.line_style(k)))
        else:
            handles += ax.plot(grid, _smooth(values.ravel(), grid), **style.line_style(k))
    ax.set(xlabel=style.symbol(parameter), ylabel="posterior density", ylim=(0, None))
    ax.locator_params(axis="x", nbins=5)
    if len(draws) > 1:
        style.legend(ax, handles, list(draws))
    return ax


def traces(draws: Array, parameter: str, ax: Axes | None) -> Axes:
    ax = style.axes(ax, 7, 3)
    for k, chain in enumerate(draws):
        ax.plot(chain, color=style.line_style(k)["color"], linewidth=0.5, alpha=0.7)
    ax.set(xlabel="draw, with a colour for each chain", ylabel=style.symbol(parameter))
    ax.margins(x=0)
    return ax


def elbo(values: Array, ax: Axes | None) -> Axes:
    ax = style.axes(ax, 6, 3.5)
    marker = "o" if len(values) <= 50 else ""
    ax.plot(np.arange(1, len(values) + 1), values, marker=marker, color=PALETTE[0])
    ax.set(xlabel="sweep", ylabel="evidence lower bound (ELBO)")
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    return ax


def prior_predictive(probabilities: Mapping[str, Array], ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    handles = [
        ax.stairs(*np.histogram(x, 25, (0, 1), density=True), baseline=None, **style.line_style(k))
        for k, x in enumerate(probabilities.values())
    ]
    ax.set(xlabel="probability of a tie", ylabel="prior density", xlim=(0, 1), ylim=(0, None))
    if len(handles) > 1:
        style.legend(ax, handles, list(probabilities), loc="upper center", ncols=2)
    return ax


def roc(results: Mapping[str, tuple[pd.DataFrame, Array]], ax: Axes | None) -> Axes:
    """The mean curve of each result. One alone also shows its folds."""
    ax = style.axes(ax, 4.8, 4.8)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
    grid, handles, names = np.linspace(0, 1, 401), [], []
    for k, (name, (curve, auc)) in enumerate(results.items()):
        folds = [np.interp(grid, fold["fpr"], fold["tpr"]) for _, fold in curve.groupby("fold")]
        if len(results) == 1:
            ax.plot(grid, np.transpose(folds), color=PALETTE[0], linewidth=0.6, alpha=0.35)
        handles += ax.plot([0, *grid], [0, *np.mean(folds, axis=0)], **style.line_style(k))
        names.append(f"{name}: AUC {auc.mean():.3f}")
    ax.set(
        xlabel="share of non-ties taken for ties (false positive rate)",
        ylabel="share of ties found (true positive rate)",
        aspect="equal",
    )
    ax.margins(0.01)
    style.legend(ax, handles, names, loc="lower right", fontsize="small")
    return ax
