"""The Chinese restaurant process, which is the prior of both communities and tiers.

With concentration α, a partition of n nodes into K groups has the probability

    α^K Π (sizeₖ − 1)! × Γ(α) / Γ(α + n).

So a node joins a group in proportion to its size, or starts one in proportion to α.
The prior of α is Gamma(1, 1).
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.numerics.compiler.jit import inlined, subroutine


@inlined
def pick(rng: np.random.Generator, count: int) -> int:
    """A uniform number in `range(count)`."""
    return int(rng.random() * count)


@inlined
def pick_but(rng: np.random.Generator, count: int, excluded: int) -> int:
    chosen = pick(rng, count - 1)
    return chosen + (chosen >= excluded)


@inlined
def log_split_prior(concentration: float, first: float, second: float) -> float:
    """The log prior odds of two groups of these sizes, against their union."""
    together = math.lgamma(first + second)
    return math.log(concentration) + math.lgamma(first) + math.lgamma(second) - together


@subroutine
def draw_concentration(
    rng: np.random.Generator, current: float, groups: int, pools: tuple
) -> float:
    """α given the number of groups. `pools` has the size of each set of nodes that is partitioned.

    Γ(α) / Γ(α + n) ∝ ∫ w^(α − 1) (1 − w)^(n − 1) dw. So draw w ~ Beta(α, n) for each pool, and
    then α ~ Gamma(1 + groups, 1 − Σ log w).
    """
    rate = 1.0
    for size in pools:
        if size:
            # A gamma of small shape underflows, so its log is built from one of shape α + 1.
            log_own = math.log(rng.standard_gamma(current + 1))
            log_own -= rng.standard_exponential() / current
            rate += math.log(math.exp(log_own) + rng.standard_gamma(float(size))) - log_own
    return rng.standard_gamma(1.0 + groups) / rate
