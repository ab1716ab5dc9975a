"""What the plots share: names, legends, and axes made on demand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsociality._common import Array, escape_controls, import_extra
from netsociality.plots.colours import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
_SYMBOLS = {"mu": "μ", "sigma2": "σ²", "tau2": "τ²", "rho": "ρ", "zeta": "ζ", "alpha": "α"}


def pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "plot")


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0, *, frame: bool = False) -> Axes:
    result: Axes = (
        pyplot().subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax
    )
    result.spines[["top", "right"]].set_visible(frame)
    return result


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics, and that an SVG file can hold."""
    return "\n".join(map(escape_controls, str(text).split("\n"))).replace("$", r"\$")


def symbol(parameter: str) -> str:
    """Such as "τ² (sender)" for `tau2_sender`."""
    found = re.fullmatch(r"([a-z2]+)(?:_(sender|receiver)|\[(.*)\])?", parameter)
    if not found or found[1] not in _SYMBOLS:
        return literal(parameter)
    detail = found[2] or found[3]
    return _SYMBOLS[found[1]] + (f" ({literal(detail)})" if detail else "")


def size_in_points(ax: Axes) -> Array:
    """The width and the height, once the figure has made room for all that is on it."""
    figure: Any = ax.figure.figure  # which is the whole one, even for a subfigure's axes
    figure.draw_without_rendering()
    return size_as_it_is(ax)


def size_as_it_is(ax: Axes) -> Array:
    """In points."""
    return np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi


def line_style(k: int) -> dict[str, Any]:
    return {"color": PALETTE[k % len(PALETTE)], "linestyle": _DASHES[k % len(_DASHES)]}


def legend(ax: Any, handles: Sequence[Any], names: Sequence[object], **options: Any) -> None:
    # Matplotlib hides a label that starts with an underscore.
    labels = [" " * str(name).startswith("_") + literal(name) for name in names]
    ax.legend(handles, labels, frameon=False, **options)


def legend_beside(ax: Axes, entries: Sequence[tuple[Any, object]], **options: Any) -> None:
    """Outside the axes, where it can hide nothing."""
    handles, names = zip(*entries, strict=True)
    legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1, 1), **options)


def mark(**look: Any) -> Any:
    """A line or a marker that is drawn in a legend alone."""
    return pyplot().Line2D([], [], **look)
