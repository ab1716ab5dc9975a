"""Whether the variational factors can be trusted, judged from the optimum and its profiles.

A node with no ties, or with every tie it could have, has an effect that the data bound on one side.
Its posterior is the prior cut off at a wall, which is more skewed than a factor can be. The ELBO
loses most where τ is largest, so VI understates τ. Where effects are spread far wider than the
link's noise, each is bound only by its neighbours in rank, and they move in bands that independent
factors cannot follow. Nor can they follow a hub that rises as all its partners fall. The
limits below were set against long MCMC, and `benchmarks/extremes.py` holds them to it.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.point import Point
from netsociality.estimates.table import Axis, ProfiledAxis

_LONGEST_AXIS, WIDEST_SPREAD = 0.9, 5.0  # in units of the link's noise
_GREATEST_HUB_SHARE, _MOST_ONE_SIDED = 0.6, 0.5
_GREATEST_RISE = 1.5  # in log density
_BIAS_RATE, _GREATEST_BIAS = 0.0017, 0.25  # in posterior sd of τ²

REMEDY = "Use fit('mcmc')."
BARELY_BOUND = (
    "VI may be inaccurate here, because the ties barely bound some effects, as in a star, "
    f"a clique with isolates or a strict pecking order. {REMEDY}"
)
NEARLY_SETTLED = (
    "VI may give intervals that are too narrow here, because the effects settle nearly "
    f"every tie, as in a pecking order with few exceptions. {REMEDY}"
)


def doubt_about(best: Point, axes: list[Axis]) -> str:
    """Why the approximation may be wrong, or nothing."""
    if _longest_axis(best) > _LONGEST_AXIS or _hub_share(best) > _GREATEST_HUB_SHARE:
        return BARELY_BOUND
    if _has_too_many_one_sided_effects(best.layout):
        return (
            "VI may understate τ² here, and so misplace μ and the effects, because many nodes "
            f"have no ties, or every possible tie, in some role. {REMEDY}"
        )
    if _spread(best) > WIDEST_SPREAD:
        return NEARLY_SETTLED
    if max(map(_second_rise, axes)) > _GREATEST_RISE:
        return (
            "VI may be inaccurate here, because the posterior has a second mode, as when very "
            f"large counts lie among isolates. {REMEDY}"
        )
    return ""


def _second_rise(axis: Axis) -> float:
    """The most that a profile climbs on its way out from the optimum."""
    if not isinstance(axis, ProfiledAxis):
        return 0.0
    sides = axis.log_density[axis.knots >= 0], axis.log_density[axis.knots <= 0][::-1]
    return max(float(np.max(side - np.minimum.accumulate(side))) for side in sides)


def _longest_axis(best: Point) -> float:
    """The greatest sd of a node's factors, in any direction."""
    variance = best.layout.prior.greatest_variance(best.variance, best.correlation)
    return math.sqrt(variance) / best.layout.noise_sd(best.parameters)


def _hub_share(best: Point) -> float:
    """The greatest squared correlation of one effect with the level of all its partners."""
    layout, information = best.layout, best.information.sum(axis=0)
    precision = information + np.repeat(np.diag(best.prior.precision), layout.counts)
    of_partners = np.repeat([precision[role].sum() for role in layout.roles[::-1]], layout.counts)
    if len(layout.roles) == 1 or layout.pairs.node_roles:
        of_partners -= np.roll(precision, layout.pairs.n_nodes)  # itself, or its twin
        return float(np.max(information**2 / (precision * of_partners)))
    return 0.0  # between two modes, that ridge moves no δ


def one_sided_effects(layout: Layout) -> Array:
    degree, possible = layout.degrees()
    is_bound = (degree == 0) != (layout.greatest_ties() == possible)  # both, if none is observed
    return is_bound & layout.specification.family.has_zeros


def _has_too_many_one_sided_effects(layout: Layout) -> bool:
    one_sided = one_sided_effects(layout)
    counts = np.array([np.count_nonzero(one_sided[role]) for role in layout.roles])
    return are_too_many(layout, counts, layout.counts)


def are_too_many(layout: Layout, one_sided: Array, effects: Array) -> bool:
    """An empirical rule, by role. The sd that the bias of τ² is measured in falls as 1/√nodes.

    A parameter such as the shape can explain the zeros too, and then makes a second mode.
    """
    share = one_sided / (effects + 1)
    if layout.specification.family.parameters() and share.max() > _MOST_ONE_SIDED:
        return True
    return bool(_BIAS_RATE * np.max(share**2 / (1 - share) * np.sqrt(effects)) > _GREATEST_BIAS)


def _spread(best: Point) -> float:
    """The sd over nodes of the effects' means, in the role where it is greatest."""
    means = best.effects[0]
    return max(float(means[role].std()) for role in best.layout.roles) / best.layout.noise_sd(
        best.parameters
    )
