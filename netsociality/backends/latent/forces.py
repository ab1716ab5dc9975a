"""The log-likelihood of the distance and eigen models, and its gradient, over all pairs.

The gradient uses a cheap stand-in for φ/Φ that needs no table, so eight pairs go at once. Any
force leaves Hamiltonian Monte Carlo exact, as long as the acceptance step has the true density.

A position has a row for each latent dimension, then one for δ, then one that holds ζ and Λ. A
pair's sign s is +1 for a tie and −1 for none, so log L = Σ log Φ(sη), and each pair *pulls* on its
η with the slope s φ(sη) / Φ(sη).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network, outcome_signs
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    aligned_zeros,
    load,
    splat,
    sqrt,
    store,
    total,
    where_positive,
)
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.links import PROBIT, lookup

DELTA, GLOBALS = -2, -1
# A minimax fit of φ(t) / Φ(−t) for t ≥ 0, as a cubic over a quadratic.
_C0, _C1, _C2, _C3, _C4 = 0.797785, 1.134952, 0.622824, 0.62199, 0.156183


@by_reference
class PairGrid(NamedTuple):
    signs: Array
    """+1, −1 or 0 for each pair below the diagonal, with rows padded to whole lanes."""
    log_tie: Array
    is_distance: bool


def pair_grid(network: Network, dimensions: int, is_distance: bool) -> PairGrid:
    n = network.n_nodes
    signs = aligned_zeros((n, -(-max(n, dimensions + 1) // WIDTH) * WIDTH))
    signs[:, :n] = np.tril(outcome_signs(network))
    return PairGrid(signs, PROBIT.log_tie, is_distance)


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


@inlined
def _fill_row(pairs: PairGrid, position: Array, i: int, base: float, rows: Array) -> None:
    """sη for the pairs (i, j < i) in rows[0], and in the distance model ‖uᵢ − uⱼ‖ in rows[1]."""
    width, dimensions = position.shape[1], len(position) - 2
    for j in in_lanes(i):
        eta, square = load(position, dimensions * width + j) + base, splat(1e-30)
        if pairs.is_distance:
            for k in range(dimensions):
                gap = load(position, k * width + j) - position[k, i]
                square = square + gap * gap
            distance = sqrt(square)
            store(rows, width + j, distance)
            eta = eta - distance
        else:
            for k in range(dimensions):
                weight = position[k, i] * position[GLOBALS, 1 + k]
                eta = eta + load(position, k * width + j) * weight
        store(rows, j, eta * load(pairs.signs, i * width + j))


@inlined
def _add_latent_forces(pairs: PairGrid, position: Array, i: int, rows: Array, force: Array) -> None:
    """Carry the pulls of the pairs (i, j < i), which are in rows[0], to u and Λ.

    Distance: ∂η/∂uᵢₖ = (uⱼₖ − uᵢₖ) / distance, and the pulls come divided by that distance.
    Eigen: ∂η/∂uᵢₖ = λₖ uⱼₖ, and ∂η/∂λₖ = uᵢₖ uⱼₖ.
    """
    width = position.shape[1]
    for k in range(len(position) - 2):
        own, here, lambda_k = splat(0.0), position[k, i], position[GLOBALS, 1 + k]
        if pairs.is_distance:
            for j in in_lanes(i):
                term = (load(position, k * width + j) - here) * load(rows, j)
                own = own + term
                store(force, k * width + j, load(force, k * width + j) - term)
            force[k, i] += total(own)
        else:
            for j in in_lanes(i):
                pull = load(rows, j)
                own = own + load(position, k * width + j) * pull
                store(force, k * width + j, load(force, k * width + j) + pull * (here * lambda_k))
            force[k, i] += total(own) * lambda_k
            force[GLOBALS, 1 + k] += total(own) * here


@inlined
def _add_effect_forces(pairs: PairGrid, i: int, rows: Array, force: Array) -> None:
    """Turn sη in rows[0] into the pulls, and add each to the forces on δᵢ, δⱼ and ζ."""
    width = force.shape[1]
    delta_row, own = (len(force) + DELTA) * width, splat(0.0)
    # Short loops let the processor overlap their long chains of arithmetic.
    for j in in_lanes(i):
        store(rows, j, probit_slope(load(rows, j)))
    for j in in_lanes(i):
        pull = load(rows, j) * load(pairs.signs, i * width + j)
        own = own + pull
        store(force, delta_row + j, load(force, delta_row + j) + pull)
        store(rows, j, pull / load(rows, width + j) if pairs.is_distance else pull)
    force[DELTA, i] += total(own)
    force[GLOBALS, 0] += total(own)


@bare_kernel
def pair_forces(pairs: PairGrid, position: Array, force: Array, rows: Array, exact: bool) -> float:
    """Fill in the gradient. Returns the log-likelihood if `exact`. `rows` is scratch."""
    n, zeta, log_likelihood = len(pairs.signs), position[GLOBALS, 0], 0.0
    for k in in_lanes(force.size):
        store(force, k, splat(0.0))
    for i in range(n):
        zeta -= 2 * position[DELTA, i] / n  # only the centred δ enters
    for i in range(1, n):
        _fill_row(pairs, position, i, zeta + position[DELTA, i], rows)
        for j in range(i if exact else 0):
            log_likelihood += lookup(pairs.log_tie, rows[0, j]) * abs(pairs.signs[i, j])
        _add_effect_forces(pairs, i, rows, force)
        _add_latent_forces(pairs, position, i, rows, force)
    for i in range(n):
        force[DELTA, i] -= 2 * force[GLOBALS, 0] / n  # through that centring
    return log_likelihood
