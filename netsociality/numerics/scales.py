"""The maps that free a parameter of its bounds. Saved posteriors name them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.numerics.compiler.jit import inlined

_FROM_SCALE: dict[str, Callable[[Array], Array]] = {
    "linear": np.positive,
    "log": np.exp,
    "artanh": np.tanh,
    "log step": np.exp,
    # These turn a standard normal into a value of that distribution, or into its square.
    "uniform": lambda x: special.erf(x / math.sqrt(2)),
    "exponential": lambda x: -special.log_ndtr(-x),
    "exponential sd": lambda x: special.log_ndtr(-x) ** 2,
}


def to_exponential_scale(value: float) -> float:
    return -float(special.ndtri_exp(-value))


@inlined
def exponential_quantile(x: float) -> float:
    """−log Φ(−x), for kernels."""
    tail = math.erfc(abs(x) / math.sqrt(2)) / 2
    return -math.log(tail) if x > 0 else -math.log1p(-tail)


def from_scales(scales: Iterable[str], values: Iterable[Array]) -> list[Array]:
    """Each scalar from its value on its scale. A "log step" is taken from the scalar before."""
    scalars: list[Array] = []
    for scale, value in zip(scales, values, strict=False):
        scalars.append(_FROM_SCALE[scale](value) + (scalars[-1] if scale == "log step" else 0))
    return scalars
