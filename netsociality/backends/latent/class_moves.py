"""The likelihood's part in a sweep of the class model.

Without sociality, block counts carry everything, and a sweep costs O(ties + nodes × K²). With it,
every pair has its own η and is visited.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.numerics.compiler.jit import bare_kernel, inlined, subroutine
from netsociality.numerics.links import lookup


class Rows(NamedTuple):
    starts: Array
    partners: Array

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Rows:
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


@subroutine
def _choose(rng: np.random.Generator, scores: Array, sizes: Array, share: float) -> int:
    """Class k with chance ∝ (sizeₖ + share) exp(scoreₖ), where share = α / K. Spoils `scores`."""
    best, running = -np.inf, 0.0
    for k in range(len(scores)):
        best = max(best, scores[k])
    for k in range(len(scores)):
        running += (sizes[k] + share) * math.exp(scores[k] - best)
        scores[k] = running
    target, chosen = running * rng.random(), 0
    while chosen < len(scores) - 1 and scores[chosen] <= target:
        chosen += 1
    return chosen


@inlined
def _add_rows(
    rows: Rows, i: int, classes: Array, table: Array, factor: float, scores: Array
) -> None:
    """scoresₖ += factor × table[class of j, k], for each j in node i's row."""
    for place in range(rows.starts[i], rows.starts[i + 1]):
        other = classes[rows.partners[place]]
        for k in range(len(scores)):
            scores[k] += factor * table[other, k]


@bare_kernel
def relabel_by_counts(
    rng: np.random.Generator,
    ties: Rows,
    unobserved: Rows,
    log_odds: Array,
    log_non_tie: Array,
    share: float,
    classes: Array,
    sizes: Array,
    scores: Array,
) -> None:
    """A Gibbs step for each node's class. Its log-likelihood in class k is

    Σ over classes l of sizeₗ f(k, l) + Σ over its ties of g − Σ over its unobserved pairs of f.
    """
    for i in range(len(classes)):
        sizes[classes[i]] -= 1
        for k in range(len(sizes)):
            score = 0.0
            for other in range(len(sizes)):
                score += sizes[other] * log_non_tie[k, other]
            scores[k] = score
        _add_rows(ties, i, classes, log_odds, 1.0, scores)
        _add_rows(unobserved, i, classes, log_non_tie, -1.0, scores)
        classes[i] = _choose(rng, scores, sizes, share)
        sizes[classes[i]] += 1


@bare_kernel
def count_blocks(rows: Rows, classes: Array, counts: Array) -> None:
    """Adds ordered pairs, so the diagonal counts each pair twice."""
    for i in range(len(classes)):
        for place in range(rows.starts[i], rows.starts[i + 1]):
            counts[classes[i], classes[rows.partners[place]]] += 1


@subroutine
def _row_sum(
    log_tie: Array, signs: Array, effects: Array, classes: Array, levels: Array, own: float
) -> float:
    """Σⱼ log Φ(signⱼ (own + effectⱼ + the level towards j's class)), for one node."""
    total = 0.0
    for j in range(len(signs)):
        if signs[j]:
            total += lookup(log_tie, signs[j] * (own + effects[j] + levels[classes[j]]))
    return total


@bare_kernel
def update_nodes(
    rng: np.random.Generator,
    log_tie: Array,
    signs: Array,
    blocks: Array,
    share: float,
    zeta: float,
    zeta_variance: float,
    tau2: float,
    information: Array,
    classes: Array,
    sizes: Array,
    effects: Array,
    scores: Array,
) -> None:
    """A Gibbs step for each node's class, then two random walks for its uncentred effect.

    The effects' mean counts as part of ζ, so ζ's prior pulls on each effect as well as its own.
    """
    for i in range(len(classes)):
        sizes[classes[i]] -= 1
        for k in range(len(sizes)):
            scores[k] = _row_sum(log_tie, signs[i], effects, classes, blocks[k], effects[i])
        classes[i] = k = _choose(rng, scores, sizes, share)
        sizes[k] += 1

        current = _row_sum(log_tie, signs[i], effects, classes, blocks[k], effects[i])
        for _ in range(2):
            length = rng.uniform(0.7, 3.0) / math.sqrt(information[i] + 1 / tau2)
            step = length if rng.random() < 0.5 else -length
            proposed = _row_sum(log_tie, signs[i], effects, classes, blocks[k], effects[i] + step)
            zeta_step = 2 * step / len(classes)
            prior_cost = step * (effects[i] + step / 2) / tau2
            prior_cost += zeta_step * (zeta + zeta_step / 2) / zeta_variance
            if proposed - current - prior_cost > -rng.standard_exponential():
                effects[i] += step
                zeta, current = zeta + zeta_step, proposed


@bare_kernel
def add_block_likelihoods(
    log_tie: Array, signs: Array, effects: Array, classes: Array, blocks: Array, sums: Array
) -> None:
    """Adds each pair's log Φ(sign × η) to its classes' cell, on either side of the diagonal."""
    for i in range(len(classes)):
        for j in range(i):
            if signs[i, j]:
                eta = effects[i] + effects[j] + blocks[classes[i], classes[j]]
                sums[classes[i], classes[j]] += lookup(log_tie, signs[i, j] * eta)
