"""The sampler's proposals for the parameters of pairs that carry data.

A parameter such as reciprocity or a covariate's coefficient trades off against the effects, so it
would crawl if they stood still. Each move here goes along an axis of the parameters' approximate
posterior, and the effects and their prior's coefficients follow as the working model predicts.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.mcmc import joint_moves as joint
from netsociality.backends.collapsed.mcmc import proposals
from netsociality.backends.collapsed.mcmc.effect_moves import Sites
from netsociality.backends.collapsed.vi.optimise import follow
from netsociality.backends.collapsed.vi.point import Point, split_globals

_FIRST_STEP = 2.2  # in sds along an axis
_FEW_VISITS, _MANY_VISITS = 50_000, 500_000
_SLOW_LEVEL = 10.0  # in sweeps


def propose(best: Point) -> tuple[Sites, joint.Tuning]:
    sites, layout = proposals.sites(best), best.layout
    directions = np.array([*_parameter_axes(best), *_level_of_roles(best, sites)])
    if not len(directions):
        return sites, proposals.tuning(best)

    # Each move costs a whole likelihood. So they come in bursts, which share the current one.
    # Rarer than one sweep in four, they would leave a default fit's R-hat near its limit.
    visits = layout.listed_visits() + layout.size
    rounds, period = 3 if visits <= _FEW_VISITS else 1, 2 if visits <= _MANY_VISITS else 4
    tuning = proposals.tuning(best).without(joint.SHIFT_HOMOPHILY)
    tuning = tuning.with_directions(directions, _FIRST_STEP, rounds, period)

    # An effect that is carried far from its stand-in needs walks, which start from where it is.
    carried = np.max(np.abs(directions[:, : layout.size]) * np.sqrt(sites.precision))
    walk_period = 1 if carried > 1.5 else 2 if carried > 0.7 else sites.walk_period
    return sites._replace(walk_period=walk_period), tuning


def _direction(best: Point, x: Array, globals_: Array) -> Array:
    coefficients, parameters, _ = split_globals(best.layout, globals_)
    return np.concatenate([x, coefficients @ best.layout.design, coefficients, parameters])


def _parameter_axes(best: Point) -> list[Array]:
    """Independent directions, each one sd long."""
    layout, locations = best.layout, slice(-best.layout.n_scales)
    covariance = np.linalg.inv(best.working.response[2][locations, locations])
    parameters = slice(len(layout.design), None)
    root = np.linalg.cholesky(covariance[parameters, parameters])
    changes = np.pad(np.linalg.solve(root, covariance[parameters]), [(0, 0), (0, layout.n_scales)])
    return [_direction(best, follow(best, change)[: layout.size], change) for change in changes]


def _level_of_roles(best: Point, sites: Sites) -> list[Array]:
    """Raising one role and lowering the other changes no η, though it does inform τ².

    Large counts pin each effect so tightly that single steps would take many sweeps to do that.
    """
    layout = best.layout
    if len(layout.roles) == 1:
        return []
    signs = np.repeat([1.0, -1.0], layout.counts)
    prior_precision = signs @ layout.prior.times(best.prior.precision, signs)
    if sites.precision.sum() < _SLOW_LEVEL * prior_precision:
        return []
    return [_direction(best, signs / np.sqrt(prior_precision), np.zeros_like(best.globals))]
