"""A Gibbs step for each node's class.

Without sociality, block counts carry everything, and a sweep costs O(ties + nodes × K²). With it,
every pair has its own η and is visited.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.backends.nuts.gains import Dyads, choose_dyads_of, score_chosen, score_whole
from netsociality.numerics.compiler.jit import bare_kernel, inlined, subroutine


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
def by_counts(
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
    """A node's log-likelihood in class k is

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
def by_dyads(
    rng: np.random.Generator,
    dyads: Dyads,
    blocks: Array,
    share: float,
    classes: Array,
    sizes: Array,
    scores: Array,
) -> None:
    """The η of the whole must leave the blocks out."""
    partners = dyads.partners
    score_whole(dyads)
    for i in range(len(classes)):
        first, count = partners.starts[i], choose_dyads_of(dyads, i)
        for k in range(len(sizes)):
            for place in range(count):
                dyads.added[place] = blocks[k, classes[partners.members[first + place]]]
            scores[k] = score_chosen(dyads, count)[0]
        sizes[classes[i]] -= 1
        classes[i] = _choose(rng, scores, sizes, share)
        sizes[classes[i]] += 1


@bare_kernel
def count_blocks(
    ties: Rows, unobserved: Rows, classes: Array, sizes: Array, numbers: Array, counts: Array
) -> None:
    """The ties and the observed pairs of each block. A row lists each from both its ends."""
    for k in range(len(sizes)):
        for other in range(k + 1):
            pairs = sizes[k] * (sizes[k] - 1) / 2 if other == k else sizes[k] * sizes[other]
            counts[0, numbers[k, other]], counts[1, numbers[k, other]] = 0.0, pairs
    for i in range(len(classes)):
        for place in range(ties.starts[i], ties.starts[i + 1]):
            counts[0, numbers[classes[i], classes[ties.partners[place]]]] += 0.5
        for place in range(unobserved.starts[i], unobserved.starts[i + 1]):
            counts[1, numbers[classes[i], classes[unobserved.partners[place]]]] -= 0.5
