"""Whether the variational factors can be trusted, judged from the optimum alone.

A node with no ties, or with every tie it could have, has an effect that the data bound on one side.
Its posterior is the prior cut off at a wall, which is more skewed than a factor can be. The ELBO
loses most where τ is largest, so VI understates τ. Where effects are spread far wider than the
link's noise, each is bound only by its neighbours in rank, and they move in bands that independent
factors cannot follow. The limits below were set against long MCMC, and `benchmarks/extremes.py`
holds them to it.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.elbo import Point

_LONGEST_AXIS, _WIDEST_SPREAD = 0.9, 5.0  # in units of the link's noise
_BIAS_RATE, _GREATEST_BIAS = 0.0017, 0.25  # in posterior sd of τ²

_REMEDY = "Use fit('mcmc')."


def doubt_about(best: Point) -> str:
    """Why the approximation may be wrong, or nothing."""
    if _longest_axis(best) > _LONGEST_AXIS:
        return (
            "VI may be inaccurate here, because the ties barely bound some effects, as in a star, "
            f"a clique with isolates or a strict pecking order. {_REMEDY}"
        )
    if _bias_from_one_sided_effects(best) > _GREATEST_BIAS:
        return (
            "VI may understate τ² here, and so misplace μ and the effects, because many nodes "
            f"have no ties, or every possible tie, in some role. {_REMEDY}"
        )
    if _spread(best) > _WIDEST_SPREAD:
        return (
            "VI may give intervals that are too narrow here, because the effects settle nearly "
            f"every tie, as in a pecking order with few exceptions. {_REMEDY}"
        )
    return ""


def _longest_axis(best: Point) -> float:
    """The greatest sd of a node's factors, in any direction."""
    variance = best.layout.prior.greatest_variance(best.variance, best.correlation)
    return math.sqrt(variance) / best.layout.link.noise_sd


def _bias_from_one_sided_effects(best: Point) -> float:
    """An empirical rule. The sd that the bias is measured in falls as 1/√nodes."""
    layout, (degree, possible) = best.layout, best.layout.totals()
    one_sided = (degree == 0) != (degree == possible)  # both hold if no pair is observed
    counts = np.array([np.count_nonzero(one_sided[role]) for role in layout.roles])
    share = counts / (layout.counts + 1)
    return _BIAS_RATE * float(np.max(share**2 / (1 - share) * np.sqrt(layout.counts)))


def _spread(best: Point) -> float:
    """The sd over nodes of the effects' means, in the role where it is greatest."""
    means = best.effects[0]
    return max(float(means[role].std()) for role in best.layout.roles) / best.layout.link.noise_sd
