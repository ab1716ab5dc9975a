"""The log-likelihood of the distance and eigen models, and its gradient, over all pairs.

The gradient uses a cheap stand-in for φ/Φ that needs no table, so eight pairs go at once. Any
force leaves Hamiltonian Monte Carlo exact, as long as the acceptance step has the true density.

A position has a row for each latent dimension, then one for δ, then one that holds ζ and Λ.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network, outcome_signs
from netsociality.numerics.jit import bare_kernel, inlined
from netsociality.numerics.lanes import (
    WIDTH,
    aligned_zeros,
    load,
    splat,
    sqrt,
    store,
    total,
    where_positive,
)
from netsociality.numerics.links import PROBIT, lookup

DELTA, GLOBALS = -2, -1
# A minimax fit of φ(t) / Φ(−t) for t ≥ 0, as a cubic over a quadratic.
_C0, _C1, _C2, _C3, _C4 = 0.797785, 1.134952, 0.622824, 0.62199, 0.156183


class Pairs(NamedTuple):
    signs: Array
    """+1, −1 or 0 for each pair below the diagonal, with rows padded to whole lanes."""
    log_tie: Array
    is_distance: bool


def pairs_of(network: Network, dimensions: int, is_distance: bool) -> Pairs:
    n = network.n_nodes
    signs = aligned_zeros((n, -(-max(n, dimensions + 1) // WIDTH) * WIDTH))
    signs[:, :n] = np.tril(outcome_signs(network))
    return Pairs(signs, PROBIT.log_tie, is_distance)


@inlined
def probit_slope(t: Any) -> Any:
    """φ(t) / Φ(t), within 0.1% below t = 4, and under 1e-8 past t = 6."""
    size = where_positive(t, t, t * -1.0)
    above = ((size * _C4 + _C2) * size + _C1) * size + _C0
    below = (size * _C4 + _C3) * size + 1.0
    # exp(−t²/2) is the 32nd power of a Taylor polynomial.
    x = where_positive(size - 8.0, splat(1.0), t * t * (1 / 64))
    bell = (((x * (1 / 24) - 1 / 6) * x + 0.5) * x - 1.0) * x + 1.0
    for _ in range(5):
        bell = bell * bell
    bell = bell * 0.3989422804
    return where_positive(t, bell * above, above) / where_positive(t, above - bell * below, below)


@bare_kernel
def pair_forces(pairs: Pairs, position: Array, force: Array, own: Array, exact: bool) -> float:
    """Fill in the gradient. Returns the log-likelihood if `exact`. `own` is scratch, by dimension."""
    (n, width), dimensions = pairs.signs.shape, len(position) - 2
    delta, zeta, result = dimensions * width, position[GLOBALS, 0], 0.0
    for k in range(0, force.size, WIDTH):
        store(force, k, splat(0.0))
    for i in range(n):
        zeta -= 2 * position[DELTA, i] / n  # only the centred δ enters
    for i in range(1, n):
        row_pull, base = splat(0.0), zeta + position[DELTA, i]
        for k in range(dimensions):
            store(own, k * WIDTH, splat(0.0))
        for j in range(0, i, WIDTH):
            eta, distance = load(position, delta + j) + base, splat(1e-30)
            if pairs.is_distance:
                for k in range(dimensions):
                    gap = load(position, k * width + j) - position[k, i]
                    distance = distance + gap * gap
                distance = sqrt(distance)
                eta = eta - distance
            else:
                for k in range(dimensions):
                    weight = position[k, i] * position[GLOBALS, 1 + k]
                    eta = eta + load(position, k * width + j) * weight
            sign = load(pairs.signs, i * width + j)
            pull = sign * probit_slope(sign * eta)
            row_pull = row_pull + pull
            store(force, delta + j, load(force, delta + j) + pull)
            if pairs.is_distance:
                pull = pull / distance
                for k in range(dimensions):
                    term = (load(position, k * width + j) - position[k, i]) * pull
                    store(own, k * WIDTH, load(own, k * WIDTH) + term)
                    store(force, k * width + j, load(force, k * width + j) - term)
            else:
                for k in range(dimensions):
                    store(own, k * WIDTH, load(own, k * WIDTH) + load(position, k * width + j) * pull)
                    weight = position[k, i] * position[GLOBALS, 1 + k]
                    store(force, k * width + j, load(force, k * width + j) + pull * weight)
            if exact:
                store(own, dimensions * WIDTH, sign * eta)
                for lane in range(WIDTH):
                    value = lookup(pairs.log_tie, own[dimensions, lane])
                    result += value * abs(pairs.signs[i, j + lane])
        force[DELTA, i] += total(row_pull)
        force[GLOBALS, 0] += total(row_pull)
        for k in range(dimensions):
            row_sum = total(load(own, k * WIDTH))
            if pairs.is_distance:
                force[k, i] += row_sum
            else:
                force[k, i] += row_sum * position[GLOBALS, 1 + k]
                force[GLOBALS, 1 + k] += row_sum * position[k, i]
    for i in range(n):
        force[DELTA, i] -= 2 * force[GLOBALS, 0] / n
    return result
