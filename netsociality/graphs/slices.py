"""From a stack to its slices, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, entries
from netsociality.graphs.stacked_pairs import Stack, StackedPairs


def stacked_pairs(network: Network) -> StackedPairs:
    """For a caller that knows the network to be a stack."""
    assert isinstance(network.pairs, StackedPairs)
    return network.pairs


def on_the_diagonal(blocks: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """Square blocks of one size. Unlike SciPy's `block_diag`, it sorts nothing."""
    n, firsts = blocks[0].shape[0], np.cumsum([0, *(block.nnz for block in blocks)])
    starts = np.concatenate(
        [[0], *(b.indptr[1:] + k for b, k in zip(blocks, firsts, strict=False))]
    )
    cols = np.concatenate([b.indices.astype(np.int32) + k * n for k, b in enumerate(blocks)])
    data = np.concatenate([block.data for block in blocks])
    return sparse.csr_array((data, cols, starts.astype(np.int32)), shape=2 * (n * len(blocks),))


def among(matrix: sparse.csr_array, nodes: Array) -> sparse.csr_array:
    """The rows and columns of some nodes, in their order."""
    if len(nodes) and (np.diff(nodes) == 1).all():
        return matrix[nodes[0] : nodes[-1] + 1, nodes[0] : nodes[-1] + 1]
    return matrix[nodes][:, nodes]


def placed(matrix: sparse.csr_array, positions: Array, n: int) -> sparse.csr_array:
    """Undoes `among`, for a network of n nodes."""
    if np.array_equal(positions, np.arange(n)):
        return matrix
    ends = tuple(positions[end].astype(np.int32) for end in entries(matrix))
    return sparse.csr_array((matrix.data, ends), shape=(n, n))


def subnetwork(network: Network, nodes: Array, stack: Stack | None = None) -> Network:
    """Of the nodes of one slice, or with `stack` of several whole ones."""
    weights = None if network.weights is None else among(network.weights, nodes)
    ties, unobserved = among(network.ties, nodes), among(network.unobserved, nodes)
    modes, groups = (None if x is None else x[nodes] for x in (network.modes, network.groups))
    impossible = None if network.impossible is None else among(network.impossible, nodes)
    design: dict[str, Any] = {"stack": stack, "groups": groups, "impossible": impossible}
    return Network(ties, unobserved, network.directed, modes, weights=weights, **design)


def first_slices(network: Network, count: int) -> Network:
    pairs = stacked_pairs(network)
    stack = replace(
        pairs.stack, names=pairs.stack.names[:count], present=pairs.stack.present[:count]
    )
    return subnetwork(network, np.arange(count * pairs.n_members), stack)


def ties_by_slice(network: Network) -> list[sparse.csr_array]:
    """Each among all the members."""
    pairs = stacked_pairs(network)
    return [
        among(network.ties, row) for row in np.arange(pairs.n_nodes).reshape(pairs.n_slices, -1)
    ]
