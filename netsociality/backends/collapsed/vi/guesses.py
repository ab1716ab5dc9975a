"""Rough estimates from the degrees alone, at which a fit starts."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from netsociality._common import Array
from netsociality.numerics.links import IDENTITY, AnyLink


def from_degrees(link: AnyLink, degree: Array, possible: Array) -> tuple[Array, Array, float]:
    """Each effect's usual η, the information in its degree about that, and the overall density."""
    density = (degree.sum() + 1) / (possible.sum() + 2)
    share = (degree + density) / (possible + 1) / 2 + (degree + 0.5) / (possible + 1) / 2
    eta = link.quantile(share)
    slope = (link.mean(eta + 1e-3) - share) / 1e-3
    return eta, (possible + 1e-3) * slope**2 / link.variance(share), density


def deviation_and_variance(eta: Array, information: Array) -> tuple[Array, float]:
    """Of one role's η from their centre, and the part of their variance that is not noise."""
    weights = information / (1 + 0.1 * information)
    deviation = eta - np.average(eta, weights=weights)
    observed = np.average(deviation**2, weights=weights)
    noise = len(weights) / np.sum(information)
    return deviation, max(observed - noise, observed / 4) + 0.5 / len(weights)


def level(link: AnyLink, by_role: Sequence[Array] | Array, density: float) -> float:
    """The μ at which a spread of pairs of these effects has the given density."""
    if link is IDENTITY:
        return density
    count = min(sum(map(len, by_role)) // 3 + 2, 32)
    ends = [np.quantile(effects, (np.arange(count) + 0.5) / count) for effects in by_role]
    pairs, levels = np.add.outer(ends[0], ends[-1]), link.quantile(density) + np.linspace(-4, 4, 81)

    def log_density(level: float) -> float:
        return float(np.log(link.mean(level + pairs).mean()))

    above = bisect(levels, np.log(density), 1, len(levels) - 1, key=log_density)
    around = levels[above - 1 : above + 1]
    return float(np.interp(np.log(density), list(map(log_density, around)), around))
