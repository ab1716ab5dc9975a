"""Whether the variational factors can be trusted, judged from the optimum alone.

A node with no ties, or with every tie it could have, has an effect that the data bound on one side.
Its posterior is the prior cut off at a wall, which is more skewed than a factor can be. The ELBO
loses most where τ is largest, so VI understates τ. Both limits below were set against long MCMC,
and `benchmarks/extremes.py` holds them to it.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.elbo import Point

_LONGEST_AXIS = 0.9  # in units of the link's noise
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
    return ""


def _longest_axis(best: Point) -> float:
    """The greatest sd of a node's factors, in any direction."""
    if not best.layout.directed:
        return best.width
    senders, receivers = best.variance.reshape(2, -1)
    covariance = best.correlation * np.sqrt(senders * receivers)
    eigenvalue = (senders + receivers) / 2 + np.hypot((senders - receivers) / 2, covariance)
    return math.sqrt(eigenvalue.max()) / best.layout.link.noise_sd


def _bias_from_one_sided_effects(best: Point) -> float:
    """An empirical rule. The sd that the bias is measured in falls as 1/√nodes."""
    layout, (degree, possible) = best.layout, best.layout.degrees()
    one_sided = (degree == 0) != (degree == possible)  # both hold if no pair is observed
    counts = np.array([np.count_nonzero(one_sided[role]) for role in layout.roles])
    share = counts / (layout.counts + 1)
    return _BIAS_RATE * float(np.max(share**2 / (1 - share) * np.sqrt(layout.counts)))
