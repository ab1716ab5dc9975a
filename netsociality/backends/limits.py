"""How large a network may be, for whatever visits every pair."""

from __future__ import annotations

import math

from netsociality.graphs.network import Network
from netsociality.graphs.pair_values import MAX_DENSE_NODES

MAX_QUADRATIC_NODES = 3000
TOO_WIDE = (
    f"The posterior is too wide to fit in a network of over {MAX_DENSE_NODES:,} nodes: some "
    "effects have no bound, or some counts are many millions. Leave out the nodes that are tied to "
    "none or all, count in larger units, or use family='negative-binomial' in place of 'poisson'."
)


def require_quadratic_size(network: Network, subject: str, remedy: str) -> None:
    if network.n_nodes > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"{subject} visits every pair of nodes, so it takes at most {MAX_QUADRATIC_NODES:,} "
            f"nodes, and this network has {network.n_nodes:,}. {remedy}"
        )


def require_listed_size(network: Network) -> None:
    """For the general sampler, which takes as many pairs as so many nodes have."""
    most = math.comb(MAX_QUADRATIC_NODES, 2) * (1 if network.pairs.mirrored else 2)
    if network.n_pairs > most:
        raise ValueError(
            f"The sampler 'nuts' visits every pair, so it takes at most {most:,} of them, as in "
            f"one network of {MAX_QUADRATIC_NODES:,} nodes, and this model has "
            f"{network.n_pairs:,}. Fit a part of the network, or leave out terms until a "
            "linear-time method fits it. The manual's page on backends lists which those are."
        )
