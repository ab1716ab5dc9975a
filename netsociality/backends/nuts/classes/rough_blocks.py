"""A cheap stand-in for the class model, which guides its search and proposes its splits.

Each block has its own density, with a beta prior that integrates out. Unobserved pairs count as
non-ties. Sociality is imitated by a weight for each node, so that two classes have as many pairs as
the product of their weights. Nothing here needs to be exact: the chain judges every proposal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.classes.relabel import Rows
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_PRIOR_TIES, _PRIOR_NON_TIES = 0.3, 0.6  # near the model's prior, on networks that are sparse
_LEAST_LOG = -20.0  # of a class's odds, which spares most exponentials
_LEAST = math.exp(_LEAST_LOG)


class Rough(NamedTuple):
    """A partition, its counts, and room to work. `start_from` fills them in."""

    ties: Rows
    weights: Array
    classes: Array
    sizes: Array
    masses: Array
    """Each class's total weight."""
    counts: Array
    """Of ties by two classes. The diagonal counts each twice."""
    log_odds: Array
    log_non_tie: Array
    by_class: Array
    scores: Array
    members: Array
    queue: Array

    @classmethod
    def of(cls, ties: Rows, weights: Array, size: int) -> Rough:
        vectors, tables, n = np.zeros((4, size)), np.zeros((3, size, size)), len(weights)
        classes, by_node = np.zeros(n, np.uint8), np.zeros((2, n), np.int64)
        return cls(ties, weights, classes, *vectors[:2], *tables, *vectors[2:], *by_node)


@subroutine
def start_from(rough: Rough, classes: Array) -> None:
    ties = rough.ties
    for k in range(len(rough.sizes)):
        rough.sizes[k] = rough.masses[k] = 0.0
        for other in range(len(rough.sizes)):
            rough.counts[k, other] = 0.0
    for i in range(len(classes)):
        rough.classes[i] = classes[i]
        rough.sizes[classes[i]] += 1
        rough.masses[classes[i]] += rough.weights[i]
        for place in range(ties.starts[i], ties.starts[i + 1]):
            rough.counts[classes[i], classes[ties.partners[place]]] += 1


@inlined
def _outcomes(rough: Rough, k: int, other: int) -> tuple[float, float]:
    """A block's ties and non-ties, each with the prior's."""
    ties, pairs = rough.counts[k, other], rough.masses[k] * rough.masses[other]
    if k == other:
        ties, pairs = ties / 2, pairs * (1 - 1 / max(rough.sizes[k], 1.0)) / 2
    return ties + _PRIOR_TIES, max(pairs - ties, 0.0) + _PRIOR_NON_TIES


@subroutine
def log_posterior(rough: Rough, share: float) -> float:
    """Σ over classes of log Γ(size + share), plus Σ over blocks of log B(ties, non-ties)."""
    total = 0.0
    for k in range(len(rough.sizes)):
        total += math.lgamma(rough.sizes[k] + share)
        for other in range(k + 1):
            ties, non_ties = _outcomes(rough, k, other)
            total += math.lgamma(ties) + math.lgamma(non_ties) - math.lgamma(ties + non_ties)
    return total


@subroutine
def fit_densities(rough: Rough, k: int) -> None:
    """Those of one class's blocks. They stay as they are while nodes move."""
    for other in range(len(rough.sizes)):
        ties, non_ties = _outcomes(rough, k, other)
        rough.log_odds[k, other] = math.log(ties / non_ties)
        rough.log_non_tie[k, other] = math.log(non_ties / (ties + non_ties))


@inlined
def lift(rough: Rough, i: int) -> None:
    """Take a node out of its class's size, and count its ties to each class."""
    for k in range(len(rough.sizes)):
        rough.by_class[k] = 0.0
    for place in range(rough.ties.starts[i], rough.ties.starts[i + 1]):
        rough.by_class[rough.classes[rough.ties.partners[place]]] += 1
    rough.sizes[rough.classes[i]] -= 1
    rough.masses[rough.classes[i]] -= rough.weights[i]


@inlined
def fit_of(rough: Rough, i: int, k: int) -> float:
    """The lifted node's log-likelihood in class k."""
    total = 0.0
    for other in range(len(rough.sizes)):
        total += rough.by_class[other] * rough.log_odds[k, other]
        total += rough.weights[i] * rough.masses[other] * rough.log_non_tie[k, other]
    return total


@inlined
def put(rough: Rough, i: int, k: int) -> None:
    """The lifted node, into class k."""
    old, rough.classes[i] = rough.classes[i], k
    rough.sizes[k] += 1
    rough.masses[k] += rough.weights[i]
    for other in range(len(rough.sizes) if k != old else 0):
        ties = rough.by_class[other]
        rough.counts[old, other] -= ties
        rough.counts[other, old] -= ties
        rough.counts[k, other] += ties
        rough.counts[other, k] += ties


@subroutine
def relax(
    rng: np.random.Generator, rough: Rough, share: float, sharpness: float, target: Array
) -> float:
    """A Gibbs step for every node, with the likelihood raised to the power `sharpness`.

    Returns the log chance of the result, which is `target` unless that is empty.
    """
    scores, size, log_chance = rough.scores, len(rough.sizes), 0.0
    for k in range(size):
        fit_densities(rough, k)
    for i in range(len(rough.classes)):
        lift(rough, i)
        best, total = -np.inf, 0.0
        for k in range(size):
            scores[k] = sharpness * fit_of(rough, i, k)
            best = max(best, scores[k])
        for k in range(size):
            odds = math.exp(scores[k] - best) if scores[k] - best > _LEAST_LOG else _LEAST
            scores[k] = (rough.sizes[k] + share) * odds
            total += scores[k]
        if len(target):
            chosen = as_int(target[i])
        else:
            left, chosen = total * rng.random() - scores[0], 0
            while chosen < size - 1 and left >= 0:
                left, chosen = left - scores[chosen + 1], chosen + 1
        log_chance += math.log(scores[chosen] / total)
        put(rough, i, chosen)
    return log_chance
