"""What communities and tiers share in telling which of the groups in the draws are findings.

Every draw has groups, even where the network has none: they then follow their prior. So a group of
the consensus counts as *found* only if the draws agree on it.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.estimates.chains import Chains
from netsociality.estimates.overlaps import Overlaps

_FEWEST_DRAWS, _MOST_LABELS = 40, 2_000_000
# The least `distinctness`. It is higher for a handful of nodes, which chance often brings together.
_DISTINCT, _HANDFUL_DISTINCT, _HANDFUL = 0.25, 0.5, 10
_SIZEABLE = 0.05  # of the nodes


def some_draws(array: Array, most: int) -> Array:
    """Spread evenly over all chains."""
    draws = array.reshape(-1, array.shape[2])
    count = min(most, max(_FEWEST_DRAWS, _MOST_LABELS // draws.shape[1]))
    return draws[evenly_spaced(len(draws), count)]


def is_distinct(overlaps: Overlaps, sizes: Array) -> Array:
    return overlaps.distinctness() >= np.where(sizes > _HANDFUL, _DISTINCT, _HANDFUL_DISTINCT)


def least_counted(found_sizes: Array, n: int) -> float:
    """The process keeps trying out tiny groups. One counts if it is sizeable, or like one found."""
    return float(min(_SIZEABLE * n, found_sizes.min() / 2))


def set_row(samples: Chains, name: str, by_stored_draw: Array) -> None:
    row = samples.scalars[name]
    row[:] = np.repeat(by_stored_draw, samples.stride, axis=1)[:, : row.shape[1]]
