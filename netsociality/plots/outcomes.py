"""An outcome against sociality, with the curve of its regression."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.plots import colours, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _FEW_POINTS = 3000, 300


def fitted_curve(
    x: Array,
    y: Array,
    curve: Array,
    names: tuple[str, str],
    level: float,
    has_others: bool,
    ax: Axes | None,
) -> Axes:
    """`curve` has rows of δ, and of the lower limits, medians and upper limits there."""
    ax, colour = style.axes(ax, 7, 4.6), colours.SIGN_COLOURS["above"]
    shown = np.argsort(x, kind="stable")[evenly_spaced(len(x), _MOST_POINTS)]
    size, opacity = (5, 0.7) if len(x) <= _FEW_POINTS else (2.5, 0.35)
    (nodes,) = ax.plot(x[shown], y[shown], "o", color=colours.GREY, markersize=size, alpha=opacity)
    grid, lower, middle, upper = curve
    band = ax.fill_between(grid, lower, upper, color=colour, alpha=0.2, linewidth=0)
    (line,) = ax.plot(grid, middle, color=colour, linewidth=2)
    ax.set(xlabel=f"{style.literal(names[0])} δ", ylabel=style.literal(names[1]))
    room = 0.1 * np.ptp(y)
    ax.set_ylim(y.min() - room, y.max() + 3 * room)
    sample = f" ({len(shown):,} of {len(x):,})" if len(shown) < len(x) else ""
    fitted = (
        f"fitted mean and {100 * level:g}% interval"
        + ", at the other predictors' means" * has_others
    )
    style.legend(
        ax, [nodes, (band, line)], [f"nodes, at their mean δ{sample}", fitted], loc="upper left"
    )
    return ax
