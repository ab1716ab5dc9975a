"""∫ f(x) N(x; centre, sd²) dx for many centres at once, by the trapezoid rule.

Gauss–Hermite points lie too far apart once sd is wider than the stretch over which f turns.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netsociality._common import Array

_REACH, _LONGEST_STEP, _MOST_STEPS = 5.5, 0.9, 40  # in sds, and on each side
_NUDGE, _LONGEST_NEWTON_STEP, _MOST_NEWTON_STEPS = 0.01, 1.5, 60


def standard_grid(sd: float, spacing: float) -> tuple[Array, Array]:
    """Points z, no further apart than `spacing` once multiplied by sd, and their normal weights."""
    steps = min(math.ceil(_REACH * max(sd / spacing, 1 / _LONGEST_STEP)), _MOST_STEPS)
    z = np.linspace(-_REACH, _REACH, 2 * steps + 1)
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def peak(log_f: Callable[[Array], Array], centre: Array, sd: Any) -> tuple[Array, Array]:
    """About where the integrand is highest, and its width there. log f must be concave."""
    x, nudges = centre, np.multiply.outer([-_NUDGE, 0, _NUDGE], np.ones_like(centre))
    for _ in range(_MOST_NEWTON_STEPS):
        below, here, above = log_f(x + nudges)
        slope = (above - below) / (2 * _NUDGE) - (x - centre) / sd**2
        precision = np.maximum(2 * here - above - below, 0) / _NUDGE**2 + 1 / sd**2
        x = x + np.clip(slope / precision, -_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        if not np.any(slope**2 > 0.1 * precision):
            break
    return x, precision**-0.5


def terms(
    log_f: Callable[[Array], Array], centre: Array, sd: Any, spacing: float
) -> tuple[Array, Array]:
    """Points about the peak, along a new first axis, and the log of what each adds."""
    middle, width = peak(log_f, centre, sd)
    grid = standard_grid(width.max(initial=0), spacing)
    z, weights = (each.reshape(-1, *[1] * centre.ndim) for each in grid)
    x = middle + width * z
    log_density_ratio = (z * z - ((x - centre) / sd) ** 2) / 2 + np.log(width / sd)
    return x, log_f(x) + log_density_ratio + np.log(weights)


def log_total(log_terms: Array) -> Array:
    """Over the first axis."""
    highest = log_terms.max(axis=0)
    return highest + np.log(np.exp(log_terms - highest).sum(axis=0))
