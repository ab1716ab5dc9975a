"""A network as the fields of a saved file. The keys are part of the format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from netsociality.graphs.network import Network, Ties, listed_once, listed_ties, pattern


def store_network(network: Network) -> dict[str, Any]:
    ties = listed_ties(network)
    return {
        "nodes": network.n_nodes,
        "directed": network.directed,
        "modes": network.modes,
        "ties": [ties.rows, ties.cols],
        "weights": ties.weights,
        "unobserved": listed_once(network, network.unobserved),
    }


def restore_network(fields: dict[str, Any]) -> Network:
    n, directed, modes = fields["nodes"], fields["directed"], fields["modes"]
    if modes is not None and modes.shape != (n,):
        raise ValueError("the modes do not match the nodes")
    ties, unobserved = (
        pattern(n, *fields[key], mirror=not directed) for key in ("ties", "unobserved")
    )
    network = Network(ties, unobserved, directed, modes)
    if fields["weights"] is None:
        return network
    rows, cols = fields["ties"]
    return replace(network, weights=Ties(rows, cols, fields["weights"]).as_matrix(network.pairs))
