"""How much each tie counts in a rough guess at communities."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network

_HEAVIEST, _LEAST = 0.95, 0.01


def tie_sizes(weights: Array, network: Network) -> Array:
    """They average one, and the heaviest are capped so that no few decide.

    The denser the network, the less a tie says by being there. Where all pairs are tied, only
    what a weight has above the median counts.
    """
    if not len(weights):
        return np.zeros(0)
    density = network.n_ties / network.n_pairs
    low, high = np.quantile(weights, [density / 2, _HEAVIEST], method="higher")
    sizes = np.clip(weights, low, high) - low + max(1 - density, _LEAST)
    return sizes / sizes.mean()
