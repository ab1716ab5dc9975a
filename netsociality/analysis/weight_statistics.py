"""The statistics of a check that read the ties' weights."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, Ties, entries, kernel_indices, n_observed
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.grouping import Grouped

IN_THE_WEIGHTS_UNIT = ("sd_strength", "largest_weight", "smallest_weight")
_DENSE_SHARE = 0.05
_ROUNDING = 1e-12  # of the weights' squares. Residuals below it are none


def weight_statistics(network: Network, ties: Ties, has_zeros: bool) -> dict[str, float]:
    """Of the given ties among the network's observed pairs. NaN where undefined."""
    count, n = len(ties.rows), network.n_nodes
    strength = np.bincount(np.append(ties.rows, ties.cols), np.tile(ties.y, 2), n)
    values_seen = np.append(ties.y, np.zeros(int(count < n_observed(network) or not count)))
    values = {"share_of_zeros": 1 - count / n_observed(network)} if has_zeros else {}
    values |= {"sd_strength": strength.std(ddof=1), "largest_weight": float(values_seen.max())}
    if not has_zeros:
        values["smallest_weight"] = float(values_seen.min())
    return values | ({} if network.pairs.has_two_modes else _dependence(network, ties))


def _dependence(network: Network, ties: Ties) -> dict[str, float]:
    """Of the residuals E, which are the weights less the means of their rows and columns.

    dyad_dependence is the correlation of Eᵢⱼ with Eⱼᵢ, and triad_dependence the mean of
    Eᵢⱼ Eⱼₖ Eᵢₖ over the cube of their sd (Hoff, 2021). In each group, E is a sparse S plus U Vᵀ.
    """
    groups = Grouped(network.pairs.node_groups())
    n, (s, u, v) = groups.sizes.astype(float), _residuals(network, ties, groups)

    def inner(first: Array, second: Array) -> Array:
        """firstᵀ second, by group."""
        return groups.sums(first[:, :, None] * second[:, None])

    def times(matrix: Array, transposed: bool = False) -> Array:
        own, left, right = (s.T, v, u) if transposed else (s, u, v)
        return own @ matrix + np.einsum("ik,ikl->il", left, inner(right, matrix)[groups.groups])

    cells = n @ (n - 1) - network.unobserved.nnz
    squares = s.data @ s.data + 2 * np.vdot(s @ v, u) + np.vdot(inner(u, u), inner(v, v))
    if not squares > _ROUNDING * (s.data @ s.data):
        squares = math.nan
    values = {}
    if not network.pairs.mirrored:
        returned = (s * s.T).sum() + 2 * np.vdot(s @ u, v) + np.vdot(inner(u, v), inner(v, u))
        values["dyad_dependence"] = float(returned / squares)

    # The trace of E E Eᵀ, with U Vᵀ as its first factor, or else as its second, or its third.
    triads = np.vdot(v, times(times(u, True))) + np.vdot(v, times(s @ u, True))
    triads += np.vdot(u, s @ (s @ v)) + _closed_paths(s)
    triples = n @ ((n - 1) * (n - 2)) or math.nan
    return values | {"triad_dependence": float(triads / triples / (squares / cells) ** 1.5)}


def _residuals(
    network: Network, ties: Ties, groups: Grouped
) -> tuple[sparse.csr_array, Array, Array]:
    """S, U and V, for which S + U Vᵀ is zero on the diagonal and at the unobserved pairs."""
    n, y = network.n_nodes, ties.y.astype(float)
    if len(y) == n_observed(network):  # a large mean would cost digits
        y -= y.mean()
    y /= np.abs(y).max(initial=0) or 1
    weights = ties._replace(weights=y).as_matrix(network.pairs)
    left_out = entries(network.unobserved + sparse.eye_array(n, dtype=bool, format="csr"))
    counts = groups.sizes[groups.groups] - [np.bincount(ends, minlength=n) for ends in left_out]
    totals = np.array([weights.sum(axis=1), weights.sum(axis=0)])
    rows, columns = totals / np.maximum(counts, 1)
    rows -= (groups.sums(totals[0]) / np.maximum(groups.sums(counts[0]), 1))[groups.groups]
    fill = sparse.csr_array((rows[left_out[0]] + columns[left_out[1]], left_out), shape=(n, n))
    return (
        weights + fill,
        -np.column_stack([rows, np.ones(n)]),
        np.column_stack([np.ones(n), columns]),
    )


def _closed_paths(matrix: sparse.csr_array) -> float:
    """Σ Sᵢⱼ Sⱼₖ Sᵢₖ. For each entry (i, j) it walks the shorter of rows i and j."""
    if matrix.nnz > _DENSE_SHARE * matrix.shape[0] ** 2:
        dense = matrix.toarray()
        return float(np.vdot(dense @ dense, dense))
    rows, scratch = (*kernel_indices(matrix), matrix.data), np.zeros(matrix.shape[0])
    transposed = matrix.T.tocsr()
    of_columns = _sum_overlaps(*rows, *kernel_indices(transposed), transposed.data, 1, scratch)
    return _sum_overlaps(*rows, *rows, 0, scratch) + of_columns


@bare_kernel
def _sum_overlaps(
    starts: Array,
    columns: Array,
    values: Array,
    link_starts: Array,
    linked: Array,
    links: Array,
    shorter_by: int,
    scratch: Array,
) -> float:
    """Σ linkᵢⱼ × (row i · row j), over the links whose row j is at least so much the shorter."""
    result = 0.0
    for i in between(0, len(scratch)):
        for k in between(starts[i], starts[i + 1]):
            scratch[columns[k]] = values[k]
        for link in between(link_starts[i], link_starts[i + 1]):
            first, stop = starts[linked[link]], starts[linked[link] + 1]
            if stop - first + shorter_by <= starts[i + 1] - starts[i]:
                for k in between(first, stop):
                    result += links[link] * values[k] * scratch[columns[k]]
        for k in between(starts[i], starts[i + 1]):
            scratch[columns[k]] = 0.0
    return result
