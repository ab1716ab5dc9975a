"""The collapsed sampler's proposals, taken from a short variational fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality.backends.collapsed.mcmc import joint_moves as joint
from netsociality.backends.collapsed.mcmc.effect_moves import Sites
from netsociality.backends.collapsed.vi.correlated import bounded_across
from netsociality.backends.collapsed.vi.point import Point
from netsociality.numerics.variances import HalfCauchyLaw

_UNCERTAIN_SCALE_PRECISION = 6


def propose(best: Point) -> tuple[Sites, joint.Tuning]:
    return sites(best), tuning(best)


def sites(best: Point) -> Sites:
    """The stand-ins that, times the prior, give the variational factors' mean and variance."""
    layout, prior = best.layout, best.prior
    prior_precision = np.repeat(np.diag(prior.precision), layout.counts)
    conditional = layout.prior.conditional_variance(best.variance, best.correlation)
    precision = np.maximum(1 / conditional - prior_precision, best.information.sum(axis=0) / 2)
    slope = precision * best.effects[0] + layout.prior.times(prior.precision, best.residual)
    across = np.zeros(0)
    if layout.joins_twins:
        across = bounded_across(best.twin_information, precision)
        slope += np.tile(across, 2) * np.roll(best.effects[0], layout.pairs.n_nodes)
    # Where τ is uncertain the stand-ins fit only some of its values, so walks come more often.
    scale_precisions = np.diag(best.working.response[2])[-layout.n_scales :]
    walk_period = 2 if scale_precisions.min() < _UNCERTAIN_SCALE_PRECISION else 24
    return Sites(precision, slope, across, walk_period)


class _Move(NamedTuple):
    kind: int
    target: int
    curvature: float
    """Of the log-likelihood along the move, which sets its first step."""
    single_step: float
    """How far the rest of a sweep carries its parameter. It must beat that to be worthwhile."""
    rounds: int = 1
    period: int = 1


def tuning(best: Point) -> joint.Tuning:
    layout, information = best.layout, best.information.sum(axis=0)
    prior_precision = np.repeat(np.diag(best.prior.precision), layout.counts)
    by_pattern = best.information.sum(axis=1) / 2
    sharing = by_pattern @ layout.members / by_pattern.sum()  # of the information, by attribute
    # Under a half-Cauchy τ may range over orders of magnitude, and only these moves carry it there.
    tau_roams = isinstance(layout.prior.tau2, HalfCauchyLaw)

    curvatures, precisions = (layout.design**2 @ x for x in (2 * information, prior_precision))
    moves = [
        _Move(joint.SHIFT_COEFFICIENT, k, curvatures[k], precisions[k] ** -0.5)
        for k in range(len(layout.design))
    ]
    # Homophily hardly depends on the effects, and moves in a row share the current likelihood.
    in_bursts = {"rounds": joint.MOST_ROUNDS, "period": joint.MOST_ROUNDS}
    moves += [
        _Move(joint.SHIFT_HOMOPHILY, k, by_pattern.sum() * share * (1 - share), 0.0, **in_bursts)
        for k, share in enumerate(sharing)
    ]
    squares = best.residual**2 + best.variance
    by_role = [information[role] @ squares[role] for role in layout.roles]
    rounds = joint.MOST_ROUNDS if tau_roams else 1
    moves += [
        _Move(joint.STRETCH_ROLE, k, by_role[k], (2 * count) ** -0.5, rounds)
        for k, count in enumerate(layout.counts)
    ]
    overall = 2 * information @ (best.effects[0] ** 2 + best.variance)
    moves.append(_Move(joint.STRETCH_ALL, 0, overall, (2 * layout.size) ** -0.5))
    if twins := len(best.correlation):
        moves += [_Move(joint.TURN_ROLE, k, by_role[k], 2 * twins**-0.5) for k in range(2)]
    if layout.joins_twins:  # where most arcs are returned, the ties say little of that gap
        moves.append(_Move(joint.PART_TWINS, 0, by_role[0] / 4, (2 * twins) ** -0.5 / 2))

    columns = map(np.array, zip(*moves, strict=True))
    kinds, targets, curvature, single_step, all_rounds, periods = columns
    return joint.Tuning(
        kinds,
        targets,
        steps=2 / np.sqrt(curvature + 4),
        worthwhile=single_step * (1 if tau_roams else 2),
        tries=np.zeros(len(moves)),
        rounds=all_rounds,
        periods=periods,
        homophily_shift=sharing / 2,
        directions=np.zeros((0, 0)),
    )
