"""The maps that free a parameter of its bounds. Saved posteriors name them."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from netsociality._common import Array

_FROM_SCALE: dict[str, Callable[[Array], Array]] = {
    "linear": np.positive,
    "log": np.exp,
    "artanh": np.tanh,
    "log step": np.exp,
}


def from_scales(scales: Iterable[str], values: Iterable[Array]) -> list[Array]:
    """Each scalar from its value on its scale. A "log step" is taken from the scalar before."""
    scalars: list[Array] = []
    for scale, value in zip(scales, values, strict=False):
        scalars.append(_FROM_SCALE[scale](value) + (scalars[-1] if scale == "log step" else 0))
    return scalars
