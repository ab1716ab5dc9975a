"""Whether a fit leaves out some dependence between pairs that makes a coefficient too sure.

A coefficient's error is about Σ xᵢⱼ sᵢⱼ over the pairs. Here s is the *score*, the slope of
log P(y) in η, and x is the part of the covariate that the effects and the other covariates cannot
mimic. Its interval takes those terms to be independent. They are not if an arc's term goes with its
reverse's, or if the terms of one node go together. So each is set against the sum of the squares,
as in the dyadic sandwich estimator (Aronow, Samii and Assenova, 2015).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import svds

from netsociality._common import Array
from netsociality.analysis.dyad_scores import (
    DRAWS,
    Dyads,
    arcs_of,
    covariates_of,
    own_parts,
    scores_of,
    some_dyads,
)
from netsociality.estimates.base import Estimate
from netsociality.specification.families.dyads.base import Dyadic
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm, Term
from netsociality.specification.terms.eigen import Eigen
from netsociality.specification.terms.factors import Factors

_TOLERATED = 1.15  # a 95% interval that is so much too narrow covers 91%
_TOLERATED_PULL = 1.0  # in sds. Its estimate is high if some factors are idle.
# What is beyond chance, in normal sds. The later two have longer upper tails than a normal.
_FOR_RETURNS, _FOR_TOTALS, _FOR_CYCLES = 3.0, 3.5, 4.0
_CAP = 0.99  # a quantile
_FOR_SHIFTS = 2.0  # only some of the scores' variance is in their factors, so this is seldom chance


class Narrowness(NamedTuple):
    """For each cause, the rows that it puts at risk, and by what their sds should be multiplied."""

    returned_arcs: dict[str, float]
    clustering: dict[str, float]
    pulled: dict[str, float]
    """The rows that the factors' prior moves, and by how many sds."""


def narrowness(model: Specification, estimate: Estimate) -> Narrowness:
    rows = [each.row for term in model.terms for each in term.parameters()]
    tests_returns = not model.pairs.mirrored and not isinstance(model.family, Dyadic)
    tests_clusters = model.find(LatentTerm) is None
    factors = model.find(Factors) or model.find(Eigen)
    if not (rows and (tests_returns or tests_clusters or factors)):
        return Narrowness({}, {}, {})
    rng = np.random.default_rng(0)
    dyads = some_dyads(model.network, rng)
    scores, information = scores_of(model, estimate, dyads, rng) * dyads.stands_for
    x = own_parts(covariates_of(model, estimate, dyads), information, dyads)

    def beyond(variance_ratios: Array) -> dict[str, float]:
        each = zip(rows, np.sqrt(np.maximum(variance_ratios, 1)).tolist(), strict=True)
        return {row: ratio for row, ratio in each if ratio > _TOLERATED}

    with np.errstate(divide="ignore", invalid="ignore"):  # a covariate may have no part of its own
        return Narrowness(
            beyond(_of_returns(x, scores, information, dyads)) if tests_returns else {},
            beyond(_of_clusters(x, scores, dyads)) if tests_clusters else {},
            _pulled(model, estimate, factors, x, dyads, rng) if factors else {},
        )


def _pulled(
    model: Specification,
    estimate: Estimate,
    factors: Term,
    x: Array,
    dyads: Dyads,
    rng: np.random.Generator,
) -> dict[str, float]:
    """The posterior favours a coefficient that leaves the factors less to explain (Bai, 2009).

    Integrating out their N entries gives about −N log(the size of their products). A unit of a
    coefficient shrinks that size by the slope of its covariate on the products.
    """
    arcs = arcs_of(model, dyads)
    add, total = factors.at(model.pairs, *arcs.reshape(2, -1)), np.zeros(arcs[0].size)
    for draw in estimate.each_draw(DRAWS, rng):
        add(draw, total)
    products = total.reshape(arcs[0].shape) / DRAWS
    weighted = products * dyads.stands_for
    slopes = np.tensordot(x, weighted) / np.vdot(products, weighted)
    count = sum(math.prod(each.axes.values()) for each in factors.arrays(model.pairs).values())
    own = [each for term in model.terms for each in term.parameters()]
    sds = [estimate.mean_and_sd(each.row)[1] / each.unit for each in own]
    shifts = np.abs(count * slopes * sds).tolist()
    return {each.row: z for each, z in zip(own, shifts, strict=True) if z > _TOLERATED_PULL}


def _of_returns(x: Array, scores: Array, information: Array, dyads: Dyads) -> Array:
    """1 + the correlation of a dyad's two scores × that of its two x. Or 1, if it may be chance.

    It is more if the scores also vary more than the model expects, as dyads' errors make them.
    """
    products = scores[0] * scores[1] / dyads.stands_for
    if not _is_beyond_chance(products * np.sign(products.sum())):
        return np.ones(len(x))
    weights = information.sum(axis=0)
    of_x = (x[:, 0] * x[:, 1]) @ weights / (np.mean(x * x, axis=1) @ weights)
    squares = np.sum(np.mean(scores**2, axis=0) / dyads.stands_for)
    excess = max(squares / information.mean(axis=0).sum(), 1)
    return excess * (1 + of_x * products.sum() / squares)


def _is_beyond_chance(products: Array) -> bool:
    """Whether their mean is above zero. Each is listed twice.

    A few huge ones would hide that by their own variance. Capping them can only lower the mean.
    """
    capped = np.minimum(products, np.quantile(products, _CAP))
    return any(x.sum() > _FOR_RETURNS * np.sqrt(2 * x @ x) for x in (products, capped))


def _of_clusters(x: Array, scores: Array, dyads: Dyads) -> Array:
    """1 + twice the excess of the nodes' squared totals. Or 1, if that may be chance.

    A few dozen totals seldom settle that by a χ². It is also enough that both the scores and the
    covariate plainly cluster, for which all the pairs give evidence.
    """
    ratios, is_clustered = np.ones(len(x)), dyads.are_all and _clusters(scores, dyads)
    shifts = _shifts_by_factors(x, scores, dyads) if is_clustered else np.zeros(len(x))
    for k, terms in enumerate(np.sum(x * scores, axis=1)):
        terms /= np.abs(terms).max(initial=0)
        total, squares, fourths = (np.bincount(dyads.owners, terms**power) for power in (1, 2, 4))
        ratio = total @ total / squares.sum()
        freedom = squares.sum() ** 2 / np.sum(squares**2 - fourths)
        is_excess = special.chdtrc(freedom, ratio * freedom) < special.ndtr(-_FOR_TOTALS)
        if is_excess or (is_clustered and _clusters(x[k], dyads)):
            ratios[k] = 2 * ratio - 1
    return np.maximum(ratios, np.where(shifts > _FOR_SHIFTS, 1 + shifts**2, 1))


def _shifts_by_factors(x: Array, scores: Array, dyads: Dyads) -> Array:
    """How many sds each coefficient would move if the scores' two leading factors were fitted."""
    size = max(dyads.owners.max(), dyads.partners.max()) + 1
    matrix = sparse.csr_array((scores[0], (dyads.owners, dyads.partners)), (size, size))
    left, sizes, right = svds(matrix, 2, v0=np.cos(np.arange(size)))
    pattern = np.sum((left * sizes)[dyads.owners] * right.T[dyads.partners], axis=1)
    listings = 2 / len(scores)  # of each pair
    return np.abs(x[:, 0] @ pattern) / np.sqrt(listings * x[:, 0] ** 2 @ scores[0] ** 2)


def _clusters(values: Array, dyads: Dyads) -> bool:
    """Whether nodes that are alike toward one partner are alike toward others, beyond chance.

    That is the sum of vᵢⱼ vₖⱼ vᵢₗ vₖₗ over four distinct nodes. Each product is in it 4 or 8 times.
    """

    def cycles(entries: Array) -> float:
        matrix = sparse.csr_array((entries, (dyads.owners, dyads.partners)))
        alike, squares = matrix @ matrix.T, matrix.power(2)
        repeated = sum(np.sum(squares.sum(axis) ** 2) for axis in (0, 1)) - np.sum(entries**4)
        return float(alike.data @ alike.data - repeated)

    unit = values[0] / np.abs(values[0]).max(initial=0)
    return bool(cycles(unit) > _FOR_CYCLES * np.sqrt(8 / len(values) * cycles(unit**2)))
