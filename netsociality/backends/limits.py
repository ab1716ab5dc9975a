"""How large a network may be, for whatever visits every pair."""

from __future__ import annotations

from netsociality.graphs.network import Network

MAX_QUADRATIC_NODES = 3000


def require_quadratic_size(network: Network, subject: str, remedy: str) -> None:
    if network.n_nodes > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"{subject} visits every pair of nodes, so it takes at most {MAX_QUADRATIC_NODES:,} "
            f"nodes, and this network has {network.n_nodes:,}. {remedy}"
        )
