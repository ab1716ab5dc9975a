"""The colours of plots and of GEXF files. They need no Matplotlib."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence

import numpy as np

from netsociality._common import Array

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY, WHITE = "#8C8C8C", "#FFFFFF"
SIGN_COLOURS = {"below": PALETTE[0], "average": GREY, "above": PALETTE[1]}
AROUND_ZERO = ("#00456E", "#4F9BCB", "#F2F2F2", "#EB8A45", "#8F2D00")
FROM_ZERO = AROUND_ZERO[2:]

UNORDERED = PALETTE[:-1]
_GOLDEN_TURN = 0.381966  # each hue then falls in the widest gap that the earlier ones left


def as_rgb(colours: Sequence[str]) -> Array:
    """A row of red, green and blue for each, from 0 to 1."""
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255


def along(scale: Sequence[str], heights: Array) -> Array:
    """The colours at heights from 0 to 1."""
    stops = np.linspace(0, 1, len(scale))
    return np.column_stack([np.interp(heights, stops, part) for part in as_rgb(scale).T])


def scale_for(values: Array) -> tuple[Sequence[str], float, float]:
    """A scale, and the values at its ends. Zero is pale."""
    reach = float(np.abs(values).max()) or 1.0
    is_centred = values.min() < 0 or not values.any()
    return (AROUND_ZERO, -reach, reach) if is_centred else (FROM_ZERO, 0.0, reach)


def of_groups(numbers: Array) -> Array:
    """Neighbours in number get unlike colours. −1 is white."""
    more = [
        colorsys.hls_to_rgb(k * _GOLDEN_TURN % 1, (0.75, 0.35, 0.55)[k % 3], 0.6)
        for k in range(numbers.max(initial=0) + 1 - len(UNORDERED))
    ]
    return np.vstack([as_rgb(UNORDERED), *more, as_rgb([WHITE])])[numbers]


def are_dark(rgb: Array) -> Array:
    """Whether white text has more contrast on them than black."""
    luminance = rgb[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return luminance < 0.18
