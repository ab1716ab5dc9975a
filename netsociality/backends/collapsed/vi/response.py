"""How the optimum moves with the globals, which restores the spread that mean field leaves out.

Refitting with one global nudged gives the linear response (Giordano, Broderick and Jordan, 2015),
and so the globals' joint precision. Where that leaves a direction uncertain enough to be
skewed, the ELBO is profiled along it instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.optimise import (
    follow,
    newton_step,
    summit,
)
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.working import positive_definite
from netsociality.estimates.table import Axis, NormalAxis, ProfiledAxis

_LONGEST_NUDGE = 0.03
_UNSETTLED_SHARE = 2e-2  # of a nudge's cost, which the factors may still have to gain
_LINEAR_SCALE_SD = 0.06
_LINEAR_LOCATION_SD = 0.15
_PROFILE_DEPTH = 8.0
_PROFILE_STEPS = 12


@dataclass
class Path:
    """One independent direction of the globals' posterior.

    Row j of the arrays is the change from the optimum at the axis's knot j, or for a normal axis
    the change for each sd.
    """

    axis: Axis
    globals: Array
    means: Array
    log_sds: Array
    correlations: Array
    """Between each node's sender and receiver factors. On a normal axis they average to nothing."""


def paths(elbo: Elbo[Point], best: Point, tick: Callable[[], object]) -> Iterator[Path]:
    """A path for each global."""
    n, scales = best.layout.size, best.layout.n_scales
    precision, moves, tilts = _linear_response(elbo, best, tick)
    for k, direction in enumerate(_directions(precision, scales)):
        is_scale = k >= len(precision) - scales
        largest = np.abs(direction[-scales:] if is_scale else direction).max()
        path, is_tilted = None, is_scale or best.working.tilts_locations
        if largest > (_LINEAR_SCALE_SD if is_scale else _LINEAR_LOCATION_SD):
            path = _profile(elbo, best, direction, direction @ moves, is_scale, tick)
        if path is None:
            axis = NormalAxis(float(direction @ tilts) if is_tilted else 0.0)
            move = (direction @ moves)[None]
            path = Path(axis, direction[None], move[:, :n], move[:, n:], np.zeros((1, 0)))
        yield path


def _linear_response(
    elbo: Elbo[Point], best: Point, tick: Callable[[], object]
) -> tuple[Array, Array, Array]:
    """The precision, the change in means and log scales, and the slope of the log volume."""
    n, guess = best.layout.size, best.working.response[2]

    def settled(point: Point, gain: float) -> tuple[Point, Array]:
        """Within `gain` of the factors' optimum, and where one more Newton step would lead.

        That step, untested, leaves only a second-order error from stopping early.
        """
        step = newton_step(point, point.gradient, 0)
        if step @ point.gradient / 2 >= gain:
            point = summit(elbo, point, 0, gain)
            step = newton_step(point, point.gradient, 0)
        return point, np.add(step, point.x, out=step)

    optimum, volume = settled(best, np.inf)[1], best.working.log_volume()
    precision, tilts = np.empty_like(guess), np.zeros(len(guess))
    moves = np.empty((len(guess), len(best.x)))
    for k, unit in enumerate(np.eye(len(guess))):
        nudge = min(3 / np.sqrt(guess[k, k]), _LONGEST_NUDGE)
        nudged = elbo(best.x + follow(best, nudge * unit))
        if np.isfinite(nudged.value):
            nudged, ahead = settled(nudged, _UNSETTLED_SHARE * nudge**2 * guess[k, k])
            np.subtract(ahead, optimum, out=moves[k])
            del ahead
            moves[k] /= nudge
            # Along the path of an optimum, it does not matter whether the factors have settled.
            row = (moves[: k + 1] @ best.gradient - moves[: k + 1] @ nudged.gradient) / nudge
            tilts[k] = (nudged.working.log_volume() - volume) / nudge
        else:  # the optimum lies at the edge of what the expansion can cover
            moves[k], row = follow(best, unit), guess[k, : k + 1]
        precision[k, : k + 1] = precision[: k + 1, k] = row
        del nudged
        tick()
    return positive_definite(precision, np.diag(guess), 1e-3), moves[:, : 2 * n], tilts


def _directions(precision: Array, scales: int) -> Array:
    """Rows that are independent and one sd long: the locations given the scales, then the scales.

    Symmetric square roots keep each row close to one parameter, whose skew it can then follow.
    """

    def root(covariance: Array) -> Array:
        sd = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
        return vectors * np.sqrt(values) @ vectors.T * sd

    given, result = slice(-scales), np.zeros_like(precision)
    conditional = np.linalg.inv(precision[given, given])
    result[given, given] = root(conditional)
    result[-scales:, -scales:] = root(np.linalg.inv(precision)[-scales:, -scales:])
    result[-scales:, given] = -result[-scales:, -scales:] @ precision[-scales:, given] @ conditional
    return result


def _profile(
    elbo: Elbo[Point],
    best: Point,
    direction: Array,
    move: Array,
    is_scale: bool,
    tick: Callable[[], object],
) -> Path | None:
    """None if the ELBO is out of reach on both sides."""
    n = best.layout.size
    free = len(direction) - best.layout.n_scales if is_scale else 0

    is_tilted = is_scale or best.working.tilts_locations

    def record(point: Point) -> tuple[float, Array, Array, Array, Array]:
        height = point.value + (point.working.log_volume() if is_tilted else 0)
        log_sds = np.log(point.variance / best.variance) / 2
        globals_, means = point.globals - best.globals, point.x[:n] - best.x[:n]
        return height, globals_, means, log_sds, point.correlation - best.correlation

    knots = {0.0: record(best)}
    for sign in (-1.0, 1.0):
        z, point, stride = 0.0, best, sign / max(1.0, np.abs(direction).max())
        velocity = np.concatenate([move, np.zeros(n), direction])
        for _ in range(_PROFILE_STEPS):
            ahead = summit(elbo, elbo(point.x + stride * velocity), free, 1e-3 + 1e-7 * n)
            tick()
            if not np.isfinite(ahead.value):
                break
            velocity, point, before = (ahead.x - point.x) / stride, ahead, knots[z][0]
            knots[z := z + stride] = record(point)
            if knots[z][0] < max(knot[0] for knot in knots.values()) - _PROFILE_DEPTH:
                break
            stride *= 1.5 if before - knots[z][0] < 1.5 else 1.0

    if len(knots) == 1:
        return None
    where = np.array(sorted(knots))
    heights, *changes = map(np.array, zip(*(knots[z] for z in where), strict=True))
    return Path(ProfiledAxis(where, heights - heights.max()), *changes)
