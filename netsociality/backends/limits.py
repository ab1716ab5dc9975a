"""How large a network may be, for whatever visits every pair."""

from __future__ import annotations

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
