"""Whether a stack's variational fit can be trusted.

The signs and limits are those of one network, in `vi.accuracy`, and three more: a large
correction for shared skew, globals that are far from normal, and a μ that the ties bound on one
side. `tests/layers_and_time/test_extremes.py` holds them to long MCMC.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import listing
from netsociality.backends.collapsed.vi import accuracy
from netsociality.backends.collapsed.vi.coupled.integration import Integral
from netsociality.backends.collapsed.vi.coupled.surrogate import Surrogate

_WIDEST_FACTOR, _WIDEST_USUAL_FACTOR = 2.0, 0.4
_GREATEST_CORRECTION = 2.0  # in sds; about a fifth of it remains as error
_WALL_SKEW, _GREATEST_MU_SKEW = 0.4, 0.35
_FEWEST_MEMBERS = 8


def doubt_about(surrogate: Surrogate, integral: Integral) -> str:
    """Why the approximation may be wrong, or nothing."""
    point, frame = surrogate.working.point, surrogate.frame
    spread = point.mean.std(axis=1).max() / frame.layout.noise_sd(point.parameters)
    is_loose = point.width > _WIDEST_FACTOR or _usual_width(surrogate) > _WIDEST_USUAL_FACTOR
    if is_loose or frame.shape[1] < _FEWEST_MEMBERS:
        return accuracy.BARELY_BOUND
    if integral.correction > _GREATEST_CORRECTION or _has_too_many_walls(surrogate, integral):
        return (
            "VI may misjudge τ² and the correlations here by more than their sds say, because "
            f"many nodes have no ties in some {frame.pairs.stack.noun}s. If they could have had "
            f"none, pass present=. Otherwise use fit('mcmc')."
        )
    if spread > accuracy.WIDEST_SPREAD:
        return accuracy.NEARLY_SETTLED
    if not integral.is_settled:
        return (
            "VI may be inaccurate here, because the posterior of τ² and the correlations is far "
            f"from normal. {accuracy.REMEDY}"
        )
    if names := _slices_with_a_loose_mu(surrogate):
        return (
            f"VI gives only a rough μ for {listing(names)}, where hardly any pairs are ties, or "
            "hardly any are not. If nobody was observed there, give it no nodes in present=. "
            f"Otherwise use fit('mcmc')."
        )
    return ""


def _usual_width(surrogate: Surrogate) -> float:
    """Of the factors that share a τ, weighted by their information, in units of the link's noise.

    A few wide factors do no harm where the others settle τ.
    """
    frame, information = surrogate.frame, surrogate.information
    learnt, whole = np.vecdot(information, surrogate.variance), information.sum(axis=1)
    groups = surrogate.coupling.covariance.variance_groups(frame.pairs.effects_per_node)
    variance = max(learnt[rows].sum() / (whole[rows].sum() + 1) for rows in groups)
    return math.sqrt(variance) / frame.layout.noise_sd(surrogate.working.point.parameters)


def _has_too_many_walls(surrogate: Surrogate, integral: Integral) -> bool:
    """An effect with no ties is bound on one side only if its other slices say little of it."""
    frame = surrogate.frame
    is_one_sided = frame.from_layout(accuracy.one_sided_effects(frame.layout)) > 0
    by_row = np.sum(is_one_sided & (np.abs(integral.noise.skew) > _WALL_SKEW), axis=1)
    sharing = surrogate.coupling.sharing  # the rows that share their coefficients share a τ too
    return accuracy.are_too_many(
        frame.layout, by_row @ sharing, frame.shape[1] * sharing.sum(axis=0)
    )


def _slices_with_a_loose_mu(surrogate: Surrogate) -> list[str]:
    """μ's skew is about the likelihood's third derivative times its sd cubed."""
    frame, working = surrogate.frame, surrogate.working
    third = frame.slopes_in_mu(np.vecdot(surrogate.steepness, surrogate.information))
    variance = 1 / (working.mu_information + working.point.mu_precision.diagonal())
    is_loose = np.abs(third) * variance**1.5 > _GREATEST_MU_SKEW
    layout = frame.layout
    totals = (*layout.degrees(), layout.greatest_ties())
    ties, pairs, greatest = (frame.slopes_in_mu(frame.from_layout(x).sum(axis=1)) for x in totals)
    if layout.specification.family.has_zeros:
        is_loose |= (ties == 0) != (greatest == pairs)  # both, if no pair is observed
    return [frame.pairs.stack.names[k] for k in np.flatnonzero(is_loose)]
