"""A network as the fields of a saved file. The keys are part of the format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from netsociality.graphs.network import Network, Ties, listed_once, listed_ties, pattern
from netsociality.graphs.stacked_pairs import Stack


def store_network(network: Network) -> dict[str, Any]:
    ties, stack, impossible = listed_ties(network), network.stack, network.impossible
    return {
        "nodes": network.n_nodes,
        "directed": network.directed,
        "modes": network.modes,
        "ties": [ties.rows, ties.cols],
        "weights": ties.weights,
        "unobserved": listed_once(network, network.unobserved),
        "stack": stack and {"noun": stack.noun, "names": stack.names, "present": stack.present},
        "groups": network.groups,
        "impossible": None if impossible is None else listed_once(network, impossible),
    }


def _stack(fields: dict[str, Any] | None, n_nodes: int) -> Stack | None:
    if fields is None:
        return None
    names, present = tuple(fields["names"]), fields["present"].astype(bool)
    if present.shape != (len(names), n_nodes / len(names)):
        raise ValueError("the slices do not match the nodes")
    return Stack(fields["noun"], names, present)


def restore_network(fields: dict[str, Any]) -> Network:
    n, directed, modes = fields["nodes"], fields["directed"], fields["modes"]
    groups = fields.get("groups")
    if any(x is not None and x.shape != (n,) for x in (modes, groups)):
        raise ValueError("the modes or groups do not match the nodes")
    ties, unobserved = (
        pattern(n, *fields[key], mirror=not directed) for key in ("ties", "unobserved")
    )
    stack = _stack(fields.get("stack"), n)
    network = Network(ties, unobserved, directed, modes, stack=stack, groups=groups)
    if listed := fields.get("impossible"):
        network = replace(network, impossible=pattern(n, *listed, mirror=not directed))
    if fields["weights"] is None:
        return network
    rows, cols = fields["ties"]
    return replace(network, weights=Ties(rows, cols, fields["weights"]).as_matrix(network.pairs))
