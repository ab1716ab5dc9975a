"""The prior of the communities' strengths, γₖ ~ N(γ̄, s²), and proposals for one of them.

A chain keeps γ̄, s² and the concentration at the start of an array, its `values`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.jit import inlined, subroutine
from netsociality.specification.terms.communities import (
    PRIOR_MEAN,
    PRIOR_SD,
    VARIANCE_SCALE,
    VARIANCE_SHAPE,
)

MEAN_STRENGTH, STRENGTH_VARIANCE, CONCENTRATION = range(3)
_LOGISTIC_SCALE = 0.6  # of the logistic distribution that is closest to a standard normal


class Proposal(NamedTuple):
    """A logistic distribution for γ. Its tails are heavier than those of the conditional."""

    centre: float
    scale: float


@inlined
def near_normal(mode: float, curvature: float) -> Proposal:
    return Proposal(mode, _LOGISTIC_SCALE / math.sqrt(curvature))


@inlined
def draw_strength(rng: np.random.Generator, proposal: Proposal) -> float:
    u = rng.random()
    return proposal.centre + proposal.scale * math.log(u / (1 - u))


@inlined
def prior_strength(rng: np.random.Generator, values: Array) -> float:
    return values[MEAN_STRENGTH] + math.sqrt(values[STRENGTH_VARIANCE]) * rng.standard_normal()


@inlined
def log_prior_over_proposal(values: Array, proposal: Proposal, strength: float) -> float:
    variance, deviation = values[STRENGTH_VARIANCE], strength - values[MEAN_STRENGTH]
    log_prior = -(deviation * deviation / variance + math.log(2 * math.pi * variance)) / 2
    distance = abs(strength - proposal.centre) / proposal.scale
    return log_prior + distance + 2 * math.log1p(math.exp(-distance)) + math.log(proposal.scale)


@subroutine
def update_strength_prior(
    rng: np.random.Generator, sizes: Array, strengths: Array, values: Array
) -> None:
    """γ̄ and s² have a normal and an inverse-gamma conditional.

    A lone node has no pair inside, so its strength is integrated out and then drawn afresh.
    """
    count = total = squares = 0.0
    for slot in range(len(sizes)):
        if sizes[slot] > 1:
            count, total = count + 1, total + strengths[slot]
            squares += strengths[slot] ** 2
    precision = 1 / PRIOR_SD**2 + count / values[STRENGTH_VARIANCE]
    mean = (PRIOR_MEAN / PRIOR_SD**2 + total / values[STRENGTH_VARIANCE]) / precision
    mean += rng.standard_normal() / math.sqrt(precision)
    scatter = max(squares - 2 * mean * total + count * mean * mean, 0.0)
    variance = (VARIANCE_SCALE + scatter / 2) / rng.standard_gamma(VARIANCE_SHAPE + count / 2)
    values[MEAN_STRENGTH], values[STRENGTH_VARIANCE] = mean, variance
    for slot in range(len(sizes)):
        if sizes[slot] == 1:
            strengths[slot] = prior_strength(rng, values)
