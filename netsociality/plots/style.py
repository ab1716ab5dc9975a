"""What the plots share: colours, names, and axes made on demand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsociality._common import Array, escape_controls, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"
SIGN_COLOURS = {"below": PALETTE[0], "average": GREY, "above": PALETTE[1]}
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
    return _SYMBOLS.get(parameter, literal(parameter))


def line_style(k: int) -> dict[str, Any]:
    return {"color": PALETTE[k % len(PALETTE)], "linestyle": _DASHES[k % len(_DASHES)]}


def cluster_colours(count: int) -> Sequence[Any]:
    if count <= len(PALETTE):
        return PALETTE[:count]
    return list(pyplot().get_cmap("viridis")(np.linspace(0, 0.95, count)))


def community_colours(numbers: Array) -> list[Any]:
    """Unlike tiers they have no order, so neighbours in number get unlike colours. −1 is white."""
    many = [*pyplot().get_cmap("tab20").colors[::2], *pyplot().get_cmap("tab20").colors[1::2]]
    colours = PALETTE[:-1] if numbers.max() < len(PALETTE) - 1 else many
    return ["white" if k < 0 else colours[k % len(colours)] for k in numbers.tolist()]


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[object], **options: Any) -> None:
    # Matplotlib hides a label that starts with an underscore.
    labels = [" " * str(name).startswith("_") + literal(name) for name in names]
    ax.legend(handles, labels, frameon=False, fontsize="small", **options)
