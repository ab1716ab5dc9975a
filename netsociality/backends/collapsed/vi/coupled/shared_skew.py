"""What the ELBO lacks because a member's effects share their skew, and where that moves the scales.

Let S be a member's covariance, and t the likelihood's third derivative in each of its effects. To
the next order, the normal factor's ELBO falls short of the log marginal likelihood by

    Σⱼ Σₖ tⱼ tₖ Sⱼₖ³ / 12.

The skewings recover the terms with j = k. The rest grows with τ² and the correlations, so without
it VI understates them, by a few per cent where most nodes have a tie or two in each slice.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.backends.collapsed.vi.coupled.surrogate import Surrogate
from netsociality.numerics.normal_fit import Normal

_MOST_SLICES, _STEP = 24, 0.2


def pull_on_scales(sample: Surrogate, normal: Normal) -> Array:
    """The shortfall's slope along each of the normal's axes. Only those of the scales have one."""
    slopes, here = np.zeros(len(normal.mean)), _shortfall(sample, normal.mean)
    for k in range(sample.coupling.covariance.n_scales):
        slopes[k] = (_shortfall(sample, normal.mean + _STEP * normal.root[:, k]) - here) / _STEP
    return slopes


def _shortfall(sample: Surrogate, values: Array) -> float:
    """In a long series, a few evenly spaced snapshots stand for all as the k."""
    pairs, information = sample.frame.pairs, sample.at(values).information
    normals = sample.frame.normals(sample.coupling.precision(values)[0], information)
    rows = np.arange(len(information)).reshape(pairs.n_slices, -1)
    chosen = rows[evenly_spaced(len(rows), _MOST_SLICES)]
    third = sample.steepness * information
    total = 0.0
    for k in chosen.flat:
        unit = np.zeros_like(third)
        unit[k] = 1
        column = normals.mean(unit)
        column[k] = 0
        total += third[k] @ np.einsum("jn,jn,jn,jn->n", third, column, column, column)
    return total / 12 * rows.size / chosen.size
